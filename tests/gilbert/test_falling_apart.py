"""Isolated devices, graphs that are not connected, and groups in a dense patch."""

import math

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy import stats

import spatialnet as sn
from spatialnet.gilbert.bounds import lower_bound
from spatialnet.gilbert.voids import in_range_of, lunes_of

import truths
from audit.cases import streets, zigzag_beside_a_road
from helpers import assert_agrees, assert_mean

DUMBBELL = shapely.union_all(
    [shapely.Point(0, 0).buffer(1.3, 4), shapely.box(0, -0.3, 4, 0.3), shapely.box(3, -1, 5, 1)]
)
ROWS = [[(x, y) for x in (0, 3, 6)] for y in (0, 3, 6)]
GRID = streets(*ROWS, *zip(*ROWS, strict=True))
TWO_BLOCKS = streets([(3, 0), (0, 0), (0, 3), (3, 3)], [(3, 0), (3, 3)], [(3, 0), (6, 0), (6, 3), (3, 3)])
WITH_DEAD_ENDS = streets(*ROWS, [(3, 0), (3, 3), (3, 6)], [(6, 0), (6, 3), (7, 3.5)])


def test_an_isolated_device_on_a_torus_has_its_first_moment():
    p = sn.GilbertModel([10, 10], 8.8, torus=True).probability("isolated", at_least=1, rel_error=0.02, rng=1)
    assert p.method == "planted"
    assert_agrees(p, 880 * math.exp(-8.8 * math.pi), precision=0.02)


def test_an_isolated_device_in_a_square_is_in_a_corner():
    p = sn.GilbertModel([3, 3], 26).probability("isolated", at_least=1, rng=1)
    assert_agrees(p, truths.isolated_in_a_square(26, 3))
    example = p.example()
    assert np.abs(example.coordinates[example.degrees == 0] - 1.5).min() > 1.2


def test_an_interval_is_exact_however_seldom_it_falls_apart():
    assert sn.GilbertModel(10, 1).probability("disconnected").value == pytest.approx(1 - truths.connected(1, 10))
    p = sn.GilbertModel(20, 60).probability("disconnected")
    assert p.method == "exact" and p.value == pytest.approx(truths.disconnected(60, 20), rel=1e-9, abs=0)
    assert sn.GilbertModel([0.5, 0.5], 9).probability("disconnected").value == 0


@pytest.mark.long
def test_planting_gives_the_exact_value_of_an_interval():
    p = sn.GilbertModel(6, 24).probability("disconnected", method="planted", rel_error=0.02, rng=1)
    assert_agrees(p, truths.disconnected(24, 6), precision=0.02)


@pytest.mark.long
def test_a_ring_takes_two_gaps_and_one_bridge_between_two_rings_takes_one():
    p = sn.GilbertModel(10, 14, torus=True).probability("disconnected", rng=1)
    assert_agrees(p, truths.disconnected_on_a_circle(14, 10))
    rings = [shapely.get_coordinates(shapely.box(x, 0, x + 8, 8).segmentize(4)) for x in (0, 11)]
    p = sn.GilbertModel(streets(*rings, [(8, 4), (11, 4)]), 22).probability("disconnected", rng=1)
    # A gap starts at a device on the bridge, or at the one on the ring that reaches farthest along it.
    one_gap = math.exp(-22) * 22 * 2
    assert p.reliable and 0.8 * one_gap < p.value < 1.3 * one_gap


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "statistic", "threshold"),
    [
        (sn.GilbertModel(DUMBBELL, 7), "isolated", {"at_least": 1}),
        (sn.GilbertModel(DUMBBELL, 11), "disconnected", {}),
        (sn.GilbertModel(WITH_DEAD_ENDS, 4), "isolated", {"at_least": 1}),
        (sn.GilbertModel(WITH_DEAD_ENDS, 8), "disconnected", {}),
        (sn.GilbertModel(TWO_BLOCKS, 6), "disconnected", {}),
        (sn.GilbertModel([4, 4], 3), "isolated", {"at_least": 2}),
        (sn.GilbertModel([5, 2.5], 2.5, torus=True), "disconnected", {}),
        (sn.GilbertModel([2, 2, 2], 8), "disconnected", {}),
        (sn.GilbertModel(GRID, 0.05), "max_degree", {"at_least": 3}),
    ],
)
def test_planting_agrees_with_crude_runs(model, statistic, threshold):
    crude = model.probability(statistic, **threshold, method="crude", rel_error=0.025, rng=1)
    p = model.probability(statistic, **threshold, method="planted", rel_error=0.04, rng=1, workers=1)
    assert crude.value < 0.1
    assert_agrees(p, crude.value, crude.standard_error)


@pytest.mark.parametrize(
    ("statistic", "threshold", "holds"),
    [
        ("isolated", {"at_least": 2}, lambda graph: nx.number_of_isolates(graph) >= 2),
        ("disconnected", {}, lambda graph: not nx.is_connected(graph)),
    ],
)
def test_runs_reopen_with_their_weights(statistic, threshold, holds):
    p = sn.GilbertModel(WITH_DEAD_ENDS, 4).probability(statistic, **threshold, method="planted", n=100, rng=1)
    runs = [p.replication(i) for i in range(p.n)]
    assert p.value > 0 and np.mean([run.weight for run in runs]) == pytest.approx(p.value, rel=1e-9)
    assert all(holds(run.to_networkx()) for run in runs if run.weight)


def test_the_chance_of_a_void_has_no_bias():
    event = sn.GilbertModel(DUMBBELL, 3)._event("disconnected", None, None, None)
    ends = np.array([[1.0, 0.1], [2.3, -0.2]])
    inner = ends - DUMBBELL.bounds[:2]
    discs, wide = (shapely.buffer(shapely.points(ends), radius, quad_segs=200) for radius in (1, math.dist(*ends)))
    rng = np.random.default_rng(1)
    regions = shapely.union_all(discs), shapely.intersection_all(wide)
    for void, region in zip((in_range_of(event, inner), lunes_of(event, inner[None])), regions, strict=True):
        chances = np.exp([void.log_chance(event, rng) for _ in range(500)])
        assert_mean(chances / math.exp(-3 * region.intersection(DUMBBELL).area), 1, precision=0.03)


def test_other_methods_are_refused_with_the_two_that_apply():
    with pytest.raises(sn.InputError, match="'crude' or 'planted'"):
        sn.GilbertModel([5, 5], 9).probability("disconnected", method="particles")


@pytest.mark.long
@pytest.mark.parametrize("method", ["planted", "attached"])
def test_a_small_dense_patch_is_found(method):
    model, in_patch = zigzag_beside_a_road(60)
    p = model.probability("triangles", at_least=1, method=method, rng=1)
    assert_agrees(p, 1e-10 / 2 + stats.poisson.sf(2, in_patch))


def test_the_bounds_know_a_dense_patch_and_harriss_inequality():
    model, in_patch = zigzag_beside_a_road(60)
    clique = math.exp(lower_bound(model._event("largest_clique", None, 5, None)).log_value)
    assert 0.01 < clique / stats.poisson.sf(4, in_patch) <= 1
    no_edge = math.exp(lower_bound(sn.GilbertModel(100, 0.1)._event("edges", 0, None, None)).log_value)
    assert 0.85 < no_edge / truths.no_edges(0.1, 100) <= 1
