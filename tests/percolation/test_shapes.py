import networkx as nx
import pytest
import shapely
from scipy import stats

import spatialnet as sn
import tessellations as ts

GERMS = ts.PoissonProcess(1)
MODELS = [
    sn.GermGrainModel(GERMS, "segment", stats.uniform(0.5, 1)),
    sn.GermGrainModel(GERMS, shapely.box(0, 0, 1, 0.5), rotate=False),
    sn.GermGrainModel(GERMS, shapely.Point(0, 0).buffer(0.5, quad_segs=2).exterior, outside=False),
]


@pytest.mark.filterwarnings("ignore:.*too few")
@pytest.mark.parametrize("model", MODELS, ids=["sticks", "bricks", "rings"])
def test_the_last_grain_of_a_run_makes_it_cross(model):
    curve = model.crossing_curve([5, 4], 1, n=6, rng=1)
    sides = {"bottom": shapely.LineString([(0, 0), (5, 0)]), "top": shapely.LineString([(0, 4), (5, 4)])}
    for i in range(curve.n):
        grains = curve.replication(i).grains
        graph = nx.from_numpy_array(shapely.intersects(grains[:, None].copy(), grains))
        graph.add_edges_from(
            (name, k) for name, side in sides.items() for k, one in enumerate(grains) if one.intersects(side)
        )
        assert nx.has_path(graph, *sides)
        graph.remove_node(len(grains) - 1)
        assert not nx.has_path(graph, *sides)


@pytest.mark.long
def test_the_curve_agrees_with_the_crossing_probability():
    model = sn.GermGrainModel(ts.PoissonProcess(6), "segment")
    curve = model.crossing_curve([3, 3], n=1500, rng=1, workers=1)
    p = model.crossing_probability([3, 3], method="crude", n=1500, rng=2, workers=1)
    assert curve(6) == pytest.approx(p.value, abs=4 * 2**0.5 * p.standard_error)


@pytest.mark.long
def test_the_critical_intensity_of_sticks(full):
    sticks = sn.GermGrainModel(GERMS, "segment")
    found = sticks.critical_intensity(rng=1) if full else sticks.critical_intensity(16, n=1000, rng=1)
    assert found.standard_error < 0.03
    assert found.value == pytest.approx(5.63726, abs=0.005 * 5.63726 if full else 4 * found.standard_error)


def test_discs_of_a_germ_grain_model_are_those_of_the_boolean_model():
    models = sn.GermGrainModel(GERMS), sn.BooleanModel(1)
    first, second = (model.crossing_curve([9, 9], n=100, rng=1).thresholds for model in models)
    assert (first == second).all()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sn.GermGrainModel(ts.ThomasCluster(1, 3, 1), "segment"), "homogeneous Poisson"),
        (sn.GermGrainModel(GERMS, "segment", rotate=False), "never meet"),
    ],
)
def test_models_without_a_curve_are_refused(model, message):
    with pytest.raises(sn.InputError, match=message):
        model.crossing_curve([5, 5])
