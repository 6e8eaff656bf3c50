"""Critical values of the infinite system. `make audit` tries the known ones on many seeds."""

import math
import warnings

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import spatialnet as sn
import tessellations as ts
from spatialnet.percolation.scaling import Extrapolation

from audit import thresholds
from audit.thresholds import GERMS

SIDES = np.array([32.0, 16.0, 8.0])
FEW = pytest.mark.filterwarnings("ignore:.*too few")


def wraps(grains, window, radii=None):
    """Whether some cluster's links add up to a way round the torus, by Shapely on shifted copies."""
    corners = shapely.get_coordinates(window)
    periods = corners[1] - corners[0], corners[3] - corners[0]
    graph = nx.DiGraph()
    for turns in np.ndindex(3, 3):
        turns = np.subtract(turns, 1)
        copies = shapely.transform(grains, lambda xy, turns=turns: xy + turns @ periods)
        i, j = shapely.STRtree(copies).query(grains, "dwithin", 0 if radii is None else 2 * radii.max())
        is_link = (i != j) & (shapely.distance(grains[i], copies[j]) <= (0 if radii is None else radii[i] + radii[j]))
        graph.add_edges_from(zip(i[is_link], j[is_link], strict=True), turns=turns)
    lift = {}
    for cluster in nx.weakly_connected_components(graph):
        lift[root := min(cluster)] = np.zeros(2)
        for a, b in nx.bfs_edges(graph, root):
            lift[b] = lift[a] + graph.edges[a, b]["turns"]
    return any((lift[a] + turns != lift[b]).any() for a, b, turns in graph.edges(data="turns"))


MODELS = [
    sn.BooleanModel(1, stats.uniform(0.2, 1)),
    sn.GermGrainModel(GERMS, "segment"),
    sn.GermGrainModel(GERMS, shapely.Polygon([(0, 0), (3, 1), (1, 1), (0, 2)]), rotate=False),
]


@FEW
@settings(max_examples=15)
@given(st.sampled_from(MODELS), st.integers(0, 2**32))
def test_the_last_grain_of_a_run_makes_it_wrap(model, seed):
    run = model.critical_intensity(n=1, rng=seed, workers=1).curves[1].replication(0)
    window = run.window if isinstance(run.window, shapely.Polygon) else shapely.box(*run.window.low, *run.window.high)
    grains = run.grains if run.radii is None else shapely.points(run.coordinates)
    assert wraps(grains, window, run.radii)
    assert not wraps(grains[:-1], window, None if run.radii is None else run.radii[:-1])


@pytest.mark.parametrize("name", thresholds.CASES)
def test_known_critical_values(name):
    assert thresholds.errors_out(name, 1) <= 4


@pytest.mark.long
@pytest.mark.parametrize("name", ["Discs", "Aligned 1 × 3 rectangles", "Turned squares", "Sticks"])
def test_published_thresholds_to_a_small_error(name, full):
    truth, call = thresholds.CASES[name]
    rel_error = 3e-4 if full or name == "Discs" else 7e-4
    found = call(n=None, rel_error=rel_error, rng=2)
    assert found.reliable and found.standard_error <= rel_error * found.value
    assert found.value == pytest.approx(truth, abs=4 * found.standard_error)


def test_the_limit_of_a_power_law_is_found_and_its_error_holds_a_slower_law():
    errors = np.full(3, 1e-6)
    assert Extrapolation(SIDES, 2 + SIDES**-1.5, errors, 1.5, 1, 0).value == pytest.approx(2, abs=1e-12)
    slower = Extrapolation(SIDES, 2 + SIDES**-1.1, errors, 1.5, 1, 0)
    assert 100 * errors[0] < abs(slower.value - 2) < slower.error
    assert slower.needs_larger_sizes and not slower.drifts
    assert Extrapolation(SIDES, np.log(SIDES), errors, 1.5, 1, 0).drifts


@pytest.mark.parametrize(
    ("model", "parameter"),
    [
        (sn.LineOfSightModel(ts.ManhattanLines(1)), "connection_range"),
        (sn.LineOfSightModel(ts.ManhattanLines(1, angle=10), connection_range=40), "relays"),
    ],
)
@pytest.mark.long
def test_a_manhattan_grid_without_users_never_percolates(model, parameter):
    with pytest.warns(sn.SpatialnetWarning, match="infinite"):
        found = model.critical(parameter, rng=1)
    assert (found.value, found.reliable) == (math.inf, True)
    plt.close(found.plot().figure)


@pytest.mark.long
def test_a_value_that_keeps_drifting_is_not_reliable():
    two_grids = ts.Superposed(ts.ManhattanLines(1), ts.ManhattanLines(1))
    with pytest.warns(sn.SpatialnetWarning, match="keeps drifting"):
        found = sn.LineOfSightModel(two_grids).critical("connection_range", rng=1)
    assert not found.reliable and "NOT RELIABLE" in repr(found)
    with pytest.warns(sn.SpatialnetWarning, match="wide gaps"):
        assert not sn.LineOfSightModel(ts.ManhattanLines(1), 0.1).critical("connection_range", n=100, rng=1).reliable


@FEW
def test_giants_that_fit_no_torus_are_said():
    model = sn.BooleanModel(1, stats.rv_discrete(values=([1, 1000], [1 - 1e-6, 1e-6])))
    with pytest.warns(sn.SpatialnetWarning, match="50% of the volume do not fit"):
        assert model.critical_intensity(n=2, rng=1).doubt


def test_a_given_side_is_still_one_square_and_a_direction_is_warned_of():
    bricks = sn.GermGrainModel(GERMS, shapely.box(0, 0, 1, 3), rotate=False)
    with pytest.warns(sn.SpatialnetWarning, match="preferred direction"):
        found = bricks.critical_intensity(12, n=100, rng=1)
    curve = bricks.crossing_curve([12, 12], n=100, rng=1)
    assert np.array_equal(found.curves[0].thresholds, curve.thresholds) and 0.4 < curve(found.value) < 0.6
    with warnings.catch_warnings(action="error"):
        sn.GermGrainModel(GERMS, shapely.box(0, 0, 1, 1), rotate=False).critical_intensity(5, n=100, rng=1)
    plt.close(found.plot().figure)


def test_the_plot_shows_each_size_and_the_limit():
    found = sn.BooleanModel(1).critical_intensity(n=200, rng=1)
    ax = found.plot()
    sizes, limit = (bars.lines[0].get_xydata() for bars in ax.containers)
    assert sizes[:, 0] == pytest.approx(1 / SIDES) and limit.tolist() == [[0, pytest.approx(found.value)]]
    plt.close(ax.figure)


def test_one_seed_gives_one_value_on_any_workers_and_from_a_checkpoint(tmp_path):
    def value(model=MODELS[0], **options):
        return model.critical_intensity(n=500, **options).value

    assert value(rng=1, workers=1, checkpoint=tmp_path / "run.npz") == value(rng=1, workers=2)
    assert value(checkpoint=tmp_path / "run.npz") == value(rng=1)
    with pytest.raises(sn.InputError, match="in its grains"):
        value(sn.BooleanModel(1), checkpoint=tmp_path / "run.npz")
