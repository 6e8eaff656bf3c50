"""Every sample is a sound piece of geometry, in any window."""

import geopandas as gpd
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay, KDTree

import spatialnet as sn
import tessellations as ts
from tessellations.models import without_border_bias

from helpers import ORIGIN, UTM

BASIC = [ts.PoissonLine(1), ts.PoissonVoronoi(1), ts.PoissonDelaunay(1)]
WINDOWS = [
    shapely.box(0, 0, 8, 8),
    shapely.box(3, 3, 3.5, 3.2),
    shapely.box(0, 0, 40, 0.1),
    shapely.box(0, 0, 8, 8) - shapely.box(2, 2, 6, 4) - shapely.box(1, 6, 1.1, 6.1),
    shapely.Point(1, 1).buffer(2) | shapely.Polygon([(4, 0), (8, 0), (8, 8), (7, 1), (4, 8)]),
]
basic, seeds, windows = st.sampled_from(BASIC), st.integers(0, 2**32), st.sampled_from(WINDOWS)
LINED = [ts.STIT(1), ts.STIT(1, aligned=1), ts.STIT(1, aligned=0.5, angle=30), ts.ManhattanLines(1, share=0.3)]
models = st.recursive(
    st.sampled_from(BASIC + LINED),
    lambda inner: (
        st.builds(ts.Superposed, inner, inner) | st.builds(ts.Nested, inner, inner, st.sampled_from([0, 0.5, 1]))
    ),
    max_leaves=3,
)
lattice = st.lists(st.tuples(st.integers(-1, 9), st.integers(-1, 9)), min_size=1, max_size=25)


def steps(geometry):
    xy, line = shapely.get_coordinates(shapely.get_parts(geometry), return_index=True)
    return {frozenset([tuple(xy[k]), tuple(xy[k + 1])]) for k in np.flatnonzero(np.diff(line) == 0)}


def check(sample, convex=True, may_lose_a_part=False):
    cells, window = sample.cells, sample.window
    assert shapely.is_valid(cells).all() and (shapely.area(cells) > 0).all()
    assert shapely.area(cells).sum() == pytest.approx(window.area, rel=1e-7)
    assert shapely.union_all(cells).symmetric_difference(window).area < 1e-7 * window.area

    graph = sample.to_networkx(border=True)
    assert steps(shapely.boundary(cells)) == steps([line for *_, line in graph.edges(data="geometry")])
    parts = shapely.get_parts(cells)
    faces = len(parts) + shapely.get_num_interior_rings(shapely.get_parts(window)).sum()
    assert len(graph) - graph.number_of_edges() + faces == nx.number_connected_components(graph)

    assert steps(sample.edges) == steps([line for *_, line in sample.to_networkx().edges(data="geometry")])
    assert shapely.dwithin(window.boundary, cells[sample.is_cut], 1e-7).all() or may_lose_a_part
    if convex:
        whole = cells[~sample.is_cut]
        assert shapely.area(shapely.convex_hull(whole)) == pytest.approx(shapely.area(whole), abs=1e-7)
        assert all(graph.degree[v] >= 2 for v in range(len(sample.vertices)))


@given(models, windows, seeds, st.sampled_from([0, 1e6]))
def test_random_samples(model, window, seed, shift):
    sample = model.sample(shapely.transform(window, lambda xy: xy + shift), rng=seed)
    check(sample)
    assert (sample.is_cut == shapely.dwithin(sample.window.boundary, sample.cells, 1e-8)).all()
    assert (sample.to_geodataframe("vertices")["degree"] >= 3).all()


irregular = st.builds(
    ts.Irregular,
    models,
    missing=st.sampled_from([0, 0.1, 0.2]),
    dead_ends=st.sampled_from([0, 0.3, 0.6]),
    bend_factor=st.sampled_from([1, 1.1, 2]),
)


@settings(max_examples=settings.default.max_examples // 2)
@given(irregular, windows, seeds, st.sampled_from([0, 1e6]))
def test_irregular_streets_tile_never_cross_and_leave_no_island(model, window, seed, shift):
    sample = model.sample(shapely.transform(window, lambda xy: xy + shift), rng=seed)
    assert shapely.is_valid(sample.cells).all()
    assert shapely.area(sample.cells).sum() == pytest.approx(window.area, rel=1e-7)
    assert shapely.is_simple(shapely.multilinestrings(sample.edges))
    graph = sample.to_networkx()
    assert all(any(graph.nodes[v]["on_border"] for v in piece) for piece in nx.connected_components(graph))


@given(st.sampled_from(LINED[:3]), seeds)
def test_every_junction_of_stit_is_a_t(model, seed):
    graph = model.sample(WINDOWS[0], seed).to_networkx()
    place = {v: complex(*xy) for v, xy in graph.nodes(data="pos")}
    for v in (v for v, on_border in graph.nodes(data="on_border") if not on_border):
        arms = np.exp(1j * np.angle([place[w] - place[v] for w in graph[v]]))
        assert len(arms) == 3 and np.abs(arms + np.roll(arms, 1)).min() < 1e-6


@given(models, st.sampled_from(["edges", "vertices"]), windows, seeds)
def test_palm_samples_grow_on_one_realisation(model, at, window, seed):
    palm = model.palm(at, rng=seed)
    small, large = palm.within(window), palm.within(window.buffer(5).envelope)
    check(small)
    expected = shapely.multilinestrings(large.edges[shapely.intersects(window, large.edges)]) & window
    expected -= window.boundary  # An edge along it is no edge of the sample.
    assert shapely.length(small.edges).sum() == pytest.approx(expected.length, abs=1e-8)
    assert shapely.dwithin(expected, shapely.centroid(small.edges), 1e-8).all()
    assert shapely.distance(shapely.Point(0, 0), getattr(palm.within(0.01), at)).min() < 1e-12


@given(lattice, windows)
def test_voronoi_of_degenerate_points(points, window):
    sample = ts.voronoi(points, window)
    check(sample)
    inner = shapely.get_coordinates(shapely.point_on_surface(sample.cells))
    assert (sample.sites == ((inner[:, None] - points) ** 2).sum(axis=2).argmin(axis=1)).all()


@given(lattice, st.none() | windows)
def test_delaunay_of_degenerate_points(points, window):
    hull = shapely.multipoints(points).convex_hull
    assume((hull if window is None else hull & window).area > 1e-9)
    sample = ts.delaunay(points, window)
    assert shapely.area(sample.cells).sum() == pytest.approx(sample.window.area)
    if window is None:
        check(sample)
        assert len(sample.vertices) == len(set(points))


def test_delaunay_is_that_of_qhull():
    xy = np.random.default_rng(0).random((500, 2))
    expected = shapely.normalize(shapely.polygons(xy[Delaunay(xy).simplices]))
    assert set(shapely.normalize(ts.delaunay(xy).cells)) == set(expected)


@given(windows, seeds)
@example(shapely.box(0, 0, 8, 8), 10_000)  # A cell has one part inside the window and one outside.
def test_aggregated_cells_follow_the_chain_of_nearest_points(window, seed):
    rng = np.random.default_rng(seed)
    levels = [rng.uniform(-2, 10, (n, 2)) for n in (5, 15, 60)]
    sample = ts.aggregated_voronoi(levels, window)
    check(sample, convex=False, may_lose_a_part=True)
    xy = probes = ts.BinomialProcess(100).sample(window, rng).coordinates
    for level in reversed(levels):
        site = KDTree(level).query(xy)[1]
        xy = level[site]
    assert shapely.contains_xy(sample.cells[np.searchsorted(sample.sites, site)], *probes.T).all()
    check(ts.aggregated_voronoi([0.1, 1], window, rng), convex=False, may_lose_a_part=True)


@pytest.mark.parametrize("voronoi", [True, False])
def test_no_point_outside_the_simulated_region_can_change_the_box(monkeypatch, voronoi):
    monkeypatch.setattr(without_border_bias, "first_margin", lambda *_: 0.05)
    box, build = ts.Box([2, 1]), ts.voronoi if voronoi else ts.delaunay
    for seed in range(60):
        diagram, region = without_border_bias.poisson_diagram(1, box, np.random.default_rng(seed), voronoi=voronoi)
        fence = shapely.get_coordinates(shapely.box(*region.low, *region.high).exterior.segmentize(0.07))
        alone, fenced = (build(xy, box) for xy in (diagram.xy[:-3], np.concatenate([diagram.xy[:-3], fence])))
        assert np.sort(shapely.area(alone.cells)) == pytest.approx(np.sort(shapely.area(fenced.cells)))


@pytest.mark.parametrize("model", BASIC)
def test_a_sample_becomes_a_network_and_keeps_its_system(model):
    window = gpd.GeoSeries([shapely.box(*ORIGIN, *ORIGIN + 20)], crs=UTM)
    hubs = ts.CoxProcess(model, 0.05).sample(window, rng=1)
    sample = hubs.tessellation
    roads = sn.Network.from_tessellation(sample)
    assert roads.crs == sample.to_geodataframe().crs == hubs.to_geodataframe().crs == UTM
    assert shapely.equals(roads.to_geodataframe().geometry.to_numpy(), sample.edges).all()
    assert sn.serve(roads, hubs).hubs["distance_to_road"].max() < 1e-8
    assert len(hubs.plot().collections[0].get_segments()) == len(sample.edges)
    plt.close("all")


def test_one_seed_gives_one_sample():
    model = ts.Nested(BASIC[0], BASIC[1], 0.5)
    first, again, other = (model.sample(WINDOWS[0], rng).cells.tolist() for rng in (1, np.random.default_rng(1), 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: ts.PoissonVoronoi(), "either `length_intensity` or `intensity`"),
        (lambda: ts.PoissonVoronoi(1, intensity=1), "either"),
        (lambda: ts.PoissonLine(0), "length_intensity"),
        (lambda: ts.PoissonDelaunay(intensity=float("nan")), "`intensity`"),
        (lambda: ts.Nested(BASIC[0], BASIC[1], 1.5), "probability"),
        (lambda: ts.Superposed(BASIC[0], "pvt"), "second"),
        (lambda: ts.STIT(0), "length_intensity"),
        (lambda: ts.STIT(1, aligned=1.5), "aligned"),
        (lambda: ts.STIT(1, angle=np.nan), "angle"),
        (lambda: ts.ManhattanLines(1, share=1), "share"),
        (lambda: ts.Irregular(BASIC[0], missing=0.3), "missing"),
        (lambda: ts.Irregular(BASIC[0], dead_ends=1), "dead_ends"),
        (lambda: ts.Irregular(BASIC[0], bend_factor=0.9), "at least 1"),
        (lambda: ts.Nested(ts.Irregular(BASIC[0]), BASIC[0]), "convex cells"),
        (lambda: ts.Irregular(BASIC[0]).typical_cell(), "no typical cell"),
        (lambda: ts.STIT(1).palm().within(1e6), "memory"),
        (lambda: BASIC[0].sample(ts.Box([1, 1, 1])), "in the plane"),
        (lambda: BASIC[0].sample(shapely.Point(0, 0)), "window"),
        (lambda: BASIC[0].sample(shapely.Polygon()), "no area"),
        (lambda: BASIC[0].sample(shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])), "Self-intersection"),
        (lambda: BASIC[0].palm("cells"), "`at`"),
        (lambda: ts.Box([1, 0]), "sides above 0"),
        (lambda: ts.voronoi([], WINDOWS[0]), "points"),
        (lambda: ts.laguerre([(0, 0)], [-1], WINDOWS[0]), "radii"),
        (lambda: ts.delaunay([(0, 0), (1, 1), (2, 2)]), "not in a line"),
        (lambda: ts.MaternCluster(1, 1, -1), "radius"),
        (lambda: ts.PoissonProcess(lambda x, y: x), "bound"),
        (lambda: ts.PoissonProcess(lambda x, y: x, 2).sample(WINDOWS[0], 1), "not between 0 and the `bound`"),
        (lambda: ts.BinomialProcess(2.5), "`n`"),
        (lambda: BASIC[1].sample(ts.Box([1e6, 1e6])), "memory"),
        (lambda: BASIC[1].sample(ts.Box([1e12, 1e-9])), "memory"),
        (lambda: BASIC[1].palm().within(1e7), "memory"),
        (lambda: BASIC[1].typical_cell(n=10**11), "memory"),
        (lambda: ts.PoissonProcess(1e20).sample(ts.Box(1)), "memory"),
        (lambda: ts.ThomasCluster(1, 1e12, 1).sample(ts.Box(1)), "memory"),
        (lambda: ts.RadialPoisson(1).within(1e9), "memory"),
    ],
)
def test_impossible_requests_are_refused(request_, message):
    with pytest.raises(ValueError, match=message):
        request_()
