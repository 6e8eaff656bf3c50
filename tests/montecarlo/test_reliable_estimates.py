"""Estimates that were once wrong and marked reliable, and others of their kinds. `make audit` tries many more."""

import math
import time

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from scipy import stats

import spatialnet as sn
import tessellations as ts
from spatialnet.gilbert.monotonicity import monotonicity_violation

import truths
from audit.cases import CASES, FEET, in_feet, islands
from helpers import ORIGIN, UTM, assert_agrees, assert_mean

LONG = pytest.mark.long
# `make audit` runs all cases. The named ones were once wrong.
ONCE_WRONG = ("Intensity 0.05, Pareto radii", "Sparse interval, a component of 4", "Sparse square, an edge")
SOME_CASES = [case for number, case in enumerate(CASES) if number % 4 == 0 or case.name in ONCE_WRONG]
RARE_GIANT = stats.rv_discrete(values=([1, 20], [1 - 1e-7, 1e-7]))


@pytest.mark.parametrize("case", SOME_CASES, ids=lambda case: f"{case.name} {case.options.get('method', '')}")
@pytest.mark.long
def test_one_seed_of_the_audit(case):
    p = case.estimate(1)
    assert p.reliable and p.relative_error < 0.2 and case.errors_out(p) <= 4, p


def test_the_audit_is_broad():
    assert len(CASES) >= 40
    assert sum(case.bounds[1] < 1e-8 for case in CASES) >= len(CASES) / 2


@LONG
def test_a_rare_giant_among_many_small_discs():
    # The truth is from 3 million crude runs. One giant alone gives only a third of it.
    p = sn.BooleanModel(0.15, RARE_GIANT).escape_probability(36, rel_error=0.1, rng=1)
    assert_agrees(p, 1.3e-5, 0.2e-5, precision=0.1)
    assert p.value > 2 * 0.15e-7 * truths.escaping_area(20, 36)


@pytest.mark.parametrize("radius", [stats.pareto(5), stats.lognorm(0.5)], ids=["Pareto", "lognormal"])
def test_forcing_large_grains_agrees_with_crude_runs(radius):
    model = sn.BooleanModel(0.03, radius)
    crude = model.escape_probability(10, method="crude", rel_error=0.03, rng=1)
    p = model.escape_probability(10, method="splitting", rel_error=0.03, rng=1)
    assert_agrees(p, crude.value, crude.standard_error)


def test_an_example_of_a_heavy_tail_holds_a_giant_that_joins_up():
    example = sn.BooleanModel(0.05, stats.pareto(10)).escape_probability(40, n=640, rng=1).example()
    assert example.radii.max() > 10
    assert example.connects(shapely.Point(0, 0), shapely.box(-40, -40, 40, 40).boundary)


def test_a_method_that_misses_the_giants_is_not_trusted():
    with pytest.warns(sn.SpatialnetWarning, match="not reliable"):
        p = sn.BooleanModel(0.05, stats.pareto(10)).escape_probability(40, method="explored", n=2000, rng=1)
    assert (p.method, p.reliable) == ("explored", False)


def test_logarithmic_efficiency_holds_as_the_intensity_falls():
    for intensity in (1e-4, 1e-8, 1e-12):
        p = sn.BooleanModel(intensity).escape_probability(1.5, rng=1)
        assert_agrees(p, intensity * truths.escaping_area(1, 1.5), 0.002 * p.value)
        assert p.logarithmic_efficiency > 0.9


def test_connectedness_is_not_taken_for_monotone():
    with pytest.warns(sn.SpatialnetWarning, match="not monotone.*'crude'"):
        own = sn.GilbertModel([5, 5], 1).probability(nx.is_connected, n=640, rng=1)
    built_in = sn.GilbertModel([5, 5], 1).probability("connected", n=640, rng=1)
    assert (own.method, own.value) == ("crude", built_in.value)
    assert_agrees(sn.GilbertModel([5, 5], 1).probability("connected", rng=1), 3.3e-3, 0.33e-3)
    assert sn.GilbertModel(10, 1).probability("connected").value == pytest.approx(truths.connected(1, 10), rel=1e-9)


@pytest.mark.parametrize(
    "function",
    [
        nx.is_connected,
        lambda graph: nx.number_of_isolates(graph) > 2,
        lambda graph: nx.number_connected_components(graph) > 12,
        lambda graph: len(graph) % 2 == 0,
        lambda graph: 30 < graph.number_of_edges() < 2000,
        lambda graph: nx.density(graph) > 0.2,
    ],
)
def test_a_method_that_was_asked_for_is_refused_and_not_replaced(function):
    with pytest.raises(sn.InputError, match="not monotone"):
        sn.GilbertModel([5, 5], 1).probability(function, method="conditional", n=10)


def test_a_turn_that_only_the_runs_meet_is_found():
    def sixty_or_so(graph):  # A rare window of counts, which the first search steps over.
        return len(graph) >= 55 and (len(graph) < 57 or graph.number_of_edges() == 0)

    model = sn.GilbertModel([5, 5], 1)
    event = model._event(sixty_or_so, None, None, None)
    inside = event.graph(np.random.default_rng(1).uniform(0, 5, (55, 2)))
    assert "leaves it at 57" in monotonicity_violation(event, inside)
    assert monotonicity_violation(model._event(len, None, 55, None), inside) is None
    assert monotonicity_violation(model._event(len, 55, None, None), inside) is None


@pytest.mark.long
def test_the_pilot_does_not_starve_an_empty_window_of_its_border():
    p = sn.BooleanModel(0.5).probability(lambda sample: len(sample.coordinates) == 0, [2, 2], rng=1)
    assert_agrees(p, math.exp(-0.5 * (12 + math.pi)))


@pytest.mark.parametrize(
    ("window", "statistic", "least"),
    [
        ([5, 4], "triangles", 1),
        ([5, 4], "largest_clique", 3),
        pytest.param([5, 4], "largest_component", 4, marks=LONG),
        pytest.param(12, "max_degree", 3, marks=LONG),
        pytest.param(islands(3, 1.5), "edges", 3, marks=LONG),
    ],
)
@pytest.mark.long
def test_planting_and_attaching_agree_with_crude_runs(window, statistic, least):
    model = sn.GilbertModel(window, 0.1)
    crude = model.probability(statistic, at_least=least, method="crude", rel_error=0.02, rng=1)
    for method in ("planted", "attached"):
        p = model.probability(statistic, at_least=least, method=method, rel_error=0.04, rng=1)
        assert_agrees(p, crude.value, crude.standard_error)
        assert p.example().statistic(statistic) >= least


@pytest.mark.parametrize("method", ["planted", "attached"])
def test_forced_runs_reopen_with_their_weights(method):
    model = sn.GilbertModel([50, 50], 0.004)
    p = model.probability("max_degree", at_least=3, method=method, n=60, rng=1)
    runs = [p.replication(i) for i in range(p.n)]
    assert np.mean([run.weight for run in runs]) == pytest.approx(p.value, rel=1e-9, abs=0)
    assert all(max(degree for _, degree in run.to_networkx().degree) >= 3 for run in runs if run.weight)


def test_the_tilt_is_the_papers():
    # With γ = 1 the births are uniform, so the method is the conditional one.
    model = sn.GilbertModel([6, 6], 1)
    conditional = model.probability(at_least=100, method="conditional", n=20_000, rng=1)
    plain, tilted = (model.probability(at_least=100, tilt=tilt, n=20_000, rng=2) for tilt in (1, 1.03))
    assert plain.relative_error == pytest.approx(conditional.relative_error, rel=0.2)
    assert tilted.method == "importance" and tilted.relative_error < 0.9 * plain.relative_error
    assert_agrees(tilted, conditional.value, conditional.standard_error)


def test_a_window_in_feet_is_metres_to_every_model():
    window = in_feet(shapely.box(0, 0, 30, 20))
    assert sn.GilbertModel(window, 0.1).mean_points == pytest.approx(60, rel=0.002)
    samples = [sn.BooleanModel(0.1, outside=False).sample(window, seed) for seed in range(200)]
    assert_mean([len(sample) for sample in samples], 60, precision=0.01)
    grains = samples[0].to_geodataframe()
    assert grains.crs == FEET and grains.to_crs(32618).area.to_numpy() == pytest.approx(math.pi, rel=0.01)


@pytest.mark.parametrize("crs", [4326, 3857, UTM])
def test_ends_are_converted_to_the_windows_crs(crs):
    window = gpd.GeoSeries([shapely.box(*ORIGIN, *ORIGIN + 8)], crs=UTM)
    source, target = (gpd.GeoSeries([shapely.Point(ORIGIN + [x, 4])], crs=UTM).to_crs(crs) for x in (2, 6))
    plain = sn.BooleanModel(0.3).connection_probability((2, 4), (6, 4), [8, 8], rel_error=0.005, rng=1)
    for area in (window, window.to_crs(4326)):
        p = sn.BooleanModel(0.3).connection_probability(source, target, area, rel_error=0.01, rng=2)
        assert_agrees(p, plain.value, plain.standard_error)


def test_an_end_without_a_crs_far_from_the_window_is_named():
    window = gpd.GeoSeries([shapely.box(*ORIGIN, *ORIGIN + 8)], crs=UTM)
    with pytest.warns(sn.SpatialnetWarning, match="`source` lies far from the window"):
        sn.BooleanModel(0.3).connection_probability(shapely.Point(3, 50.5), ORIGIN + 4, window)


def test_skewed_lengths_are_not_trusted_on_few_zones():
    model = sn.SubscriberLineModel(ts.PoissonLine(1), 0.1)
    with pytest.warns(sn.SpatialnetWarning, match="not reliable.*9,977 zones"):
        lengths = model.path_lengths(500, rng=1)
    assert not lengths.reliable
    for of, at in (("mean", None), ("std", None), ("moment", 3), ("ppf", 0.999), ("cdf", 5), ("pdf", [0.1, 5])):
        with pytest.warns(sn.SpatialnetWarning, match="larger than stated"):
            lengths.confidence_interval(0.95, of, at)
    assert model.path_lengths(rel_error=0.2, rng=1).reliable


@pytest.mark.filterwarnings("error::spatialnet.SpatialnetWarning")
@pytest.mark.parametrize("method", ["typical", "window", "customers"])
def test_ordinary_lengths_do_not_warn_and_shares_stay_shares(method):
    lengths = sn.SubscriberLineModel(ts.PoissonVoronoi(1), 20).path_lengths(3000, method=method, rng=1)
    for of, at in (("mean", None), ("std", None), ("ppf", [0.05, 0.5, 0.99]), ("cdf", [0, 3])):
        low, high = lengths.confidence_interval(0.95, of, at)
        assert np.all(low <= high)
    repr(lengths), lengths.plot(kind="cdf")
    with pytest.warns(sn.SpatialnetWarning):
        band = np.array(lengths.unbiased.confidence_interval(0.9999, "cdf", np.linspace(0, 30, 300)))
    assert band.min() == 0 and band.max() == 1


@pytest.mark.parametrize(
    "simulate",
    [
        lambda **on: sn.GilbertModel([20, 20], 2).probability(at_most=1900, n=10**9, **on),
        lambda **on: sn.GilbertModel([30, 30], 2).probability(at_most=0, **on),
        lambda **on: sn.GilbertModel([5, 5], 1).probability(lambda graph: time.sleep(0.05) is None, **on),
        lambda **on: sn.BooleanModel(0.2).escape_probability(64, n=10**9, method="crude", **on),
        lambda **on: sn.BooleanModel(0.2).escape_probability(5000, **on),
        lambda **on: sn.BooleanModel(0.2).crossing_curve([30, 30], n=10**9, **on),
        lambda **on: sn.SubscriberLineModel(ts.PoissonLine(1), 10).path_lengths(10**9, **on),
    ],
)
@pytest.mark.long
def test_the_time_limit_ends_runs_and_pilot_runs_with_progress_on_the_way(simulate):
    reports = []
    with pytest.warns(sn.SpatialnetWarning, match="time_limit"):
        assert simulate(time_limit=1.5, progress=lambda done, total: reports.append(done), rng=1).partial
    assert reports
