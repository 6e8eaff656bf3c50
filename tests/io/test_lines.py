"""Which lines are roads, where they join, and how they run."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import spatialnet as sn
from spatialnet.io import layer

from files import CORNERS, LEGS, SHORTCUT, about, analyzed, dxf, dxf_at, longest_path, roads, said, write
from helpers import ORIGIN, UTM, lines, run

pytestmark = pytest.mark.usefixtures("here")
IN_TILES = ["--tile-size", 2, "--workers", 1]
whole_and_in_tiles = pytest.mark.parametrize("tiles", [[], IN_TILES], ids=["whole", "tiles"])
GEOD = Geod(ellps="WGS84")


@pytest.mark.parametrize(
    ("column", "road", "other", "thing"),
    [
        ("FEATURE_CODE_DESC", "Local", "Ferry Route", "ferry"),
        ("FEATURE36", "Major Arterial", "Minor Shoreline (Land locked)", "river or shore"),
        ("ROADCLASS", "Street", "Creek/Tributary", "river or shore"),
        ("descr", "Collector", "Hydro Line", "power line"),
        ("line_type", "road", "RAILROAD", "rail"),
        ("ST_TYPE", "Avenue", "Ferry Route", "ferry"),
        ("descr", "Street", "Railway", "rail"),
        ("Objektart", "Straße", "Eisenbahn", "rail"),
        ("nature", "Route à 1 chaussée", "Bac ou liaison maritime", "ferry"),
    ],
)
def test_a_citys_own_classes_mark_the_other_lines(column, road, other, thing):
    roads(*LEGS, SHORTCUT, **{column: [road] * 3 + [other]}).to_file("roads.gpkg")
    network, warned = said(sn.read_roads, "roads.gpkg")
    assert network.length == 1100 and f"its column {column} does not mark as road ({thing} 1)" in warned
    assert sn.read_roads("roads.gpkg", keep={column: [road, other]}).length == 1400


@pytest.mark.parametrize(
    ("column", "road", "other"),
    [
        ("FEATURE_NAME", "Main", "River"),
        ("ST_TYPE", "Ave", "Creek"),
        ("class", "Local", "Ferry Lane"),
        ("class", "Local", "Railway Crossing"),
        ("crossing_type", "none", "River"),
        ("source_layer", "local", "ferry"),
    ],
)
def test_a_street_that_is_named_after_a_river_stays(column, road, other):
    roads(*LEGS, SHORTCUT, **{column: [road] * 3 + [other]}).to_file("roads.gpkg")
    network, warned = said(sn.read_roads, "roads.gpkg")
    assert (network.length, warned) == (1400, "")


@pytest.mark.parametrize(
    "columns", [{"type": ["Ferry", "road", "road", "road"]}, {"end_date": ["2001-01-01", "", "", ""]}]
)
def test_a_first_part_without_any_road_is_left_out_in_tiles_too(columns, monkeypatch):
    monkeypatch.setattr(layer, "PART_ROWS", 1)
    roads(SHORTCUT, *LEGS, **columns).to_parquet("roads.parquet")
    assert longest_path(analyzed("roads.parquet")) == longest_path(analyzed("roads.parquet", *IN_TILES)) == about(1100)


def outline(name, corners):
    vertices = [(code, value) for corner in corners for code, value in zip((10, 20), ORIGIN + corner, strict=True)]
    return [(0, "LWPOLYLINE"), (8, name), (90, len(corners)), (70, 1), *vertices]


def test_outlines_in_a_drawing_are_no_roads():
    streets = [dxf_at("LINE", "C-01", *leg) for leg in LEGS]
    parcel = [CORNERS[0], CORNERS[3], (150, 100)]
    network, warned = said(sn.read_roads, write("a.dxf", dxf([*streets, outline("C-02", parcel)])), crs=UTM)
    assert network.length == 1100 and "The lines of C-02 are closed outlines" in warned
    assert sn.read_roads("a.dxf", crs=UTM, layer=["C-01", "C-02"]).length > 1400
    warned = said(sn.read_roads, write("b.dxf", dxf([*streets, outline("C-01", parcel)])), crs=UTM)[1]
    assert "1 closed line. All count as road" in warned


def overture(name, paths, at=None, **columns):
    """Segments with connectors at these fractions, by default at their ends."""
    fractions = at or [(0, 1)] * len(paths)
    connectors = [[{"connector_id": "c", "at": float(share)} for share in shares] for shares in fractions]
    table = roads(*paths, subtype="road", connectors=connectors, **columns).to_crs(4326)
    if name.endswith("parquet"):
        table.to_parquet(name)
    else:
        write(name, table.to_json())
    return name


each_format = pytest.mark.parametrize("name", ["a.parquet", "a.geojson"])


@each_format
@pytest.mark.parametrize(
    ("flags", "left"),
    [
        ([{"values": ["is_abandoned"], "between": None}], 0),
        ([{"values": ["is_bridge"], "between": [0.1, 0.2]}, {"values": ["is_under_construction"], "between": None}], 0),
        ([{"values": ["is_under_construction", "is_link"], "between": [0.25, 0.5]}], 225),
        ([{"values": ["is_abandoned"], "between": [0.0, 0.9]}, {"values": ["is_tunnel"], "between": None}], 30),
    ],
)
def test_overtures_unbuilt_roads_and_parts_are_left_out(name, flags, left):
    overture(name, [*LEGS, SHORTCUT], road_flags=[None] * 3 + [flags])
    network, warned = said(sn.read_roads, name)
    assert network.length == about(1100 + left) and "unbuilt" in warned
    keep = {"subtype": "road", "road_flags": ["is_abandoned", "is_under_construction"]}
    assert sn.read_roads(name, keep=keep).length == about(1400)


@each_format
@whole_and_in_tiles
@pytest.mark.parametrize(("at", "path"), [((0, 1), 1100), ((0, 0.1, 0.85, 1), 700), ((0, 0.3, 1), 700)])
def test_overtures_segments_join_only_at_connectors(name, tiles, at, path):
    """A link passes over both legs of the U. In the last case it was edited, so its connectors no longer tell."""
    legs = [[(0, 0), (0, 200), (0, 400)], LEGS[1], [(300, 400), (300, 200), (300, 0)]]
    link = [(-40, 200), (0, 200), (300, 200), (360, 200)]
    of_legs = (0, 1) if path == 1100 else (0, 0.5, 1)
    overture(name, [*legs, link], [of_legs, (0, 1), of_legs, at])
    assert longest_path(analyzed(name, *tiles)) == about(path)


def test_two_segments_that_cross_at_their_middles_stay_apart():
    cross = [[(-50, -50), (0, 0), (50, 50)], [(-50, 50), (0, 0), (50, -50)]]
    name = overture("a.parquet", cross * 2)
    assert (sn.read_roads(name).components, sn.read_roads(name, join_crossings=True).components) == (2, 1)
    assert sn.read_roads(name).length == about(200 * 2**0.5)


@whole_and_in_tiles
@pytest.mark.parametrize("unknown", [-1000, -9999, 9999, -3.4e38])
def test_an_unknown_height_parts_no_lines(unknown, tiles):
    table = roads()
    table.geometry = shapely.force_3d(table.geometry.array, [50, unknown, 51])
    table.to_file("roads.gpkg")
    assert longest_path(analyzed("roads.gpkg", "--use-heights", *tiles)) == about(1100)
    assert not analyzed("roads.gpkg", *tiles)["warnings"]


@given(
    st.tuples(st.sampled_from([-70.0, 12.0, 179.5]), st.floats(-65, 65)),
    st.tuples(st.floats(0.1, 3), st.floats(-2, 2)),
    st.sampled_from([4326, 3857]),
)
@settings(max_examples=25)
def test_a_long_link_follows_the_line_as_drawn(start, step, crs):
    ends = gpd.GeoSeries(shapely.points([(0, start[1]), (step[0], start[1] + step[1])]), crs=4326).to_crs(crs)
    along = gpd.GeoSeries(shapely.points(np.linspace(*ends.get_coordinates().to_numpy(), 1001)), crs=crs)
    lon, lat = along.to_crs(4326).get_coordinates().to_numpy().T
    places = gpd.GeoSeries(shapely.points((lon + start[0] + 180) % 360 - 180, lat), crs=4326).to_crs(crs)
    link = shapely.LineString(places.iloc[[0, -1]].get_coordinates())
    network = sn.Network.from_geodataframe(gpd.GeoSeries([link, link.reverse()], crs=crs))
    assert network.length == pytest.approx(GEOD.line_length(lon, lat), rel=0.002)
    assert sn.serve(network, places.iloc[[300, 500]]).hubs["distance_to_road"].max() < 0.05


def town_with_a_link(*far):
    """A U of 1,100 m in degrees, and a line from its tip."""
    town = roads().to_crs(4326)
    tip = shapely.get_coordinates(town.geometry.iloc[2])[-1]
    link = lines([tip, *(tip + offset for offset in far)]).set_crs(4326)
    gpd.GeoSeries([*town.geometry, *link.geometry], crs=4326).to_file("roads.gpkg")
    return GEOD.geometry_length(link.geometry[0]), tip + far[-1]


@whole_and_in_tiles
@pytest.mark.parametrize("far", [[(0, -1.5)], [(0, -1.5), (0.1, -3)]])
def test_a_far_end_is_no_stray_if_a_customer_stands_there(far, tiles):
    length, end = town_with_a_link(*far)
    summary = analyzed("roads.gpkg", *tiles, customers=write("far.csv", "lon,lat\n{},{}".format(*end)))
    assert (longest_path(summary), summary["problems"]["stray_vertex"]) == (about(1100 + length), 0)
    assert analyzed("roads.gpkg", *tiles)["road_length_m"] == about(1100)
    assert sn.read_roads("roads.gpkg", places=sn.read_points("far.csv")).length == about(1100 + length)


def test_a_plan_keeps_the_link_to_its_far_customer():
    length, end = town_with_a_link((0, -1.5))
    far = write("far.csv", "lon,lat\n{},{}".format(*end))
    done = run("plan", "roads.gpkg", "--customers", far, "--count", 1, "-o", "out", "--json")
    assert json.loads(done.stdout)["road_length_m"] == about(1100 + length)


def test_a_long_duct_follows_the_line_as_drawn():
    link = lines([(10, 50), (10.5, 50)]).set_crs(4326)
    tier = {"name": "cabinet", "cost": 1, "capacity": 9, "reach_m": 50_000, "fibre_cost_per_m": 0}
    rules = {"trench": {"cost_per_m": 50, "existing_cost_per_m": 1}, "tiers": [tier]}
    network = sn.Network.from_geodataframe(link)
    result = sn.design(network, [(10.5, 50)], [(10, 50)], rules=rules, existing=link, effort=0.01, rng=1)
    assert result.cost["trench"] == about(network.length)
