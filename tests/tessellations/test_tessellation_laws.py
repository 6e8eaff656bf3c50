"""Samples against the closed forms of stochastic geometry."""

from dataclasses import astuple

import numpy as np
import pytest
import shapely
from numpy import pi
from scipy.spatial import KDTree

import tessellations as ts

from helpers import assert_mean

LINE, VORONOI, DELAUNAY = ts.PoissonLine(1.5), ts.PoissonVoronoi(intensity=0.7), ts.PoissonDelaunay(intensity=0.4)
EXACT = {
    LINE: [1.5, 1.5**2 / pi, 2 * 1.5**2 / pi, 1.5**2 / pi],
    VORONOI: [2 * 0.7**0.5, 2 * 0.7, 3 * 0.7, 0.7],
    DELAUNAY: [32 * 0.4**0.5 / (3 * pi), 0.4, 3 * 0.4, 2 * 0.4],
}
each_model = pytest.mark.parametrize("model", EXACT, ids=repr)


def measured(model, window, n):
    rng = np.random.default_rng(1)
    return [astuple(model.sample(window, rng).characteristics) for _ in range(n)]


@pytest.mark.long
@each_model
def test_intensities_in_small_and_large_windows(model, full):
    assert astuple(model.characteristics) == pytest.approx(EXACT[model])
    assert type(model)(length_intensity=EXACT[model][0]).intensity == pytest.approx(model.intensity)
    k, triangle = 2 if full else 1, shapely.Polygon([(0, 0), (2.5, 0), (0, 2)])
    assert_mean(measured(model, triangle, 1400 * k), EXACT[model], 0.0425 / k**0.5)
    assert_mean(measured(model, ts.Box([60, 40]), 60 * k), EXACT[model], 0.0283 / k**0.5)


@pytest.mark.parametrize(
    "model",
    [
        ts.Nested(LINE, VORONOI, 0.6),
        ts.Nested(VORONOI, LINE),
        ts.Superposed(DELAUNAY, LINE),
        ts.Nested(DELAUNAY, ts.Superposed(LINE, VORONOI), 0.3),
        ts.Nested(ts.ManhattanLines(0.5, share=0.9), ts.STIT(2, aligned=1)),
        ts.Superposed(ts.ManhattanLines(3, share=0.9), ts.ManhattanLines(4, share=0.9, angle=10)),
    ],
    ids=repr,
)
@pytest.mark.long
def test_intensities_of_iterated_models(model):
    assert_mean(measured(model, ts.Box([3, 3]), 400), astuple(model.characteristics), 0.035)


STREETS = {
    ts.STIT(1.5): [1.5, 2 * 1.5**2 / pi, 3 * 1.5**2 / pi, 1.5**2 / pi],
    ts.STIT(2, aligned=1, angle=20): [2, 2, 3, 1],
    ts.STIT(2, aligned=0.5): [2, *np.array([2, 3, 1]) * (1 / 4 + 3 / pi)],
    ts.ManhattanLines(2, share=0.25, angle=-10): [2, 0.75, 1.5, 0.75],
    ts.Irregular(VORONOI, missing=0.2): [0.8 * 2 * 0.7**0.5, 1.4, 0.8 * 2.1, 0.7 - 0.2 * 2.1],
    ts.Irregular(LINE, dead_ends=0.25): [2, (2.25 + 6) / pi, (4.5 + 6) / pi, 2.25 / pi],
}
BENT = [
    ts.Irregular(ts.STIT(1.5), missing=0.1, dead_ends=0.3, bend_factor=1.15),
    ts.Irregular(ts.ManhattanLines(2), missing=0.2, bend_factor=1.5),
    ts.Irregular(DELAUNAY, missing=0.2, dead_ends=0.1, bend_factor=1.05),
]


@pytest.mark.parametrize("model", STREETS, ids=repr)
def test_closed_forms_of_the_street_models(model):
    assert astuple(model.characteristics) == pytest.approx(STREETS[model])


@pytest.mark.long
@pytest.mark.parametrize("model", [*STREETS, *BENT], ids=repr)
def test_street_models_in_small_and_large_windows(model, full):
    k = (4 if full else 1) * (1 if isinstance(model, ts.Irregular) else 2)
    expected = np.array(astuple(model.characteristics))
    # In a small window, the few cells are the difference of many edges and vertices.
    assert_mean(np.array(measured(model, ts.Box([2, 1.5]), 250 * k))[:, :3], expected[:3], 0.105 / k**0.5)
    assert_mean(measured(model, ts.Box([40, 25]), 25 * k), expected, 0.075 / k**0.5)


def test_every_link_is_missing_equally_often_and_bends_add_their_factor():
    # With one seed, all three start from the same STIT, so their ratios have little noise.
    def lengths(**options):
        model = ts.Irregular(ts.STIT(1), **options)
        return np.array([shapely.length(model.sample(ts.Box([40, 40]), seed).edges).sum() for seed in range(12)])

    whole = lengths()
    assert_mean(lengths(missing=0.2) / whole, 0.8, 0.008)
    assert_mean(lengths(dead_ends=0.2) / whole, 1.25, 0.012)
    assert_mean(lengths(bend_factor=1.2) / whole, 1.2, 0.003)


def test_preferred_directions_have_their_share_of_the_length():
    def share_along(sample, degrees):
        step = np.diff(shapely.get_coordinates(sample.edges).reshape(-1, 2, 2), axis=1)[:, 0] @ [1, 1j]
        return abs(step)[abs(np.sin(np.angle(step) - np.radians(degrees))) < 1e-6].sum() / sample.window.area

    for model, expected in ((ts.STIT(1, aligned=0.6, angle=25), 0.3), (ts.ManhattanLines(1, share=0.3, angle=25), 0.3)):
        samples = [model.sample(ts.Box([20, 20]), seed) for seed in range(100)]
        assert_mean([share_along(sample, 25) for sample in samples], expected, 0.05)


def test_two_line_processes_superposed_are_one():
    both = ts.Superposed(ts.PoissonLine(1), ts.PoissonLine(0.5))
    assert astuple(both.characteristics) == pytest.approx(EXACT[LINE])


def test_one_poisson_level_aggregates_to_poisson_voronoi():
    samples = [ts.aggregated_voronoi([0.7], ts.Box([3, 3]), rng) for rng in range(400)]
    assert_mean([astuple(sample.characteristics) for sample in samples], EXACT[VORONOI], 0.02)


@pytest.mark.parametrize(
    ("model", "second_moment", "sides", "share"),
    [
        (LINE, pi**4 / (2 * 1.5**4), 3, 2 - pi**2 / 6),
        (VORONOI, 1.28018 / 0.7**2, 6, 0.2947),
        (DELAUNAY, 35 / (8 * pi**2 * 0.4**2), 3, 1),
    ],
)
def test_typical_and_zero_cells(model, second_moment, sides, share):
    length, vertices, edges, cells = EXACT[model]
    typical = model.typical_cell(rng=2, n=240_000)
    area, corners = shapely.area(typical), shapely.get_num_coordinates(typical) - 1
    values = np.column_stack([area, area**2, shapely.length(typical), corners, corners == sides])
    assert_mean(values, [1 / cells, second_moment, 2 * length / cells, 2 * edges / cells, share], 0.015)
    assert model.typical_cell(rng=2) == typical[0]
    assert model.characteristics.mean_degree == pytest.approx(2 * edges / vertices)

    zero = model.zero_cell(rng=3, n=100_000)
    assert shapely.contains_xy(zero, 0, 0).all() and shapely.is_valid(zero).all()
    assert_mean(shapely.area(zero), second_moment * cells, 0.005)


@pytest.mark.long
@pytest.mark.parametrize(
    "model",
    [ts.STIT(1.5), ts.Superposed(ts.PoissonLine(1), ts.PoissonLine(0.5)), ts.Nested(ts.PoissonLine(0.4), ts.STIT(1.1))],
    ids=repr,
)
def test_models_whose_cells_are_those_of_poisson_lines(model, full):
    n = 20_000 if full else 1200
    typical = model.typical_cell(rng=2, n=n)
    corners = shapely.get_num_coordinates(typical) - 1
    values = np.column_stack([shapely.area(typical), shapely.length(typical), corners, corners == 3])
    assert_mean(values, [pi / 1.5**2, 2 * pi / 1.5, 4, 2 - pi**2 / 6], 0.065)
    zero = model.zero_cell(rng=3, n=n // 2)
    assert shapely.contains_xy(zero, 0, 0).all()
    assert_mean(shapely.area(zero), pi**3 / 2 / 1.5**2, 0.06)


@pytest.mark.long
@pytest.mark.parametrize(
    "model", [ts.Nested(VORONOI, DELAUNAY, 0.5), ts.Superposed(VORONOI, ts.ManhattanLines(0.5))], ids=repr
)
def test_typical_cells_of_iterated_models_have_the_mean_area_and_perimeter(model):
    means = model.characteristics
    cells = model.typical_cell(rng=4, n=1500)
    expected = np.array([1, 2 * means.length_intensity]) / means.cell_intensity
    assert_mean(np.column_stack([shapely.area(cells), shapely.length(cells)]), expected, 0.04)


@each_model
@pytest.mark.long
def test_the_zero_cell_is_that_of_a_large_sample(model):
    def shape(cells):
        return np.column_stack([shapely.length(cells), shapely.distance(shapely.centroid(cells), shapely.Point(0, 0))])

    rng, means = np.random.default_rng(4), []
    for _ in range(100):
        cells, probes = model.sample(ts.Box([-20, -20], [20, 20]), rng).cells, rng.uniform(-10, 10, (300, 2))
        probe, cell = shapely.STRtree(cells).query(shapely.points(probes), "within")
        moved = np.repeat(probes[probe], shapely.get_num_coordinates(cells[cell]), axis=0)
        means.append(shape(shapely.transform(cells[cell], lambda xy, moved=moved: xy - moved)).mean(axis=0))
    assert_mean(means, shape(model.zero_cell(rng=5, n=100_000)).mean(axis=0), 0.025)


def seen_from(ends, point, radius=1.5):
    """Edges at the point, their total length, and the length of all edges within the radius."""
    start, step = ends[:, 0] - point, ends[:, 1] - ends[:, 0]
    length = np.hypot(*step.T)
    along, across = -(start * step).sum(axis=1) / length, (start[:, 0] * step[:, 1] - start[:, 1] * step[:, 0]) / length
    half = np.sqrt(np.maximum(radius**2 - across**2, 0))
    here = (np.abs(across) < 1e-9) & (along > -1e-9) & (along < length + 1e-9)
    return [here.sum(), length[here].sum(), (np.clip(along + half, 0, length) - np.clip(along - half, 0, length)).sum()]


@pytest.mark.parametrize("model", [*EXACT, ts.STIT(2), ts.Nested(ts.ManhattanLines(1), VORONOI, 0.8)], ids=repr)
@pytest.mark.parametrize("at", ["edges", "vertices"])
@pytest.mark.long
def test_palm_samples_agree_with_averages_over_a_window(model, at, full):
    def ends_of(sample):
        return shapely.get_coordinates(sample.edges).reshape(-1, 2, 2)

    rng, sums = np.random.default_rng(6), []
    process = ts.CoxProcess if at == "edges" else ts.ThinnedVertices
    n = 300 if full else 150 if model in EXACT else 60
    for _ in range(n):
        sample = model.sample(ts.Box([-15, -15], [15, 15]), rng)
        ends, points = ends_of(sample), process(sample, 0.25).sample(ts.Box([-7, -7], [7, 7]), rng).coordinates
        ends = ends[((ends.min(axis=1) < 8.5) & (ends.max(axis=1) > -8.5)).all(axis=1)]
        sums.append([*np.reshape([seen_from(ends, point) for point in points], (-1, 3)).sum(axis=0), len(points)])
    totals, counts = np.array(sums)[:, :3], np.array(sums)[:, 3:]
    window_mean = totals.sum(axis=0) / counts.sum()
    window_error = (totals - window_mean * counts).std(axis=0) / counts.mean() / np.sqrt(len(counts))

    palm = np.array([seen_from(ends_of(model.palm(at, rng).within(ts.Box([-7, -7], [7, 7]))), 0) for _ in range(4 * n)])
    error = np.hypot(window_error, palm.std(axis=0) / np.sqrt(len(palm)))
    assert (np.abs(palm.mean(axis=0) - window_mean) <= 4 * error + 1e-9).all()
    assert (error < 0.606 / n**0.5 * window_mean).all()
    assert_mean(palm[:, 0], 1 if at == "edges" else model.characteristics.mean_degree)


HOLED = shapely.box(0, 0, 3, 1) - shapely.box(0.25, 0.25, 0.75, 0.75)


def test_poisson_counts_and_positions():
    rng = np.random.default_rng(7)
    counts = np.array([len(ts.PoissonProcess(4).sample(HOLED, rng)) for _ in range(3000)])
    assert_mean(np.column_stack([counts, (counts - 11) ** 2]), 11, 0.03)
    xy = ts.BinomialProcess(50_000).sample(HOLED, rng).coordinates
    assert shapely.contains_xy(HOLED, *xy.T).all()
    assert_mean(xy, HOLED.centroid.coords[0], 0.003)
    ramp = ts.PoissonProcess(lambda x, y, z: 10 * x * z, bound=20)
    patterns = [ramp.sample(ts.Box([2, 3, 1]), rng).coordinates for _ in range(1000)]
    assert_mean([[len(xyz), *xyz.sum(axis=0)] for xyz in patterns], [30, 40, 45, 20], 0.01)


@pytest.mark.long
@pytest.mark.parametrize("spread", [0.1, 0.6, 5])
@pytest.mark.parametrize("process", [ts.MaternCluster, ts.ThomasCluster])
def test_cluster_counts_on_an_interval(process, spread):
    rng = np.random.default_rng(8)
    counts = np.array([len(process(2, 3, spread).sample(ts.Box(1), rng)) for _ in range(5000)])
    # Two points of one cluster, a distance d apart, are both in the interval for parents on a length of 1 - d.
    apart = np.abs(
        np.diff(
            (rng.uniform(-1, 1, (2, 10**6)) if process is ts.MaternCluster else rng.normal(size=(2, 10**6))), axis=0
        )
    )
    variance = 6 + 2 * 3**2 * np.maximum(1 - spread * apart, 0).mean()
    assert_mean(np.column_stack([counts, (counts - 6) ** 2]), [6, variance], 0.03)


def test_clusters_in_the_plane_know_their_parents():
    pattern = ts.MaternCluster(300, 20, 0.3).sample(HOLED, rng=9)
    distance = np.hypot(*(pattern.coordinates - pattern.parents[pattern.cluster]).T)
    assert distance.max() <= 0.3 and not shapely.contains_xy(HOLED, *pattern.parents.T).all()
    assert_mean(distance, 0.2, 0.005)


@pytest.mark.parametrize("process", [ts.CoxProcess(LINE, 2), ts.ThinnedVertices(VORONOI, 0.8)], ids=repr)
def test_intensity_on_tessellations(process):
    expected = 3 if isinstance(process, ts.CoxProcess) else 1.12
    assert process.intensity == pytest.approx(expected)
    assert_mean([len(process.sample(HOLED, rng)) / HOLED.area for rng in range(700)], expected, 0.03)


@pytest.mark.parametrize(("dim", "ball"), [(1, 2), (2, pi), (3, 4 * pi / 3)])
def test_radial_points_are_poisson_and_continue(dim, ball):
    counts = np.array([len(ts.RadialPoisson(5, dim, rng).within(1.5)) for rng in range(2000)])
    assert_mean(np.column_stack([counts, (counts - 5 * ball * 1.5**dim) ** 2]), 5 * ball * 1.5**dim, 0.04)
    in_steps, at_once = ts.RadialPoisson(5, dim, 1), ts.RadialPoisson(5, dim, 1).nearest(20_000)
    assert all(np.array_equal(part := in_steps.within(r), at_once[: len(part)]) for r in (1, 3, 2))
    assert (np.diff(np.linalg.norm(at_once, axis=1)) >= 0).all()
    gaps = KDTree(at_once).query(at_once[:5000:5], k=2)[0][:, 1]
    assert_mean(5 * ball * gaps**dim, 1, 0.04)
