"""Poisson-Voronoi samples and typical cells, against Shapely and SciPy."""

import numpy as np
import shapely
from scipy.spatial import Voronoi

import tessellations as ts

from timing import check_same, in_turns, peak_gigabytes, show, show_ratio

MODEL, WINDOW, RNG = ts.PoissonVoronoi(intensity=1), shapely.box(0, 0, 316.3, 316.3), np.random.default_rng(0)


def with_shapely():
    """No points outside the window, so its border cells are biased."""
    points = shapely.multipoints(RNG.uniform(0, 316.3, (100_000, 2)))
    return shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(points, extend_to=WINDOW)), WINDOW)


def with_scipy(n):
    """The 30 points nearest to the origin, which settle nearly all cells, and no check that they do."""
    cells = []
    for _ in range(n):
        radius, angle = np.sqrt(np.cumsum(RNG.exponential(size=30)) / np.pi), RNG.uniform(0, 2 * np.pi, 30)
        diagram = Voronoi(np.vstack([(0, 0), np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])]))
        cells.append(shapely.polygons(diagram.vertices[diagram.regions[diagram.point_region[0]]]))
    return cells


def check_same_answers():
    """Cells have a mean area of 1 and a standard deviation of 0.53."""
    for rival, theirs, ours in (
        ("Shapely", with_shapely(), MODEL.sample(WINDOW, RNG).cells),
        ("SciPy", with_scipy(5000), MODEL.typical_cell(RNG, n=5000)),
    ):
        for figure in (np.mean, np.std):
            check_same(rival, figure(shapely.area(theirs)), figure(shapely.area(ours)), 0.08)


if __name__ == "__main__":
    check_same_answers()
    times = in_turns(3, ours=lambda: MODEL.sample(WINDOW, RNG).cells, shapely=with_shapely)
    show_ratio("voronoi_polygons and intersection / sample, 100,000 cells", times, "shapely", "ours", at_least=2)
    times = in_turns(ours=lambda: MODEL.typical_cell(RNG, n=5000), scipy=lambda: with_scipy(5000))
    show_ratio("one SciPy Voronoi for each / typical_cell, 5,000 cells", times, "scipy", "ours", at_least=20)
    for model in ("PoissonVoronoi(intensity=1)", "PoissonDelaunay(intensity=0.5)", "PoissonLine(3.1416**0.5)"):
        code = f"import tessellations as ts; ts.{model}.sample(ts.Box([1000, 1000]), rng=1).cells"
        show(f"peak memory for a million cells of {model.partition('(')[0]}, GB", peak_gigabytes(code), at_most=2)
