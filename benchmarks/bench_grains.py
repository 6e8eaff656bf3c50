"""Escape from a box on one core, against filling the box and searching it with SciPy; and shapes against discs."""

from functools import partial

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

import spatialnet as sn
import tessellations as ts

from timing import check_same, in_turns, show_ratio

HALF_WIDTH, PLAIN_N, OUR_N = 64, 200, 30_000
CHECK_N = 5000


def escapes(intensity, rng):
    reach = HALF_WIDTH + 1
    xy = rng.uniform(-reach, reach, (rng.poisson(intensity * (2 * reach) ** 2), 2))
    u, v = cKDTree(xy).query_pairs(2, output_type="ndarray").T
    labels = connected_components(coo_matrix((np.ones(len(u)), (u, v)), (len(xy), len(xy))), directed=False)[1]
    return np.isin(labels[np.hypot(*xy.T) <= 1], labels[np.abs(xy).max(axis=1) >= HALF_WIDTH - 1]).any()


def plain(intensity, n=PLAIN_N):
    rng = np.random.default_rng(1)
    return [escapes(intensity, rng) for _ in range(n)]


def ours(intensity, **options):
    return partial(sn.BooleanModel(intensity).escape_probability, HALF_WIDTH, rng=1, workers=1, **options)


def far_tails():
    """Escapes near 1e-10. A stick covers no given point, so its chain starts from a small square."""
    run = {"rel_error": 0.1, "rng": 1, "workers": 1}
    polygon = shapely.Point(0, 0).buffer(1, quad_segs=16)
    polygons = sn.GermGrainModel(ts.PoissonProcess(0.15), polygon, (np.pi / polygon.area) ** 0.5)
    sticks = sn.GermGrainModel(ts.PoissonProcess(2.5), "segment")
    start, box = shapely.box(-0.25, -0.25, 0.25, 0.25), shapely.box(-13.7, -13.7, 13.7, 13.7)
    calls = {
        "discs": partial(sn.BooleanModel(0.15).escape_probability, 46, **run),
        "64-gons": partial(polygons.escape_probability, 46, **run),
        "sticks": partial(sticks.connection_probability, start, box.boundary, box, **run),
    }
    found = {name: call() for name, call in calls.items()}
    print(*(f"{name}: {estimate}" for name, estimate in found.items()), sep="\n")
    errors = np.hypot(found["64-gons"].relative_error, found["discs"].relative_error)
    check_same("The 64-gon", found["64-gons"].value, found["discs"].value, 4 * errors)
    times = in_turns(2, **calls)
    show_ratio("an escape near 1e-10 among sticks / among discs", times, "sticks", "discs", at_most=10)
    show_ratio("the same among 64-gons / among discs", times, "64-gons", "discs")


if __name__ == "__main__":
    p = ours(0.3, method="crude", n=OUR_N)().value
    check_same("The baseline", np.mean(plain(0.3, CHECK_N)), p, 4 / (p * CHECK_N) ** 0.5)
    times = in_turns(plain=partial(plain, 0.3), ours=ours(0.3, method="crude", n=OUR_N))
    times = {"plain": times["plain"] / PLAIN_N, "ours": times["ours"] / OUR_N}
    show_ratio("a filled box / a crude run, intensity 0.3", times, "plain", "ours", at_least=100)

    times = in_turns(2, plain=partial(plain, 0.15), ours=ours(0.15, rel_error=0.05))
    times["plain"] *= 20_000 / PLAIN_N
    show_ratio("20,000 filled boxes / the default to 5%, intensity 0.15", times, "plain", "ours", at_least=1)
    far_tails()
