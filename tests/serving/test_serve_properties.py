"""Random small networks on a lattice, full of loops, parallel edges and ties, against Shapely and NetworkX."""

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

import spatialnet as sn

from helpers import PlainRoads, network

point = st.tuples(st.integers(0, 5), st.integers(0, 5))
drawing = st.lists(st.lists(point, min_size=2, max_size=5, unique=True), min_size=1, max_size=5)
hub = st.tuples(st.integers(0, 10), st.integers(0, 10), st.sampled_from([0, 0, 0, 1, 2]))


@st.composite
def services(draw):
    roads = network(*draw(drawing), tolerance=0, join_crossings=draw(st.booleans()))
    hubs = np.array(draw(st.lists(hub, min_size=1, max_size=5)), float)
    try:
        service = sn.serve(roads, hubs[:, :2] / 2, draw(st.sampled_from(["euclidean", "network"])), weights=hubs[:, 2])
    except sn.InputError:
        assume(False)
    return service, hubs[:, :2] / 2, hubs[:, 2]


def planar(roads):
    """Whether no bridge is there, so that a point's coordinates say which road it is on."""
    return shapely.multilinestrings(roads.to_geodataframe().geometry).is_simple


@given(services())
def test_pieces_cover_the_roads_once(case):
    service, hubs, _ = case
    pieces, roads = service.segments, service.roads.to_geodataframe().union_all()
    assert pieces.length.sum() == pytest.approx(service.roads.length)
    assert pieces.length.to_numpy() == pytest.approx(pieces["road_length"])
    assert pieces.buffer(1e-7).union_all().covers(roads)
    assert roads.buffer(1e-7).covers(pieces.union_all())
    assert service.hubs["distance_to_road"].to_numpy() == pytest.approx(roads.distance(shapely.points(hubs)), abs=1e-9)


@given(services())
def test_hubs_and_lengths_are_those_of_networkx(case):
    service, _, weights = case
    assume(planar(service.roads))
    pieces, sites = service.segments, service.hubs.get_coordinates().to_numpy()
    fractions = np.array([0.01, 0.47, 0.99])
    probes = shapely.line_interpolate_point(pieces.geometry.to_numpy()[:, None], fractions, normalized=True).ravel()
    xy = shapely.get_coordinates(probes)
    by_road = PlainRoads(service.roads.to_geodataframe().geometry, [*sites, *xy]).distances(sites, xy)
    if service.rule == "network":
        score = by_road - weights[:, None]
    else:
        score = ((sites[:, None] - xy) ** 2).sum(axis=2) - weights[:, None] ** 2
    owner = (score <= score.min(axis=0) + 1e-9).argmax(axis=0)
    expected = by_road[owner, np.arange(len(xy))]
    reached = np.isfinite(expected)

    assert (pieces["reachable"].repeat(3) == reached).all()
    assert (pieces["hub"].repeat(3)[reached] == owner[reached]).all()
    at_slope_one = (pieces[["start_length"]].to_numpy() + fractions * pieces[["road_length"]].to_numpy()).ravel()
    assert at_slope_one[reached] == pytest.approx(expected[reached], abs=1e-6)

    customers = service.connect(probes)
    assert customers["length"].fillna(np.inf).to_numpy() == pytest.approx(expected, abs=1e-6)
    routes = customers["route"].to_numpy()[reached]
    assert shapely.length(routes) == pytest.approx(expected[reached], abs=1e-6)
    assert shapely.get_coordinates(shapely.get_point(routes, 0)) == pytest.approx(xy[reached])
    assert shapely.get_coordinates(shapely.get_point(routes, -1)) == pytest.approx(sites[owner[reached]])


@given(services())
def test_loads_are_what_the_routes_carry(case):
    service = case[0]
    assume(planar(service.roads))
    pieces = service.segments[service.segments["reachable"]]
    customers = service.connect(pieces.interpolate(0.7, normalized=True))
    routes = customers["route"].to_numpy()
    uses = shapely.dwithin(pieces.interpolate(0.4, normalized=True).to_numpy()[:, None], routes, 1e-9)
    same_hub = pieces["hub"].to_numpy(int)[:, None] == customers["hub"].to_numpy(int)
    loaded = service.load(pieces.interpolate(0.7, normalized=True)).loc[pieces.index]
    for kind, carried in (("load", uses & same_hub), ("transit", uses & ~same_hub)):
        assert loaded[f"{kind}_customers"].tolist() == carried.sum(axis=1).tolist()
        assert loaded[f"{kind}_length"].to_numpy() == pytest.approx(carried @ pieces["road_length"], abs=1e-9)
    middles = pieces["load_length"] - pieces["road_length"] / 2
    assert service.subtree_lengths.mean() == pytest.approx(np.average(middles, weights=pieces["road_length"]))


@given(services(), st.floats(0, 6))
def test_the_distribution_is_that_of_the_geometry(case, reach):
    service = case[0]
    served = service.roads.length - service.unreachable_length
    assert service.within(reach).length.sum() == pytest.approx(service.lengths.cdf(reach) * served, abs=1e-9)
    by_hub = [service.hubs["road_length"][hub] * lengths.cdf(reach) for hub, lengths in service.lengths_by_hub.items()]
    assert sum(by_hub) == pytest.approx(service.lengths.cdf(reach) * served, abs=1e-9)
    trees = service.to_networkx()
    assert nx.is_branching(trees)
    assert sum(edge["geometry"].length for *_, edge in trees.edges(data=True) if edge["served"]) == pytest.approx(
        served
    )


@given(services())
def test_zones_tile_the_area_and_hold_their_roads(case):
    service = case[0]
    zones, pieces = service.zones, service.segments[service.segments["reachable"]]
    assert zones.is_valid.all()
    assert zones.area.sum() == pytest.approx(zones.union_all().convex_hull.area)
    own_zone = zones.geometry[pieces["hub"].to_numpy(int)].to_numpy()
    assert shapely.dwithin(own_zone, pieces.interpolate(0.5, normalized=True).to_numpy(), 1e-3).all()
