"""Measure ξ, the limit of path length over straight-line distance, for the three road models.

From a vertex near the middle of a large sample, the ratio is averaged over the vertices in rings of radius r. It
falls towards ξ like r**(-2/3), as in first-passage percolation generally, so ξ is the intercept of that line.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import tessellations as ts
from tessellations.models.tessellation import cutout_of

RADII, SAMPLES = np.array([100, 150, 220, 330, 500, 750]), 24


def intercept(model, rng):
    sample = model.sample(ts.Box([-800, -800], [800, 800]), rng)
    cutout = cutout_of(sample)
    xy, edges = cutout.own_graph
    u, v = edges.T
    start = np.hypot(*xy.T).argmin()
    path = dijkstra(coo_array((cutout.edge_lengths(), (u, v)), (len(xy),) * 2), directed=False, indices=start)
    straight = np.hypot(*(xy - xy[start]).T)
    ratios = [np.mean(path[ring] / straight[ring]) for ring in (np.abs(straight / r - 1) < 0.02 for r in RADII)]
    return np.polyfit(RADII ** (-2 / 3), ratios, 1)[1]


if __name__ == "__main__":
    for model in (ts.PoissonLine(1), ts.PoissonVoronoi(1), ts.PoissonDelaunay(1)):
        values = [intercept(model, rng) for rng in range(SAMPLES)]
        print(
            f"{type(model).__name__}: {np.mean(values):.4f} ± {np.std(values, ddof=1) / SAMPLES**0.5:.4f}", flush=True
        )
