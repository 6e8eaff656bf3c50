import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import spatialnet as sn
import tessellations as ts

from helpers import assert_agrees, assert_mean, coverage, long_if, network, reference
from truths import no_edges

RING = shapely.box(0, 0, 5, 4).difference(shapely.Point(2, 2).buffer(1, 3)).union(shapely.box(5.5, 0, 6, 3))
STREETS = network([(0, 0), (3, 0), (6, 0)], [(3, -2), (3, 0), (5, 3)], [(0, 0.5), (2.5, 0.7)], tolerance=0)
MODELS = {
    "interval": sn.GilbertModel(9, 1.5, 0.8),
    "box": sn.GilbertModel(shapely.box(10, 10, 18, 20), 0.2, 2),
    "thin box": sn.GilbertModel([8, 0.6], 2.5),
    "cube": sn.GilbertModel([3, 2, 3], 0.8),
    "four dimensions": sn.GilbertModel([2, 2, 2, 2], 1),
    "torus": sn.GilbertModel([5, 2.5], 0.9, torus=True),
    "small torus": sn.GilbertModel([7, 1.5], 1, torus=True),
    "polygon": sn.GilbertModel(RING, 0.8),
    "streets": sn.GilbertModel(STREETS, 0.9),
}
PLAIN = {
    "edges": nx.number_of_edges,
    "missing_edges": lambda graph: nx.complement(graph).number_of_edges(),
    "max_degree": lambda graph: max((degree for _, degree in graph.degree), default=0),
    "largest_component": lambda graph: max(map(len, nx.connected_components(graph)), default=0),
    "triangles": lambda graph: sum(nx.triangles(graph).values()) // 3,
    "largest_clique": lambda graph: max(map(len, nx.find_cliques(graph)), default=0),
    "forest": lambda graph: not nx.cycle_basis(graph),
    "planar": nx.is_planar,
    "connected": lambda graph: nx.number_connected_components(graph) <= 1,
    "disconnected": lambda graph: nx.number_connected_components(graph) > 1,
    "isolated": nx.number_of_isolates,
}
EVENTS = [("forest", {}), ("planar", {})] + [
    (name, {tail: k})
    for name, low, high in [
        ("edges", 6, 30),
        ("missing_edges", 25, 150),
        ("max_degree", 2, 6),
        ("largest_component", 3, 13),
        ("triangles", 1, 20),
        ("largest_clique", 2, 6),
        ("largest_clique", 3, 5),
    ]
    for tail, k in (("at_most", low), ("at_least", high))
]
# Each other statistic has kernels of its own to compile.
EVENTS_BY_COST = [pytest.param(*event, marks=() if "edges" in event[0] else pytest.mark.long) for event in EVENTS]
WEIGHTED = ("conditional", "importance", "particles")


def plain_graph(points, reach=1.0):
    graph = nx.empty_graph(len(points))
    graph.add_edges_from((i, j) for i, j in combinations(graph, 2) if points[i].distance(points[j]) <= reach)
    return graph


def is_large(row):
    return math.prod(map(float, row["window"].split("x"))) > 100


def holds(graph, name, at_most=None, at_least=None):
    value = PLAIN[name](graph)
    return value <= at_most if at_most is not None else value >= at_least if at_least is not None else value


@pytest.mark.parametrize("name", ["interval", "box", "polygon", "streets"])
@given(seed=st.integers(0, 2**32))
def test_a_sample_is_the_graph_of_its_points(name, seed):
    model = MODELS[name]
    sample = model.sample(seed)
    graph = plain_graph(sample.points, model.connection_range)
    assert nx.utils.edges_equal(sample.to_networkx().edges, graph.edges)
    assert {name: sample.statistic(name) for name in PLAIN} == {name: f(graph) for name, f in PLAIN.items()}
    assert shapely.length(sample.links) == pytest.approx(shapely.distance(*sample.points[sample.edges.T]))
    window = {"polygon": RING, "streets": STREETS.to_geodataframe().union_all(), "box": model.window}
    assert shapely.dwithin(window.get(name, shapely.box(0, 0, 9, 0)), sample.points, 1e-9).all()


@pytest.mark.parametrize("name", MODELS)
def test_mean_counts_include_the_border(name):
    model, rng = MODELS[name], np.random.default_rng(1)
    counts = [(sample.n_points, sample.n_edges) for sample in (model.sample(rng) for _ in range(2500))]
    assert_mean(counts, [model.mean_points, model.mean_edges], precision=0.015)


def test_mean_edges_against_closed_forms():
    in_box = 2 * (math.pi * 400 - 4 / 3 * 40 + 0.5)
    assert sn.GilbertModel([20, 20], 2).mean_edges == pytest.approx(in_box, rel=1e-12)
    turned = shapely.affinity.rotate(shapely.box(0, 0, 20, 20), 30)
    assert sn.GilbertModel(turned, 2).mean_edges == pytest.approx(in_box, rel=1e-6)
    assert sn.GilbertModel(network([(0, 0), (3, 4), (6, 8)]), 2).mean_edges == pytest.approx(2 * 19, rel=1e-5)
    assert sn.GilbertModel([20, 20], 2, torus=True).mean_edges == pytest.approx(800 * math.pi)


@pytest.mark.parametrize(("name", "threshold"), EVENTS_BY_COST, ids=str)
def test_replications_reopen_with_their_weights(name, threshold):
    model = MODELS["polygon"]
    for method in ("crude", *WEIGHTED):
        p = model.probability(name, **threshold, method=method, n=32, rng=2)
        runs = [p.replication(i) for i in range(p.n)]
        assert np.mean([run.weight for run in runs]) == pytest.approx(p.value)
        for run in runs:
            inside = holds(plain_graph(run.points), name, **threshold)
            assert inside == (run.weight > 0) if method == "crude" else inside or not run.weight
            if method == "conditional" and "at_least" in threshold:
                assert not holds(plain_graph(run.points[:-1]), name, **threshold)
                assert run.weight == pytest.approx(stats.poisson.sf(run.n_points - 1, model.mean_points))


@pytest.mark.long
def test_planarity_on_larger_graphs():
    p = sn.GilbertModel([12, 12], 0.65).probability("planar", method="crude", n=150, rng=1)
    runs = [p.replication(i) for i in range(p.n)]
    assert 0.2 < p.value < 0.8 and [bool(run.weight) for run in runs] == [run.statistic("planar") for run in runs]


@pytest.mark.parametrize(("name", "threshold"), EVENTS_BY_COST, ids=str)
def test_every_method_agrees_with_crude_for_every_statistic(name, threshold, full):
    model = MODELS["polygon"]
    crude = model.probability(name, **threshold, method="crude", rel_error=0.01, rng=1)
    for method in WEIGHTED:
        p = model.probability(name, **threshold, method=method, rel_error=0.01 if full else 0.02, rng=2)
        assert_agrees(p, crude.value, crude.standard_error)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.long
def test_every_method_agrees_with_crude_in_every_window(name, full):
    model = MODELS[name]
    for deviation in (-0.7, -0.1, 1.3):
        crude = model.probability(deviation=deviation, method="crude", rel_error=0.01, rng=1)
        for method in WEIGHTED:
            p = model.probability(deviation=deviation, method=method, rel_error=0.01 if full else 0.02, rng=2)
            assert_agrees(p, crude.value, crude.standard_error)


@pytest.mark.parametrize(
    "row", long_if(reference("gilbert.csv"), is_large), ids=lambda row: f"{row['window']} {row['edges']}"
)
def test_reference_boxes(row, full):
    model = sn.GilbertModel([float(side) for side in row["window"].split("x")], float(row["intensity"]))
    truth = float(row["probability"])
    weighted = WEIGHTED[: 3 if full or model.mean_points < 500 else 2 if model.mean_points < 1000 else 1]
    for method in ("crude",) * (truth > (1e-4 if full else 1e-3)) + weighted:
        rel_error = (0.02 if method == "conditional" else 0.05) / (2 if full else 1)
        p = model.probability(**{row["tail"]: int(row["edges"])}, method=method, rel_error=rel_error, rng=1)
        assert_agrees(p, truth, float(row["standard_error"]))


@pytest.mark.long
def test_reference_intervals(full):
    for row in reference("gilbert_1d.csv"):
        model, truth = sn.GilbertModel(float(row["length"]), float(row["intensity"])), float(row["probability"])
        event = {"statistic": row["statistic"], "at_most": int(row["at_most"])}
        if row["method"] == "exact":
            assert model.probability(**event).value == pytest.approx(truth, rel=1e-10)
        if truth < 1e-10 and not full:
            continue
        methods = ["particles"] + ["sequential", "symmetric"] * (row["statistic"] == "edges" and truth > 1e-10)
        for method in methods + ["crude", "conditional", "importance"] * (truth > 1e-3):
            p = model.probability(**event, method=method, rel_error=0.04, rng=1)
            assert_agrees(p, truth, float(row["standard_error"]))


@pytest.mark.parametrize("method", ["crude", *WEIGHTED, "sequential", "symmetric"])
@pytest.mark.long
def test_intervals_cover(method, full):
    for length in (3, 7) if full else [3 if method in ("crude", "importance") else 7]:
        model, truth = sn.GilbertModel(length, 2), no_edges(2, length)
        n = {"crude": int(15 / truth), "particles": 640}.get(method, 2000)
        assert 0.92 <= coverage(model.probability, truth, at_most=0, method=method, n=n) <= 0.98


def test_far_tails():
    p = sn.GilbertModel(100, 2).probability(at_most=0, method="particles", rng=1)
    assert_agrees(p, no_edges(2, 100))
    # All points within one unit of [0, 500]: e^-998 (1 + 998), which no float holds.
    model, truth = sn.GilbertModel(500, 2), (math.log(999) - 998) / math.log(10)
    assert model.probability("missing_edges", at_most=0).log10_value == pytest.approx(truth)
    p = model.probability("missing_edges", at_most=0, method="particles", n=3200, rng=1)
    assert p.reliable and p.value == 0 and abs(p.log10_value - truth) * math.log(10) < 4 * p.relative_error
    assert "e-431" in repr(p)


def test_a_clump_makes_the_far_upper_tail():
    # In a window of diameter just above 1, nearly all pairs are linked, which bounds the tail from both sides.
    model = sn.GilbertModel(1.02, 2)
    p = model.probability(at_least=435, rel_error=0.05, rng=1)
    assert p.reliable and stats.poisson.sf(29, 2) < p.value < stats.poisson.sf(29, 2.04)
    clump = sn.GilbertModel([10, 10], 0.3).sample_given(at_least=400, rng=1)
    assert clump.n_edges >= 400 and clump.degrees.max() >= 20


@pytest.mark.parametrize("method", ["conditional", "importance"])
def test_a_few_weights_are_not_trusted(method):
    with pytest.warns(sn.SpatialnetWarning, match="not reliable: a few weights carry"):
        p = sn.GilbertModel([20, 20], 2).probability(at_most=100, method=method, n=500, rng=1)
    assert not p.reliable and "NOT RELIABLE" in repr(p)


def test_no_hits_give_an_upper_bound():
    with pytest.warns(sn.SpatialnetWarning, match="upper bound"):
        p = sn.GilbertModel([10, 10], 2).probability(at_most=0, method="crude", n=1000, rng=1)
    assert p.confidence_interval() == pytest.approx((0, 1 - 0.05**0.001)) and p.standard_error > 0 and not p.reliable


def test_certain_and_impossible_events_are_exact():
    model = sn.GilbertModel([500, 500], 2)
    answers = [model.probability(at_least=0), model.probability(at_most=-1), model.probability(at_most=math.inf)]
    answers += [sn.GilbertModel([0.5, 0.5], 9).probability("missing_edges", at_least=1, method="crude")]
    answers += [sn.GilbertModel(5, 0).probability("forest")]
    assert [(p.value, p.standard_error, p.n) for p in answers] == [(value, 0, 0) for value in (1, 0, 1, 0, 1)]


def test_samples_given_the_event_follow_its_law():
    model = sn.GilbertModel(6, 2)
    n = np.arange(7)
    law = stats.poisson.pmf(n, 12) * (1 - (n - 1) / 6) ** n
    samples = [model.sample_given(at_most=0, rng=seed) for seed in range(200)]
    assert not any(sample.n_edges for sample in samples)
    assert_mean([sample.n_points for sample in samples], n @ law / law.sum(), precision=0.03)


@pytest.mark.parametrize("threshold", [{"at_most": 2}, {"at_least": 5}])
def test_a_users_function_equals_the_built_in_one(threshold):
    model, running = MODELS["interval"], {"method": "conditional", "n": 60, "rng": 1}
    own = model.probability(PLAIN["max_degree"], **threshold, **running)
    assert own.value == pytest.approx(model.probability("max_degree", **threshold, **running).value)


@pytest.mark.long
def test_a_users_function_in_the_far_tail():
    p = sn.GilbertModel(5, 2).probability(lambda graph: not graph.edges, method="particles", n=512, rng=1)
    assert_agrees(p, no_edges(2, 5))
    with pytest.raises(ZeroDivisionError):
        MODELS["box"].probability(lambda graph: len(graph) / 0, at_most=3, n=10)


def test_edge_quantiles():
    # Every pair is linked, so the edges are N(N - 1)/2.
    table = sn.GilbertModel([0.5, 0.5], 40).edge_quantiles([0.02, 0.5, 0.9], n=20_000, rng=1)
    n = stats.poisson.ppf(table.index, 10)
    assert table.edges.tolist() == (n * (n - 1) / 2).tolist() and table.reliable.all()


@pytest.mark.parametrize("method", ["crude", *WEIGHTED])
def test_workers_do_not_change_the_result(method):
    one, two = (MODELS["box"].probability(at_most=4, method=method, rel_error=0.02, rng=5, workers=k) for k in (1, 2))
    assert (one.value, one.standard_error, one.n) == (two.value, two.standard_error, two.n)


def test_devices_along_a_random_tessellation():
    mosaic = ts.PoissonLine(1.0).sample(shapely.box(0, 0, 8, 8), rng=1)
    model = sn.GilbertModel(mosaic, 0.5)
    assert model.mean_points == pytest.approx(0.5 * shapely.length(mosaic.edges).sum())
    assert len(model.sample(1).plot().collections) == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: sn.GilbertModel([5, 5], -1), "intensity"),
        (lambda model: sn.GilbertModel([5000, 5000], 1), "the limit is"),
        (lambda model: sn.GilbertModel(RING, 1, torus=True), "Only a box"),
        (lambda model: sn.GilbertModel("5x5", 1), "window"),
        (lambda model: model.probability("edge", at_most=1), "statistic"),
        (lambda model: model.probability(), "one threshold"),
        (lambda model: model.probability(at_most=1, at_least=3), "one threshold"),
        (lambda model: model.probability(at_most=math.nan), "must be a number"),
        (lambda model: model.probability("planar", at_most=1), "leave out `at_most`"),
        (lambda model: model.probability(at_most=1, method="exact"), "on an interval"),
        (lambda model: model.probability(at_most=1, method="sequential"), "on an interval"),
        (lambda model: model.probability(at_least=1e15), "the limit is"),
        (lambda model: model.probability(nx.number_of_isolates, at_most=2, method="particles"), "not monotone"),
        (lambda model: model.sample_given(at_most=-1), "impossible"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sn.InputError, match=message):
        call(MODELS["box"])
