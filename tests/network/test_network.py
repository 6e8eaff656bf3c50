from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

import spatialnet as sn
from spatialnet import limits

from helpers import lines, network, on_earth, packaged, town

ROAD = [(0, 0), (100, 0)]


@pytest.mark.parametrize(
    ("paths", "length", "components"),
    [
        pytest.param([ROAD, ROAD[::-1], ROAD], 100, 1, id="drawn again"),
        pytest.param([ROAD, [(0, 0), (30, 0), (100, 0)]], 100, 1, id="drawn again with other vertices"),
        pytest.param([ROAD, [(130, 0), (60, 0)]], 130, 1, id="partly drawn again"),
        pytest.param([ROAD, [(20, 0.01), (60, -0.01)]], 100, 1, id="drawn again after rounding"),
        pytest.param([[(0, 0), (100, 0), (40, 0)]], 100, 1, id="doubles back"),
        pytest.param([ROAD, [(0, 2), (100, 2)]], 200, 2, id="dual carriageway"),
        pytest.param([ROAD, [(-9, 0), (-0.0, -0.0), (0, 9)]], 118, 1, id="minus zero"),
        pytest.param([ROAD, [(5, 5), (5, 5)]], 100, 1, id="zero length"),
        pytest.param([ROAD, [(50, 0), (50, 50)]], 150, 1, id="T"),
        pytest.param([ROAD, [(50, 0), (50, 50)], [(50, 0), (50, -50)]], 200, 1, id="two T at one point"),
        pytest.param([ROAD, [(50, 0.4), (50, 50)]], 150, 1, id="falls short"),
        pytest.param([ROAD, [(50, -0.4), (50, 50)]], 150, 1, id="overshoots"),
        pytest.param([ROAD, [(50, 0.6), (50, 50)]], 149.4, 2, id="falls too short"),
        pytest.param([ROAD, [(100.3, 0), (200, 0)]], 200, 1, id="ends miss"),
        pytest.param([ROAD, [(50, 0.3), (0, 50)], [(50, 0.4), (100, 50)]], 100 + 100 * 2**0.5, 1, id="two ends miss"),
        pytest.param([ROAD, [(50, -50), (50, 50)]], 200, 2, id="bridge"),
        pytest.param([ROAD, [(50, -50), (50, 0), (50, 50)]], 200, 2, id="bridge with a vertex above the road"),
        pytest.param([[(0, 0), (50, 0), (100, 0)], [(50, -50), (50, 0), (50, 50)]], 200, 1, id="crossroads"),
        pytest.param([[(0, 0), (9, 0), (9, 9), (0, 9), (0, 0)]], 36, 1, id="ring"),
        pytest.param([[(0, 0), (99.7, 0), (99.8, 0), (99.9, 0), (100, 0)]], 100, 1, id="short last steps"),
        pytest.param([[(0, 0), (0.3, 0)]], 0.3, 1, id="shorter than the tolerance"),
    ],
)
def test_where_lines_join(paths, length, components):
    for table in (lines(*paths), on_earth(lines(*paths[::-1]))):
        roads = sn.Network.from_geodataframe(table)
        assert (roads.length, roads.components) == (pytest.approx(length, abs=1e-3), components)


def test_a_ring_that_nearly_closes_is_closed():
    graph = network([(0, 0), (9, 0), (9, 9), (0, 9), (0, 0.2)]).to_networkx()
    assert (graph.number_of_nodes(), nx.number_of_selfloops(graph)) == (1, 1)


def test_crossings_are_counted_and_joined_on_request():
    star = [ROAD, [(50, -50), (50, 50)], [(0, -50), (100, 50)], [(80, -5), (80, 5)], [(10, -0.2), (10, 5)]]
    with pytest.warns(sn.SpatialnetWarning) as caught:
        network(*star)
    assert "shared vertex in 2 places" in str(caught[0].message)
    assert "4 separate pieces" in str(caught[1].message)
    graph = network(*star, join_crossings=True).to_networkx()
    assert sorted(degree for _, degree in graph.degree if degree > 1) == [3, 4, 6]


point = st.tuples(st.integers(0, 6), st.integers(0, 6))
drawings = st.lists(st.lists(point, min_size=2, max_size=4, unique=True), min_size=1, max_size=7)


@given(drawings)
def test_joining_all_crossings_gives_the_union(paths):
    roads = network(*paths, tolerance=0, join_crossings=True)
    union = shapely.union_all(shapely.linestrings([step for p in paths for step in pairwise(p)]), grid_size=1e-9)
    assert roads.length == pytest.approx(union.length)
    assert roads.components == shapely.get_num_geometries(union.buffer(1e-6))


@given(drawings, st.sampled_from([0.1, 0.5, 1.2]))
def test_edges_run_between_their_nodes_and_near_their_source_rows(paths, tolerance):
    table = lines(*[np.array(path) * 2.0 for path in paths])
    graph = sn.Network.from_geodataframe(table, tolerance=tolerance).to_networkx()
    for u, v, edge in graph.edges(data=True):
        ends = {(graph.nodes[w]["x"], graph.nodes[w]["y"]) for w in (u, v)}
        assert ends == {edge["geometry"].coords[0], edge["geometry"].coords[-1]}
        assert edge["length"] == pytest.approx(edge["geometry"].length)
        assert table.geometry[edge["source_row"]].buffer(3 * tolerance).covers(edge["geometry"])


def test_odd_rows_are_used_or_named():
    wkt = [
        "MULTILINESTRING Z ((0 0 1, 100 0 90), (100 0 3, 100 50 4))",
        "LINESTRING EMPTY",
        None,
        "POINT (1 1)",
        "GEOMETRYCOLLECTION (POINT (0 0), MULTILINESTRING ((0 0, 0 30)))",
        "LINESTRING (0 0, inf 3)",
    ]
    with pytest.warns(sn.SpatialnetWarning, match=r"4 road rows .*: b, c, d, f"):
        roads = sn.Network.from_geodataframe(gpd.GeoSeries.from_wkt(wkt, index=list("abcdef")))
    assert roads.to_geodataframe().groupby("source_row")["length"].sum().to_dict() == {"a": 150, "e": 30}


def test_curves_columns_and_system_survive_both_round_trips():
    table = on_earth(lines([(0, 0), (30, 40), (60, 0)], [(60, 0), (0, 0)], length=["long", "short"])).to_crs(4326)
    roads = sn.Network.from_geodataframe(table)
    edges = roads.to_geodataframe()
    assert edges.crs == table.crs
    assert edges.geom_equals_exact(table.geometry, 1e-9).all()
    assert edges["length_input"].tolist() == ["long", "short"]
    for again in (sn.Network.from_networkx(roads.to_networkx()), sn.Network.from_geodataframe(edges)):
        assert (again.length, again.crs) == (pytest.approx(160, rel=1e-3), table.crs)


def test_an_osmnx_graph_works_as_it_comes():
    import osmnx

    graph = osmnx.load_graphml(packaged("momepy", "datasets/nyc_graph.graphml"))
    expected = osmnx.graph_to_gdfs(graph, nodes=False).union_all().length
    both_ways = nx.MultiDiGraph(graph)
    for roads in (graph, both_ways, osmnx.project_graph(both_ways, to_latlong=True)):
        assert sn.Network.from_networkx(roads).length == pytest.approx(expected, rel=1e-3)


def test_plain_graphs_need_positions():
    assert sn.Network.from_networkx(nx.grid_2d_graph(3, 3)).length == 12
    with pytest.raises(sn.InputError, match="Node 0 has no position"):
        sn.Network.from_networkx(nx.path_graph(3))


def test_largest_component_is_the_one_with_most_road():
    roads = network([(0, 9), (1, 9), (2, 9), (3, 9)], ROAD, [(0, 0), (0, -9)])
    assert roads.largest_component().to_geodataframe()["source_row"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("lon", "lat", "reach", "crs"),
    [
        (5.5, 50.6, 0.1, 4326),
        (5.5, 50.6, 0.1, 3857),
        (9.7, 0.2, 0.1, 3857),
        (2.3, 48.8, 0.1, 4807),
        (-74, 40.7, 0.1, 2263),
        (12, 50, 0.1, 32631),
        (20, 69, 0.1, 3035),
        (10, 51, 5, 4326),
        (179.99, -16.8, 0.1, 4326),
        (179.99, -16.8, 0.1, 3857),
    ],
)
def test_lengths_are_geodesic_metres_in_any_system(lon, lat, reach, crs):
    tips = [(lon + reach * np.cos(a), lat + reach * np.sin(a)) for a in np.arange(0, 6, 0.8)]
    spokes = lines(*[np.linspace((lon, lat), tip, 30) for tip in tips]).set_crs(4326)
    expected = [Geod(ellps="WGS84").geometry_length(line) for line in spokes.geometry]
    given_as = spokes.to_crs(3832).to_crs(crs) if lon > 179 else spokes.to_crs(crs)
    edges = sn.Network.from_geodataframe(given_as).to_geodataframe()
    assert edges["length"].to_numpy() == pytest.approx(expected, rel=0.002)
    assert edges.crs == given_as.crs


def test_a_true_metric_system_is_used_as_it_is():
    assert sn.Network.from_geodataframe(town()).length == 2400


def test_roads_cut_at_the_180th_meridian_are_one_and_no_result_spans_the_globe():
    west, east = [(179.99, -16.8), (180, -16.8)], [(-180, -16.8), (-179.99, -16.81)]
    roads = sn.Network.from_geodataframe(lines(west, east).set_crs(4326), tolerance=0)
    service = sn.serve(roads, [(179.995, -16.8)])
    assert roads.components == 1
    for table in (service.zones, service.segments, service.connect([(-179.99, -16.81)])):
        parts = table.explode().bounds
        assert (parts["maxx"] - parts["minx"]).max() < 0.02
        assert table.is_valid.all()


def test_degrees_are_recognised_and_drawings_are_not_taken_for_them():
    with pytest.warns(sn.SpatialnetWarning, match="read as longitude and latitude"):
        roads = sn.Network.from_geodataframe(town().to_crs(4326).set_crs(None, allow_override=True))
    assert roads.length == pytest.approx(2400, rel=1e-3)
    assert network([(10, 10), (20, 10)]).length == 10


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (lines(ROAD), {"tolerance": -1}, "tolerance"),
        (lines(ROAD), {"tolerance": float("nan")}, "tolerance"),
        (lines(ROAD), {"crs": "EPSG:0"}, "not a known CRS"),
        (lines(), {}, "no lines"),
        (lines([(1, 1), (1, 1)]), {}, "zero length"),
        (lines([(0, 0), (60, 60)], [(60, 0), (0, 60)]).set_crs(4326), {}, "spread too far"),
        (town().set_crs(4326, allow_override=True), {}, "not possible in WGS 84"),
        ("roads.gpkg", {}, "must be a GeoDataFrame"),
    ],
)
def test_bad_roads_are_refused(table, options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.Network.from_geodataframe(table, **options)


def test_too_many_segments_are_refused(monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "road segments", 20)
    with pytest.raises(sn.InputError, match="24 road segments are more than the limit of 20"):
        sn.Network.from_geodataframe(town())


def test_random_points_are_uniform_along_the_roads():
    points = network([(0, 0), (10, 0), (100, 0)], [(0, 5), (300, 5)]).random_points(20_000, rng=1)
    assert (points.y == 0).mean() == pytest.approx(0.25, abs=4 * 0.0031)
    assert points.x[points.y == 0].mean() == pytest.approx(50, abs=4 * 0.41)
