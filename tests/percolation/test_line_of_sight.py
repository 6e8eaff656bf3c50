import math
from itertools import combinations

import geopandas as gpd
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import spatialnet as sn
import tessellations as ts

from helpers import ORIGIN, UTM, assert_agrees, assert_mean, network, town

VORONOI = ts.PoissonVoronoi(1)
MEAN_STREET = 4 / 3
MODELS = [VORONOI, ts.STIT(1), ts.Irregular(ts.ManhattanLines(1), missing=0.2, dead_ends=0.2, bend_factor=1.2)]
seeds = st.integers(0, 2**32)


def streets_of(sample):
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(sample.streets.to_geodataframe().geometry)))


def plain_links(sample, ends=()):
    """The graph by the definition. Some ``ends`` of streets are taken for further devices."""
    points = np.array([*sample.users, *sample.relays, *ends], object)
    graph = nx.empty_graph(len(points))
    for street in streets_of(sample):
        on_it = np.flatnonzero(shapely.dwithin(street, points, 1e-9))
        stations = list(zip(on_it, shapely.line_locate_point(street, points[on_it]), strict=True))
        stations += [(k, street.length) for k, along in stations if street.is_closed and along == 0]
        for (a, here), (b, there) in combinations(stations, 2):
            if a != b and abs(here - there) <= sample.connection_range * (1 + 1e-9):
                graph.add_edge(a, b)
    return graph


@given(st.sampled_from(MODELS), st.sampled_from([0, 0.5, 3]), st.sampled_from([0, 0.6, 1]), seeds, st.booleans())
def test_links_and_clusters_are_those_of_the_definition(streets, users, relays, seed, limited):
    model = sn.LineOfSightModel(streets, users, relays, 0.8 if limited else math.inf)
    sample = model.sample(shapely.Point(0, 0).buffer(5) if seed % 2 else [10, 9], rng=seed)
    expected = plain_links(sample)
    graph = sample.to_networkx()
    assert nx.utils.edges_equal(graph.edges, expected.edges)
    assert all(data["geometry"].length == pytest.approx(data["length"]) for *_, data in graph.edges(data=True))
    clusters = list(nx.connected_components(expected))
    assert sorted(map(sorted, clusters)) == sorted(
        np.flatnonzero(sample.clusters == k).tolist() for k in set(sample.clusters)
    )
    most = max((sum(k < len(sample.users) for k in cluster) for cluster in clusters), default=0)
    assert sample.largest_cluster_share == pytest.approx(most / max(len(sample.users), 1))


def crosses(sample, side, axis):
    tips = np.concatenate([shapely.get_point(streets_of(sample), k) for k in (0, -1)])
    place = shapely.get_coordinates(tips)[:, axis]
    graph = plain_links(sample, tips[(place == 0) | (place == side)])
    on_side = place[(place == 0) | (place == side)]
    graph.add_edges_from((len(sample) + k, "far" if x else "near") for k, x in enumerate(on_side))
    return "near" in graph and "far" in graph and nx.has_path(graph, "near", "far")


@pytest.mark.filterwarnings("ignore:.*too few")
@settings(max_examples=settings.default.max_examples // 2)
@given(
    st.sampled_from(MODELS), st.sampled_from(["users", "relays", "connection_range"]), st.sampled_from([0, 1]), seeds
)
def test_a_run_crosses_at_its_threshold_and_not_before(streets, parameter, axis, seed):
    curve = sn.LineOfSightModel(streets, 2, 0.9, 1.1).crossing_curve(parameter, [8, 8], axis, n=1, rng=seed, workers=1)
    (threshold,) = curve.thresholds
    if math.isinf(threshold):
        with pytest.raises(sn.InputError, match="never crosses"):
            curve.replication(0)
        return
    sample = curve.replication(0)
    assert crosses(sample, 8, axis) and curve(threshold) == 1
    if parameter == "connection_range":
        sample.connection_range *= 0.999
        assert not crosses(sample, 8, axis)


@pytest.mark.long
def test_curves_over_different_parameters_meet_in_one_probability():
    values = {"users": 1.2, "relays": 0.9, "connection_range": 1.3}
    model = sn.LineOfSightModel(VORONOI, **values)
    counted = np.mean([crosses(model.sample([6, 6], seed), 6, 0) for seed in range(500)])
    assert 0.3 < counted < 0.9
    for parameter, value in values.items():
        curve = model.crossing_curve(parameter, [6, 6], n=1500, rng=1, workers=1)
        assert curve(value) == pytest.approx(counted, abs=4 * np.hypot(curve.standard_error(value), 0.5 / 500**0.5))


def test_one_street_is_crossed_as_its_largest_gap_says():
    # With n users on a length of 1, no gap exceeds r with the probability Σ (-1)^k C(n + 1, k) (1 - kr)^n.
    def exact(users, r):
        covered = [sum((-1) ** k * math.comb(n + 1, k) * (1 - k * r) ** n for k in range(4)) for n in range(60)]
        return sum(math.exp(-users) * users**n / math.factorial(n) * chance for n, chance in enumerate(covered))

    street = network([(-1, 0), (2, 0)])
    box = shapely.box(0, -1, 1, 1)
    model = sn.LineOfSightModel(street, users=6, connection_range=0.3)
    for parameter, value in (("users", 6), ("connection_range", 0.3)):
        curve = model.crossing_curve(parameter, box, n=2000, rng=1, workers=1)
        assert curve(value) == pytest.approx(exact(6, 0.3), abs=4 * curve.standard_error(value))


@pytest.mark.long
def test_published_thresholds_on_voronoi_streets():
    relays = sn.LineOfSightModel(VORONOI).critical("relays", rng=1)
    assert relays.value == pytest.approx(0.71410, rel=0.003) and relays.reliable  # Becker and Ziff.
    reach = sn.LineOfSightModel(VORONOI).critical("connection_range", rng=1)
    assert MEAN_STREET / reach.value == pytest.approx(0.743, rel=0.01)
    users = sn.LineOfSightModel(VORONOI, connection_range=MEAN_STREET).critical("users", rng=1)
    # From 10,000 crossings of one square of 5,000 blocks, with an error of 0.0006.
    assert MEAN_STREET * users.value == pytest.approx(
        0.7588, abs=4 * math.hypot(MEAN_STREET * users.standard_error, 0.0006)
    )
    assert users.reliable and users.standard_error <= 0.003 * users.value


def test_a_square_grid_in_degrees_has_the_threshold_of_site_percolation():
    rows = [[(x, y) for x in range(0, 6001, 100)] for y in range(0, 6001, 100)]
    grid = gpd.GeoSeries(shapely.linestrings(ORIGIN + [*rows, *zip(*rows, strict=True)]), crs=UTM)
    model = sn.LineOfSightModel(sn.Network.from_geodataframe(grid.to_crs(4326)), connection_range=101)
    found = model.critical("relays", n=400, rng=1)
    assert found.value == pytest.approx(0.592746, abs=4 * found.standard_error) and found.standard_error < 0.003
    assert found.curves[0].replication(0).to_geodataframe("links")["length"].to_numpy() == pytest.approx(100, rel=0.003)


def test_a_threshold_may_be_zero_or_infinite():
    assert sn.LineOfSightModel(VORONOI, connection_range=9).critical("users", [9, 9], rng=1).confidence_interval() == (
        0,
        0,
    )
    with pytest.warns(sn.SpatialnetWarning, match="infinite"):
        never = sn.LineOfSightModel(VORONOI, relays=0.3, connection_range=1).critical("users", [20, 20], rng=1)
    assert never.value == math.inf and never.curves[0]([1e9, math.inf]).max() < 0.05
    assert "inf" in repr(never.curves[0])
    plt.close(never.curves[0].plot().figure)


def test_without_relays_the_largest_cluster_is_the_fullest_street():
    model = sn.LineOfSightModel(network([(0, 0), (1, 0)], [(0, 0), (0, 1)], [(0, 0), (-2, 0)]), users=1.5, relays=0)
    counts = np.random.default_rng(1).poisson([1.5, 1.5, 3], (400_000, 3))
    counts = counts[counts.any(axis=1)]
    share = model.largest_cluster_share(n=1500, rng=1)
    assert_agrees(share, (counts.max(axis=1) / counts.sum(axis=1)).mean(), 0.0003, precision=0.01)
    assert share.replication(3).weight == pytest.approx(share.replication(3).largest_cluster_share)


def test_on_real_streets_relays_stand_at_junctions_and_units_are_metres():
    roads = sn.Network.from_geodataframe(town().to_crs(4326))
    model = sn.LineOfSightModel(roads, users=0.01, relays=0.5, connection_range=60)
    samples = [model.sample(rng=seed) for seed in range(300)]
    assert_mean([[len(sample.users), len(sample.relays)] for sample in samples], [24, 6], 0.02)
    assert samples[0].to_geodataframe().crs == roads.crs and samples[0].to_geodataframe("links")["length"].max() <= 60
    plt.close(samples[0].plot().figure)


def test_one_seed_gives_one_result_on_any_workers_and_from_a_checkpoint(tmp_path):
    model = sn.LineOfSightModel(ts.STIT(1), connection_range=1)
    first = model.crossing_curve("users", [9, 9], n=120, rng=1, workers=1, checkpoint=tmp_path / "run.npz")
    for options in ({"rng": 1, "workers": 2}, {"checkpoint": tmp_path / "run.npz"}):
        assert (model.crossing_curve("users", [9, 9], n=120, **options).thresholds == first.thresholds).all()
    with pytest.raises(sn.InputError, match="differs"):
        model.crossing_curve("relays", [9, 9], n=120, checkpoint=tmp_path / "run.npz")


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: sn.LineOfSightModel("pvt"), "streets"),
        (lambda: sn.LineOfSightModel(VORONOI, relays=71), "relays"),
        (lambda: sn.LineOfSightModel(VORONOI, connection_range=0), "connection_range"),
        (lambda: sn.LineOfSightModel(VORONOI).sample(), "give a `window`"),
        (lambda: sn.LineOfSightModel(VORONOI, users=1e12).sample([9, 9]), "memory"),
        (lambda: sn.LineOfSightModel(VORONOI).largest_cluster_share([9, 9]), "hardly ever a user"),
        (lambda: sn.LineOfSightModel(VORONOI).critical("range"), "parameter"),
        (lambda: sn.LineOfSightModel(VORONOI).critical("users", shapely.Point(0, 0).buffer(9)), "Only a box"),
        (lambda: sn.LineOfSightModel(network([(0, 0), (9, 0)])).sample([5, 5]), "take no `window`"),
    ],
)
def test_impossible_requests_are_refused(request_, message):
    with pytest.raises(sn.InputError, match=message):
        request_()
