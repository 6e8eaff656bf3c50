"""Make spatialnet/subscriber/tables/lengths.json: the gamma mixture for each model, zone rule and κ.

Euclidean zones are simulated at each κ. Network zones need one simulation for all κ: the path is longer than x if
the road within x of the typical point holds no hub, which has probability E exp(-length / κ), or E (1 - p)**vertices.
"""

import json
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import spatialnet as sn
from spatialnet.subscriber.families import GRID, fit_mixture, scale_of
from spatialnet.subscriber.length_table import BASIC
from tessellations.palm.generators import ON_EDGE
from tessellations.palm.poisson_models import generator_of
from tessellations.palm.surroundings import surroundings

TARGET = Path(__file__).parent.parent / "spatialnet" / "subscriber" / "tables" / "lengths.json"
KAPPAS = [1, 1.4, 2, 2.8, 4, 5.6, 8, 11, 16, 24, 36, 60, 100, 220, 600, 2000]


def ramp_sum(x, start, end):
    """The total length of the intervals that lies below each x."""
    total = 0
    for points, sign in ((np.sort(start), 1), (np.sort(end), -1)):
        k = np.searchsorted(points, x)
        total = total + sign * (k * x - np.append(0, np.cumsum(points))[k])
    return total


def balls(streets, seed, x):
    """Around a typical point of the roads: the road and the vertices within each path length x."""
    kind, standard = generator_of(streets)
    unit = standard / streets.length_intensity
    radius = x[-1] / unit + 1
    while (found := surroundings(kind, ON_EDGE, seed, radius)).final * unit < x[-1]:
        radius += 2
    xy, (u, v) = np.vstack([found.graph.xy * unit, (0, 0)]), found.graph.edges.T
    u, v = np.append(u, len(xy) - 1), np.append(v, v[found.origin])
    v[found.origin] = len(xy) - 1
    step = xy[v] - xy[u]
    length = np.hypot(*step.T)
    path = dijkstra(coo_array((length, (u, v)), (len(xy),) * 2), False, len(xy) - 1).clip(max=1e4)
    peak = (path[u] + path[v] + length) / 2
    by_path = ramp_sum(x, np.append(path[u], path[v]), np.append(peak, peak))
    return by_path, np.searchsorted(np.sort(path[:-1]), x)


def rows_of(name):
    streets, table = BASIC[name](1.0), {}
    near, far = (np.sinh(np.linspace(0, np.arcsinh(reach), 300)) for reach in (22, 85))
    measured = {
        x[-1]: (x, np.array([balls(streets, seed, x) for seed in range(n)])) for x, n in ((near, 8000), (far, 600))
    }
    for hubs in ("edges", "vertices"):
        least = 1 if hubs == "edges" else 1 / streets.characteristics.vertex_intensity
        for kappa in [least] + [k for k in KAPPAS if k > 1.1 * least]:
            model, unit = sn.SubscriberLineModel(streets, kappa, hubs), scale_of(kappa)
            x, held = measured[(near if kappa <= 100 else far)[-1]]
            beyond = np.exp(-held[:, 0] / kappa) if hubs == "edges" else (1 - min(least / kappa, 1)) ** held[:, 1]
            by_path = beyond.mean(axis=0)
            simulated = model.path_lengths(
                int(np.clip(250_000 / kappa**0.5, 7000, 60_000)), rng=(2026, int(10 * kappa))
            )
            curves = {
                "euclidean": simulated.cdf(GRID * unit),
                "network": 1 - np.interp(GRID * unit, x, by_path, right=0),
            }
            for zones, cdf in curves.items():
                shares = fit_mixture(cdf, model.density_at_zero * unit)
                row = [kappa, *shares]
                table.setdefault(f"{name} {hubs} {zones}", []).append([round(float(value), 5) for value in row])
    return table


if __name__ == "__main__":
    table = {key: rows for name in BASIC for key, rows in rows_of(name).items()}
    TARGET.write_text(json.dumps(table).replace("], ", "],\n") + "\n")
