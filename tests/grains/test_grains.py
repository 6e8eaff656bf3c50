import math
from functools import cache
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import spatialnet as sn
import tessellations as ts

from helpers import assert_agrees, assert_mean, coverage, long_if, reference
from truths import lens

SQUARE = shapely.box(0, 0, 4, 4)
NOTCHED = shapely.Polygon([(0, 0), (8, 0), (8, 6), (4, 3), (0, 6)])
WIRE, PLATE = shapely.LineString([(0.5, 1), (1, 3), (0.5, 4)]), shapely.Point(7, 2).buffer(0.7, 2)
ELL = shapely.box(0, 0, 1, 0.3).union(shapely.box(0, 0, 0.3, 1))
STREETS = ts.PoissonLine(1.5).sample(shapely.box(-3, -3, 9, 9), rng=1)
METHODS = ("crude", "window", "boxes", "explored", "splitting")
MODELS = {
    "discs": sn.BooleanModel(0.25),
    "random discs": sn.BooleanModel(0.35, stats.expon(scale=0.5)),
    "inside only": sn.BooleanModel(0.4, stats.randint(1, 3), outside=False),
    "segments": sn.GermGrainModel(ts.PoissonProcess(1.5), "segment", stats.uniform(1, 2)),
    "shapes": sn.GermGrainModel(ts.ThomasCluster(0.3, 3, 0.5), ELL, 1.5),
    "on streets": sn.GermGrainModel(ts.CoxProcess(STREETS, 0.5), "disc", 0.6),
}


def plain_graph(sample, a, b):
    """The overlaps, with two more nodes for the ends."""
    shapes = sample.grains if sample.radii is None else shapely.points(sample.coordinates)
    radii = np.zeros(len(sample)) if sample.radii is None else sample.radii
    graph = nx.empty_graph([*range(len(sample)), "a", "b"])
    near = shapely.distance(shapes[:, None].copy(), shapes) <= radii[:, None] + radii
    graph.add_edges_from((i, j) for i, j in combinations(range(len(sample)), 2) if near[i, j])
    for name, end in (("a", a), ("b", b)):
        graph.add_edges_from((name, int(i)) for i in np.flatnonzero(shapely.distance(shapes, end) <= radii))
    return graph


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_a_sample_agrees_with_shapely_and_networkx(name, seed):
    sample = MODELS[name].sample(NOTCHED, seed)
    graph, chain = plain_graph(sample, WIRE, PLATE), sample.connects(WIRE, PLATE)
    grains = graph.subgraph(range(len(sample)))
    assert nx.utils.edges_equal(sample.to_networkx().edges, grains.edges)
    assert np.bincount(sample.clusters).tolist() == sorted(map(len, nx.connected_components(grains)), reverse=True)
    assert shapely.dwithin(NOTCHED, sample.grains, 1e-3).all() and len(sample.to_geodataframe()) == len(sample)
    assert bool(chain) == nx.has_path(graph, "a", "b")
    if chain:
        assert all(graph.has_edge(*pair) for pair in pairwise(["a", *chain, "b"]))
        assert len(chain) == nx.shortest_path_length(graph, "a", "b") - 1


@pytest.mark.parametrize(
    ("model", "area", "border"),
    [
        (sn.BooleanModel(0.3, stats.expon(scale=0.7)), 2 * math.pi * 0.49, 1.4 * math.pi),
        (sn.GermGrainModel(ts.PoissonProcess(0.5), ELL, 2), 4 * 0.51, 8),
        (sn.GermGrainModel(ts.PoissonProcess(0.5), "segment", stats.uniform(1, 4)), 0, 3),
    ],
)
def test_closed_forms_hold_up_to_the_border(model, area, border):
    intensity = model.germs.intensity
    expected = [1 - math.exp(-intensity * area), intensity * border * math.exp(-intensity * area)]
    assert [model.covered_fraction, model.boundary_length] == pytest.approx(expected, rel=1e-8)
    samples = [model.sample([2, 2], seed) for seed in range(700)]
    assert_mean([(sample.covered_fraction, sample.boundary_length) for sample in samples], expected, precision=0.03)


def test_grains_reach_in_from_any_distance():
    # By Steiner's formula, with a heavy tail: E R = 4/3 and E R² = 2.
    model = sn.BooleanModel(1, stats.pareto(4))
    assert_mean([len(model.sample([1, 1], seed)) for seed in range(1500)], 1 + 4 * 4 / 3 + 2 * math.pi, precision=0.01)
    p = sn.BooleanModel(0.1, stats.pareto(4)).connection_probability((0, 0), (0, 0), [1, 1], rel_error=0.003, rng=1)
    assert_agrees(p, 1 - math.exp(-0.2 * math.pi))


def test_balls_in_space():
    model = sn.BooleanModel(0.1, stats.rv_discrete(values=([0.5, 1.5], [0.75, 0.25])), dim=3)
    assert model.covered_fraction == pytest.approx(1 - math.exp(-0.1 * 4 / 3 * math.pi * 0.9375))
    assert model.sample([30, 30, 30], 1).covered_fraction == pytest.approx(model.covered_fraction, abs=0.04)
    low, high = ts.Box([0, 0, 0], [1, 4, 4]), ts.Box([4, 0, 0], [5, 4, 4])
    lazy = model.connection_probability(low, high, [5, 4, 4], rel_error=0.01, rng=1)
    whole = model.probability(lambda sample: sample.connects(low, high), [5, 4, 4], method="crude", n=1000, rng=1)
    assert_agrees(lazy, whole.value, whole.standard_error)


@pytest.mark.parametrize("name", ["discs", "random discs", "inside only"])
@pytest.mark.long
def test_every_method_agrees_with_whole_samples(name):
    model = MODELS[name]
    whole = model.probability(lambda sample: sample.connects(WIRE, PLATE), NOTCHED, method="crude", n=1200, rng=1)
    crude = model.connection_probability(WIRE, PLATE, NOTCHED, method="crude", rel_error=0.005, rng=1)
    assert_agrees(crude, whole.value, whole.standard_error)
    for method in METHODS[1:]:
        proposal = None if method == "splitting" else 1.15 * model.intensity
        p = model.connection_probability(WIRE, PLATE, NOTCHED, method=method, proposal=proposal, rel_error=0.015, rng=2)
        assert_agrees(p, crude.value, crude.standard_error)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["discs", "random discs"])
def test_replications_reopen_as_geometry(name, method):
    box = shapely.box(-4, -4, 4, 4)
    p = MODELS[name].escape_probability(4, method=method, n=40, rng=1)
    runs = [p.replication(i) for i in range(p.n)]
    joined = [nx.has_path(plain_graph(run, shapely.Point(0, 0), box.boundary), "a", "b") for run in runs]
    assert joined == [run.weight > 0 for run in runs] and any(joined)
    assert np.mean([run.weight for run in runs]) == pytest.approx(p.value)


@pytest.mark.parametrize("method", ["crude", "window", "boxes", "explored"])
def test_weighted_replications_follow_the_law_given_the_event(method):
    # Given that a disc covers the origin, their number there is Poisson and above 0; elsewhere nothing changes.
    model, options = sn.BooleanModel(0.2), {"proposal": None if method == "crude" else 0.23, "n": 600, "rng": 1}
    p = model.connection_probability((0, 0), (0, 0), [4, 4], method=method, **options)
    covered, grains = 1 - math.exp(-0.2 * math.pi), 0.2 * (16 + 16)
    assert_mean([run.weight * len(run) for run in map(p.replication, range(p.n))], covered * grains + 0.2 * math.pi)


def slope(x, y):
    return 0.3 + 0.05 * x


def thomas(*parameters):
    return sn.GermGrainModel(ts.ThomasCluster(*parameters), size=0.7)


def matern(*parameters):
    return sn.GermGrainModel(ts.MaternCluster(*parameters), size=0.7)


def at(germs, grain="disc", size=0.7):
    return sn.GermGrainModel(germs, grain, size)


CHANGES = {
    "intensity": (at(ts.PoissonProcess(0.8), "segment", 2), 0.95),
    "inhomogeneous": (at(ts.PoissonProcess(slope, 0.6)), at(ts.PoissonProcess(0.5))),
    "radius law": (sn.BooleanModel(0.3, stats.expon(scale=0.5)), sn.BooleanModel(0.33, stats.expon(scale=0.6))),
    "Cox": (at(ts.CoxProcess(STREETS, 0.3)), at(ts.CoxProcess(STREETS, 0.38))),
    "vertices": (at(ts.ThinnedVertices(STREETS, 0.5)), at(ts.ThinnedVertices(STREETS, 0.58))),
    "Thomas": (thomas(0.12, 3, 0.6), thomas(0.15, 3.3, 0.65)),
    "Matérn": (matern(0.12, 3, 1), matern(0.14, 3.3, 1.02)),
}


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.long
def test_likelihood_ratios_have_mean_one_and_agree_with_crude(name):
    (model, proposal), n = CHANGES[name], 900
    runs = map(model.probability(lambda sample: True, SQUARE, proposal=proposal, n=n, rng=1).replication, range(n))
    weights, counts = np.array([(run.weight, len(run)) for run in runs]).T
    assert_mean(weights, 1, precision=0.05)
    assert weights.std() > 0.3
    crude = np.array([len(model.sample(SQUARE, seed)) for seed in range(n)])
    assert_mean(weights * (counts > np.median(crude)) - (crude > np.median(crude)), 0)


def test_a_pilot_tunes_the_intensity_for_a_users_event():
    model = sn.GermGrainModel(ts.PoissonProcess(1), "segment", outside=False)
    many = model.probability(lambda sample: len(sample) >= 34, SQUARE, rng=1)
    few = model.probability(lambda sample: len(sample) <= 4, SQUARE, rng=1)
    assert_agrees(many, stats.poisson.sf(33, 16))
    assert_agrees(few, stats.poisson.cdf(4, 16))
    assert many.method == "window" and many.logarithmic_efficiency > 0.85


@pytest.mark.parametrize(
    "row",
    long_if(reference("boolean.csv"), lambda row: float(row["half_width"]) > 16),
    ids=lambda row: "-".join(list(row.values())[:4]),
)
def test_reference(row, full):
    model = sn.BooleanModel(float(row["intensity"]), dim=int(row["dim"]))
    truth = float(row["probability"]), float(row["standard_error"])
    half_width = float(row["half_width"])
    assert_agrees(model.escape_probability(half_width, rel_error=0.02 if full else 0.05, rng=1), *truth)
    # A changed intensity does not reach rare long chains, and crude runs take too long for them.
    for method in METHODS if truth[0] > (1e-4 if full else 1e-3) and (full or half_width < 64) else ():
        assert_agrees(model.escape_probability(half_width, method=method, rng=2), *truth)


@cache
def two_points_joined(intensity=0.02):
    """They are joined if one disc covers both, and only if that holds or each has a disc of its own."""
    model = sn.BooleanModel(intensity)
    truth = model.connection_probability((1, 1), (2.2, 1), [4, 2], method="crude", rel_error=0.002, rng=1000).value
    one_disc = -math.expm1(-intensity * lens(1.2))
    assert one_disc < truth < one_disc + (intensity * (math.pi - lens(1.2))) ** 2
    return model, truth


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.long
def test_intervals_cover(method):
    model, truth = two_points_joined()
    proposal = None if method in ("crude", "splitting") else 0.1

    def joined(**options):
        return model.connection_probability((1, 1), (2.2, 1), [4, 2], **options)

    n = {"crude": 2000, "splitting": 320}.get(method, 1000)
    assert 0.92 <= coverage(joined, truth, method=method, proposal=proposal, n=n) <= 0.98


@pytest.mark.long
def test_intervals_cover_a_reference_value(full):
    model = sn.BooleanModel(0.2)
    for method in METHODS if full else ["splitting"]:
        n = 320 if method == "splitting" else 10_000
        assert 0.92 <= coverage(model.escape_probability, 0.01287, half_width=16, method=method, n=n) <= 0.98


@pytest.mark.parametrize("intensity", [1.45, 1.5, 1.6])
def test_the_papers_table_is_not_trusted(intensity):
    with pytest.warns(sn.SpatialnetWarning, match=r"whole window gives the weights a second moment of exp\(\d+"):
        p = sn.BooleanModel(intensity).escape_probability(64, method="window", proposal=1.7, n=100, rng=1)
    assert not p.reliable and p.value < 1e-4
    assert_agrees(sn.BooleanModel(intensity).escape_probability(64, rng=1), 1 - math.exp(-math.pi * intensity), 1e-4)


def test_cost_follows_the_cluster_and_not_the_box():
    p = sn.BooleanModel(0.1).escape_probability(1e9, method="crude", n=1000, rng=1)
    assert p.value == 0 and not p.reliable and len(p.replication(0)) < 100


def test_the_crossing_curve_agrees_with_single_intensities():
    model = MODELS["random discs"]
    curve = model.crossing_curve([8, 5], n=8000, rng=1)
    for intensity in (0.3, 0.7, 1.2):
        p = sn.BooleanModel(intensity, model.radius).crossing_probability([8, 5], rel_error=0.01, rng=1)
        assert_agrees(p, curve(intensity), curve.standard_error(intensity))
    graph = plain_graph(
        run := curve.replication(3), shapely.LineString([(0, 0), (0, 5)]), shapely.LineString([(8, 0), (8, 5)])
    )
    assert nx.has_path(graph, "a", "b")
    graph.remove_node(len(run) - 1)
    assert not nx.has_path(graph, "a", "b")


@pytest.mark.parametrize(("dim", "published", "tolerance"), [(2, 1.12809, 0.003), (3, 0.34189, 0.01)])
@pytest.mark.long
def test_critical_intensity(dim, published, tolerance, full):
    quick = {} if full else {"side": 96 if dim == 2 else 32, "n": 4000 if dim == 2 else 1500}
    critical = sn.BooleanModel(1, dim=dim).critical_intensity(**quick, rng=1)
    tolerance *= 2 if quick and dim == 3 else 1
    assert critical.reliable and critical.reduced == pytest.approx(published, rel=tolerance)


def test_impossible_events_are_exact():
    far = MODELS["discs"].connection_probability((1, 1), (9, 9), SQUARE)
    assert [(p.value, p.method) for p in (far, sn.BooleanModel(0).escape_probability(5))] == [(0, "exact")] * 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: sn.BooleanModel(1, -1), "radius"),
        (lambda model: sn.BooleanModel(1, stats.norm(1, 0.1)), "must not be negative"),
        (lambda model: sn.BooleanModel(1, stats.gamma), "with its parameters"),
        (lambda model: sn.BooleanModel(1, stats.pareto(2)), "too heavy"),
        (lambda model: sn.BooleanModel(1, dim=1), "dim"),
        (lambda model: sn.GermGrainModel(0.3), "point process"),
        (lambda model: sn.GermGrainModel(model.germs, "square"), "grain"),
        (lambda model: MODELS["shapes"].covered_fraction, "closed forms"),
        (lambda model: MODELS["on streets"].escape_probability(3, method="splitting"), "Use 'window'"),
        (lambda model: MODELS["shapes"].escape_probability(3, method="boxes"), "homogeneous Poisson"),
        (lambda model: at(ts.PoissonProcess(lambda x, y: x, 9)).escape_probability(3, rng=1), "reach in"),
        (lambda model: at(ts.PoissonProcess(lambda x, y: x, 9)).sample(SQUARE, 1), "reach in"),
        (lambda model: model.sample([1e6, 1e6]), "memory"),
        (lambda model: model.sample([2, 2, 2]), "3 dimensions"),
        (lambda model: model.escape_probability(0), "half_width"),
        (lambda model: model.escape_probability(3, method="crude", proposal=1), "takes no"),
        (lambda model: model.escape_probability(3, proposal=sn.BooleanModel(1, 2)), "every size"),
        (lambda model: model.escape_probability(3, proposal=MODELS["segments"]), "germs and sizes only"),
        (lambda model: matern(1, 2, 1).escape_probability(3, proposal=matern(1, 2, 0.5)), "no narrower"),
        (lambda model: model.connection_probability(shapely.Point(), PLATE, SQUARE), "empty"),
        (lambda model: model.crossing_probability(NOTCHED), "Only a box"),
        (lambda model: model.crossing_curve([1e5, 1e5]), "the limit is"),
        (lambda model: model.probability(len, SQUARE), "True or False"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sn.InputError, match=message):
        call(MODELS["discs"])
