"""A small case of every model, which is quick even as plain Python. As a script, it prints their figures as JSON."""

import json
import warnings
from unittest import mock

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely
from scipy import stats

import spatialnet as sn
import tessellations as ts
from spatialnet.gilbert import choosing, particles
from spatialnet.gilbert.completing import around_gaps
from spatialnet.gilbert.devices import new_devices
from spatialnet.gilbert.growth import grow
from spatialnet.gilbert.statistics import statistic_named
from spatialnet.gilbert.voids import lunes_of
from spatialnet.grains import tori
from spatialnet.planning import random_comparison, road_cover, search

RING = shapely.box(0, 0, 5, 4).difference(shapely.Point(2, 2).buffer(0.7, quad_segs=2))
BASIC = ts.PoissonLine(1.5), ts.PoissonVoronoi(1.5), ts.PoissonDelaunay(1.5)
ONCE = {"rng": 1, "workers": 1}
# A block, a dead end that misses it, a stretch that is drawn twice, a bridge and a side street.
STREETS = [
    [(0, 0), (100, 0), (200, 0), (200, 100), (100, 100), (0, 100), (0, 0)],
    [(100, 0), (100, 99.8)],
    [(20, 0.01), (60, 0.01)],
    [(200, 0), (300, 50), (150, 50)],
    [(0, 50), (-80, 50)],
    [(-80.2, 50), (-150, 50)],
]
HOMES = [(10, 5), (90, 60), (190, 95), (280, 30), (-100, 55), (120, -5), (30, 104)]
HASTY = {"effort": 0.002, "rng": 1}


def roads():
    return sn.Network.from_geodataframe(gpd.GeoSeries([shapely.LineString(line) for line in STREETS]))


def tessellations():
    for model in (*BASIC, ts.Nested(*BASIC[:2]), ts.Superposed(*BASIC[1:])):
        yield shapely.length(model.sample(RING, rng=1).cells).sum()
    yield shapely.length(ts.Irregular(ts.STIT(1, aligned=0.5), dead_ends=0.2).sample(RING, rng=1).edges).sum()
    for model in (*BASIC, ts.STIT(1)):
        yield shapely.length(ts.Superposed(model, model).palm("vertices", rng=2).within(1).edges).sum()
    for model in BASIC:
        yield shapely.area([*model.typical_cell(1, n=5), *model.zero_cell(1, n=5)]).sum()
    grid = np.mgrid[:3, :3].reshape(2, -1).T
    yield shapely.length(ts.voronoi(grid, RING).cells).sum()
    yield len(ts.laguerre([(1, 1), (3, 1), (2, 3), (2, 1.5), (2.1, 1.6)], [2, 2, 2, 0, 3], RING).cells)
    yield len(ts.delaunay(grid).cells)


def real_roads():
    for zones in ("euclidean", "network"):
        service = sn.serve(roads(), [(0, 20), (210, 60), (100, 30)], zones)
        yield service.lengths.mean()
        yield service.connect(HOMES).length.sum()
        yield service.load(HOMES)["load_customers"].sum()
    yield sn.serve(roads(), HOMES).zones.area.max()


def planning():
    with (
        mock.patch.multiple(road_cover, USUAL_STRETCHES=20, LEAST_IN_REACH=4),
        mock.patch.multiple(random_comparison, hubs_by_the_model=lambda *_: None),
        mock.patch.multiple(search, PRICINGS=2, SWEEPS=4, SWEEPS_WITH_CAPACITIES=4),
    ):
        yield sn.plan(roads(), 60, 0.8, customers=HOMES, n=2, **ONCE).covered_share
        yield sn.plan(roads(), 150, 0.8, n=2, **ONCE).covered_share
        yield sn.plan(roads(), count=2, customers=HOMES, **ONCE).mean_length
        yield sn.plan(roads(), count=2, customers=HOMES, capacity=3, **ONCE).mean_length
        crowd = {"customers": roads().random_points(24, rng=2), "sites": roads().random_points(20, rng=3)}
        yield sn.plan(roads(), 90, count=5, capacity=4, **crowd, **ONCE).covered_share
        yield len(sn.plan(roads(), 120, 0.9, capacity=4, **crowd, **ONCE).hubs)
    town = sn.Network.from_tessellation(BASIC[1].sample(ts.Box([14, 14]), rng=1))
    yield sn.fit(town, n=0).length_intensity


def designs():
    cabinet = {"name": "cabinet", "cost": 900, "capacity": 3, "reach_m": 150, "fibre_cost_per_m": 1, "split": 2}
    rules = {"trench": {"cost_per_m": 5}, "tiers": [cabinet, cabinet | {"name": "top", "capacity": 9, "reach_m": 900}]}
    result = sn.design(roads(), HOMES, [(0, 0)], rules=rules, **HASTY)
    yield from (result.cost["total"], result.lower_bound)
    rules |= {
        "drops": {"cost_per_m": 2, "in_total": True},
        "cables": {"cost_per_m": [1, 2, 3, 4, 5, 6], "closure_cost": 9},
    }
    result = sn.design(roads(), HOMES, rules=rules, built=sn.design(roads(), HOMES[:3], rules=rules, **HASTY), **HASTY)
    yield from (result.cost["total"], result.lower_bound, result.trenches["homes_at_risk"].sum())
    whole = sn.design(roads(), HOMES, rules=rules, **HASTY).cost["total"]
    result = sn.design(roads(), HOMES, rules=rules, phases=[0.6 * whole, 0.2 * whole], **HASTY)
    yield from (
        result.cost["total"],
        result.upper_bound,
        result.customers["extra_cost"].sum(),
        result.curve["cost"].sum(),
    )
    yield sn.steiner_tree(nx.cycle_graph(5), prizes={0: 2, 2: 3}, rng=1).size()
    grid = nx.grid_2d_graph(7, 7)
    nx.set_edge_attributes(grid, dict(zip(grid.edges, np.random.default_rng(1).random(84) + 2, strict=True)), "weight")
    yield sn.steiner_tree(grid, list(grid)[::5], rng=1).size("weight")


def subscriber_lines():
    for streets in BASIC:
        for hubs in ("edges", "vertices"):
            yield sn.SubscriberLineModel(streets, 12, hubs).path_lengths(3, **ONCE).mean()
    yield sn.SubscriberLineModel(BASIC[0], 2, zones="aggregated", subzones=2).typical_zone(rng=1).polygon.area
    yield sn.SubscriberLineModel(BASIC[0], 5).path_lengths(3, method="kernel", **ONCE).mean()


def gilbert_graphs():
    windows = [6, [4, 3], RING, roads()]
    models = [
        sn.GilbertModel(window, *rest) for window, *rest in zip(windows, (1, 1, 0.7, 0.01), (1, 1, 1, 40), strict=True)
    ]
    for model in (*models, sn.GilbertModel([3, 3], 1, torus=True)):
        for tail in ({"at_most": 2}, {"at_least": 25}):
            yield model.probability(**tail, method="particles", n=4, **ONCE).value
    square = models[1]
    with mock.patch.object(choosing, "MOST_RUNS_FOR_A_TILT", 100):
        for tail in ({"at_most": 5}, {"at_least": 25}):
            yield square.probability(**tail, tilt=1.2, n=5, **ONCE).value
    for name, most in (("max_degree", 3), ("largest_component", 5), ("triangles", 2), ("missing_edges", 40)):
        yield square.probability(name, at_most=most, method="conditional", n=5, **ONCE).value
    for size in (2, 3):
        yield square.probability("largest_clique", at_most=size, method="particles", n=4, **ONCE).value
    yield square.probability("isolated", at_most=2, n=5, **ONCE).value
    for name in ("forest", "planar", "connected"):
        yield sn.GilbertModel([4, 4], 1.8).probability(name, method="crude", n=12, **ONCE).value
    yield sn.GilbertModel([9, 9], 2).probability(at_most=450, method="crude", n=4, **ONCE).value
    yield sn.GilbertModel([8, 8], 1).probability(at_most=3, method="particles", n=64, **ONCE).value
    yield models[0].probability(at_most=1, method="symmetric", n=5, **ONCE).value
    repelling = sn.GilbertModel([3, 3], ts.StraussProcess(1, 0.5, 0.5))
    for name, threshold in (("edges", {"at_most": 7}), ("connected", {})):
        yield repelling.probability(name, **threshold, n=6, **ONCE).value
    yield models[0].probability(len, at_most=3, method="conditional", n=3, **ONCE).value


def large_gilbert_graphs():
    """The kernels that only runs with many devices reach, whose pilot runs would take minutes."""
    event = sn.GilbertModel([9, 9], 2)._event("edges", 400, None, None)
    devices = new_devices(event.space, event.most)
    rule = statistic_named("edges").rule(400)
    yield np.sum(grow(event.space, rule, devices, np.full(2, event.most), True, 120, 1, 0))
    yield particles._doubled(np.arange(12.0).reshape(2, 3, 2))[:, :3].sum()


def planted_gaps():
    """The kernel that keeps a gap open, without the pilot runs that lead to it."""
    event = sn.GilbertModel([4, 1.5], 3)._event("disconnected", None, None, None)
    pair = np.array([[[1.4, 0.1], [2.5, 0.1]]])
    sample = around_gaps(event, pair, lunes_of(event, pair), np.random.default_rng(1))
    yield from (sample.labels.sum(), sample.log_chance)


def grains():
    discs = sn.BooleanModel(0.3)
    for method in ("crude", "boxes", "explored", "splitting"):
        yield discs.escape_probability(2.5, method=method, n=8, **ONCE).value
    yield sn.BooleanModel(1e-4, stats.randint(1, 3)).escape_probability(2.5, method="splitting", n=4, **ONCE).value
    yield discs.connection_probability(
        shapely.Point(0, 0).buffer(1, quad_segs=1), (4, 3), RING, method="crude", n=9, **ONCE
    ).value
    yield discs.crossing_curve([6, 6], n=3, **ONCE).thresholds.sum()
    yield sn.BooleanModel(1e-6).escape_probability(3.9, method="splitting", n=640, **ONCE).log10_value
    for germs in (ts.PoissonProcess(1e-6), ts.PoissonProcess(lambda x, y: 2 + x / 9, 3), ts.ThomasCluster(1, 3, 0.3)):
        bricks = sn.GermGrainModel(germs, shapely.box(0, 0, 1, 0.3))
        yield bricks.crossing_probability([1.5, 1], method="splitting", n=64, **ONCE).value
    with mock.patch.dict(tori.SCALINGS, {dim: tori.SCALINGS[dim]._replace(radii=9, ratio=1.4) for dim in (2, 3)}):
        for model in (sn.GermGrainModel(ts.PoissonProcess(1), "segment"), sn.BooleanModel(1, dim=3)):
            yield model.critical_intensity(n=3, **ONCE).value
    radio = sn.LineOfSightModel(BASIC[1], connection_range=0.5)
    yield radio.crossing_curve("users", [4, 4], n=2, **ONCE).thresholds.sum()


def figures():
    with warnings.catch_warnings(action="ignore", category=sn.SpatialnetWarning):
        real = real_roads, planning, designs
        cases = tessellations, *real, subscriber_lines, gilbert_graphs, large_gilbert_graphs, planted_gaps, grains
        return {case.__name__: [float(figure) for figure in case()] for case in cases}


if __name__ == "__main__":
    print(json.dumps(figures()))
