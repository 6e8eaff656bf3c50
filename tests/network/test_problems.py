"""What the problems layer marks, and what warns."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import spatialnet as sn

from files import CORNERS, LEGS, about, analyzed, longest_path, points, roads, said
from helpers import ORIGIN, SHARED, UTM, lines, needs_shared, network

pytestmark = pytest.mark.usefixtures("here")


def marked():
    """Each problem's kind, place, ids and size."""
    layer = gpd.read_file("out/results.gpkg", layer="problems").fillna({"other_id": "", "size_m": -1})
    places = (layer.to_crs(UTM).get_coordinates() - ORIGIN).round(1).to_numpy().tolist()
    return list(zip(layer["kind"], map(tuple, places), layer["id"], layer["other_id"], layer["size_m"], strict=True))


def saved(table, name="roads.gpkg"):
    table.to_file(name)
    return name


def test_clean_roads_have_an_empty_layer():
    summary = analyzed(saved(roads()))
    assert (marked(), summary["warnings"], set(summary["problems"].values())) == ([], [], {0})


def test_crossings_gaps_and_islands():
    side_roads = [
        [(0, 400), (-50, 400), (-50, 300), (50, 300)],
        [(80, 100), (0.25, 100)],
        [(300, 400), (350, 400), (350, 200), (302, 200)],
        [(100, 200), (160, 200)],
        [(300, -0.25), (300, -50)],
    ]
    summary = analyzed(saved(roads(*LEGS, *side_roads)))
    found = marked()
    crossing = found.pop(1)
    assert (*crossing[:2], set(crossing[2:4])) == ("crossing", (0, 300), {"0", "3"})
    assert found == [
        ("island", (130, 200), "6", "", 60),
        ("gap_open", (302, 200), "5", "2", 2),
        ("gap_closed", (0.2, 100), "4", "0", 0.25),
        ("gap_closed", (300, 0), "2", "7", 0.25),
    ]
    assert [summary["problems"][kind] for kind in ("island", "crossing", "gap_open", "gap_closed")] == [1, 1, 1, 2]
    analyzed("roads.gpkg", "--largest-component", "--join-crossings")
    assert [kind for kind, *_ in marked()] == ["island", "gap_open", "gap_closed", "gap_closed"]


@pytest.mark.parametrize(
    "columns",
    [
        {"bridge": ["T", "F"], "layer": [1, 0]},
        {"bridge": [True, None]},
        {"highway": "primary", "layer": ["-1", None]},
        {"other_tags": ['"tunnel"=>"yes"', None]},
        {"road_flags": [[{"values": ["is_bridge"], "between": None}], None]},
        {"structure": ["Road In Tunnel", None]},
    ],
)
def test_columns_that_say_bridge_or_tunnel_keep_a_near_miss_open(columns):
    paths = [(0, 0), (100, 0)], [(50, 0.3), (50, 50)]
    assert sn.Network.from_geodataframe(lines(*paths, **columns)).components == 2


@pytest.mark.parametrize(
    "columns", [{"Layer": ["0", "1"]}, {"road_flags": [[{"values": ["is_bridge"], "between": [0.8, 0.9]}], None]}]
)
def test_columns_that_only_seem_to_do_so_do_not(columns):
    assert sn.Network.from_geodataframe(lines([(0, 0), (100, 0)], [(50, 0.3), (50, 50)], **columns)).components == 1


def overpass(height):
    """A road that crosses itself at (200, 0), where all four lines end: 1,200 m over the bridge, and else 400 m."""
    flat = [
        [(0, 0), (200, 0)],
        [(200, 0), (400, 0)],
        [(400, 0), (400, 200), (200, 200), (200, 0)],
        [(200, 0), (200, -200)],
    ]
    table = roads(*flat)
    if height is None:
        return table.assign(F_ZLEV=[0, 1, 0, 0], T_ZLEV=[1, 0, 0, 0])
    xyz, line = shapely.get_coordinates(table.geometry.force_3d(100), include_z=True, return_index=True)
    xyz[1:3, 2] += height
    return table.set_geometry(shapely.linestrings(xyz, indices=line), crs=UTM)


@pytest.mark.parametrize("height", [7, -7, None])
def test_lines_joined_at_different_heights_warn_and_the_remedy_works(height):
    file, homes = saved(overpass(height)), saved(points((200, -200)), "homes.gpkg")
    summary = analyzed(file, customers=homes)
    assert longest_path(summary) == about(400)
    assert "different heights in 1 place" in summary["warnings"][0] and "--use-heights" in summary["warnings"][0]
    assert marked() == [("different_heights", (200, 0), "0", "2", 7 if height else -1)]
    summary = analyzed(file, "--use-heights", customers=homes)
    assert (longest_path(summary), summary["warnings"], marked()) == (about(1200), [], [])


def test_heights_that_nearly_agree_are_one():
    assert said(sn.Network.from_geodataframe, overpass(1.5))[1] == ""


@given(st.lists(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=2, max_size=4), min_size=1, max_size=6))
def test_with_any_heights_every_edge_has_a_length_and_no_road_is_lost(paths):
    paths = [10.0 * np.array(path) for path in [*paths, [(0, 0, 0), (0, 1, 0)]]]
    edges = network(*paths, use_heights=True).to_geodataframe()
    assert (edges["length"] > 0).all()
    assert edges.union_all().buffer(0.01).covers(lines(*paths).force_2d().pipe(lambda s: s[s.length > 0]).union_all())


@pytest.mark.parametrize("crs", [UTM, 4326, 3857])
@pytest.mark.parametrize("stray", [(0, 0), (1e8, 1e9)])
@pytest.mark.parametrize("position", [0, 1, 2])
def test_a_vertex_that_cannot_be_meant_is_left_out_and_named(crs, stray, position):
    table = roads().to_crs(crs)
    table.loc[2, "geometry"] = shapely.LineString(np.insert(table.geometry[2].coords, position, stray, axis=0))
    summary = analyzed(saved(table))
    assert (summary["road_length_m"], longest_path(summary)) == (about(1100), about(1100))
    [warning] = summary["warnings"]
    assert "stray vertices" in warning and "rows: 2." in warning
    assert [(kind, row) for kind, _, row, *_ in marked()] == [("stray_vertex", "2")]


def test_a_spike_is_kept_and_named():
    summary = analyzed(saved(roads(LEGS[0], [CORNERS[1], (150, 5400), CORNERS[2]], LEGS[2])))
    assert "count as road" in summary["warnings"][0]
    assert marked() == [("stray_vertex", (150, 5400), "1", "", pytest.approx(5002, rel=1e-3))]


@pytest.mark.parametrize(
    "paths",
    [
        [[(0, 0), (50_000, 0)]],
        [[(0, 0), (9000, 0), (9000, 9000)], [(0, 0), (0, 9000)]],
        [*LEGS, [(0, 0), (0, -30_000)], [(0, -30_000), (100, -30_000)]],
    ],
    ids=["one long road", "a coarse map", "the road to the next village"],
)
def test_long_straight_roads_are_no_strays(paths):
    assert said(sn.Network.from_geodataframe, roads(*paths))[1] == ""


def test_a_row_on_another_continent_is_named():
    table = roads(*LEGS, LEGS[0]).to_crs(4326)
    table.loc[3, "geometry"] = shapely.LineString([(-70, -30), (-70, -30.001)])
    table.loc[2, "geometry"] = shapely.LineString([(80, -30), (80, -30.001)])
    with pytest.raises(sn.InputError, match=r"spread too far.*rows: 2, 3"):
        sn.Network.from_geodataframe(table)


@needs_shared
@pytest.mark.parametrize(
    "file", [*SHARED.glob("roads/*.parquet"), *SHARED.glob("towns/*.parquet")], ids=lambda f: f.stem
)
def test_real_roads_have_no_strays(file):
    assert "stray" not in said(sn.read_roads, file)[1]


@pytest.mark.parametrize(("column", "value"), [("tunnel", "yes"), ("bridge", "yes"), ("highway", "motorway")])
def test_a_point_that_moves_off_its_street_warns_and_the_remedy_works(column, value):
    file = saved(roads(*LEGS, [(0, 0), (15, 0), (15, 350), (200, 200)], **{column: [None] * 3 + [value]}))
    hubs = saved(points((12, 200), id=["K1"]), "hubs.gpkg")
    homes = saved(points((0, 300), (15, 100), (170, 215), id=["at a street", "on it", "no street near"]), "homes.gpkg")
    summary = analyzed(file, hubs=hubs, customers=homes)
    [warning] = summary["warnings"]
    assert (
        warning.startswith(f"hubs.gpkg: 1 hub moved onto a {value.replace('yes', column)}") and "--exclude" in warning
    )
    assert marked() == [("moved_off_street", (12, 200), "K1", "3", 3)]
    assert analyzed(file, "--exclude", f"{column}={value}", hubs=hubs, customers=homes)["warnings"] == []


def test_points_that_move_far_warn():
    hubs = saved(points((0, 0), (-300, 50), id=["K1", "K2"]), "hubs.gpkg")
    homes = saved(points((-240, 9), (900, 9), (2300, 9), id=list("abc")), "homes.gpkg")
    summary = analyzed(saved(roads()), hubs=hubs, customers=homes)
    assert [(kind, label, size) for kind, _, label, _, size in marked()] == [
        ("moved_far", "K2", 300),
        ("moved_far", "b", 600),
        ("moved_far", "c", 2000),
    ]
    of_hubs, unconnected, of_homes = summary["warnings"]
    assert of_hubs.startswith("hubs.gpkg: 1 hub moved more than 250 m") and ": K2. That distance" in of_hubs
    assert of_homes.startswith("homes.gpkg: 1 customer moved more than 250 m") and ": b. That distance" in of_homes
    assert "Left unconnected: 1" in unconnected
