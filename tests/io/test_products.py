import pytest

import spatialnet as sn

from files import LEGS, SHORTCUT, about, analyzed, longest_path, roads, said
from helpers import run

pytestmark = pytest.mark.usefixtures("here")


def saved(road, other):
    """The U with the columns of ``road``, and the shortcut with those of ``other``."""
    columns = {name: [road.get(name)] * 3 + [other.get(name)] for name in road | other}
    roads(*LEGS, SHORTCUT, **columns).to_file("roads.gpkg")
    return "roads.gpkg"


OVERTURE = {"subtype": "road", "class": "residential"}
TIGER = {"TLID": 1, "MTFCC": "S1400", "ROADFLG": "Y", "COUNTYFP": "001"}
GEOFABRIK = {"osm_id": "1", "code": 5122, "fclass": "residential"}
CONVERTED = {"osm_id": "1", "highway": "residential", "other_tags": '"lit"=>"yes"'}


@pytest.mark.parametrize(
    ("product", "road", "other", "thing"),
    [
        ("Overture", OVERTURE, {"subtype": "rail"}, "rail"),
        ("Overture", OVERTURE, {"subtype": "water"}, "ferry"),
        ("TIGER", TIGER, {"MTFCC": "R1011", "ROADFLG": "N"}, "rail"),
        ("TIGER", TIGER, {"MTFCC": "H3010", "ROADFLG": "N"}, "river or shore"),
        ("TIGER", {"mtfcc": "S1200"}, {"mtfcc": "L4165"}, "ferry"),
        ("TIGER", {"mtfcc": "S1200"}, {"mtfcc": "P0001"}, "boundary"),
        ("Geofabrik", GEOFABRIK, {"code": 6101, "fclass": "rail"}, "rail"),
        ("Geofabrik", GEOFABRIK, {"code": 8101, "fclass": "river"}, "river or shore"),
        ("OpenStreetMap", CONVERTED, {"other_tags": '"route"=>"ferry"'}, "ferry"),
        ("OpenStreetMap", CONVERTED, {"waterway": "stream"}, "river or shore"),
    ],
)
def test_what_a_product_marks_as_no_road_is_left_out_and_said(product, road, other, thing):
    network, warned = said(sn.read_roads, saved(road, other))
    assert network.length == 1100
    assert f"Left out 1 row that {product} does not mark as road ({thing} 1)" in warned


@pytest.mark.parametrize("columns", [{"class": "rail"}, {"type": "ferry"}, {"formOfWay": "Slip Road", "fictitious": 0}])
def test_other_tables_lose_nothing(columns):
    network, warned = said(sn.read_roads, saved(columns, columns))
    assert (network.length, warned) == (1400, "")


def test_keep_is_the_opposite_of_exclude():
    file = saved({"kind": "Street", "lanes": 2}, {"kind": "path"})
    for rule, length in (({"KIND": "street"}, 1100), ({"lanes": 2}, 1100), ({"kind": ["path", "steps"]}, 300)):
        assert sn.read_roads(file, keep=rule).length == length
        assert sn.read_roads(file, exclude=rule).length == 1400 - length
    with pytest.raises(sn.InputError, match="`keep` leaves no roads"):
        sn.read_roads(file, keep={"kind": "avenue"})


def test_keep_overrides_the_product_but_not_by_chance():
    summary = analyzed(saved(OVERTURE, {"subtype": "water"}), "--keep", "subtype=road,water")
    assert (longest_path(summary), summary["warnings"]) == (about(300), [])
    county = saved(TIGER, TIGER | {"MTFCC": "H3010", "ROADFLG": "N"})
    assert sn.read_roads(county, keep={"countyfp": "001"}).length == 1100
    assert sn.read_roads(county, keep={"mtfcc": ["S1400", "H3010"]}).length == 1400


def test_a_file_of_railways_is_refused_with_the_remedy():
    rail = GEOFABRIK | {"code": 6101, "fclass": "rail"}
    done = run("analyze", saved(rail, rail), "--random-hubs", 1, "-o", "out")
    assert done.exit_code == 2
    assert "nothing but 4 rows" in done.stderr and "--keep" in done.stderr


def test_the_summary_accounts_for_every_row():
    paths = [*LEGS, SHORTCUT, SHORTCUT, LEGS[0], [(50, 50), (60, 60)], SHORTCUT, SHORTCUT]
    kinds = ["street"] * 3 + ["ferry", "path", "street", "street", "street", "steps"]
    table = roads(*paths, id=list("abcdefghi"), subtype=["water" if kind == "ferry" else "road" for kind in kinds])
    table["class"] = kinds
    table.loc[7, "geometry"] = None
    table.to_parquet("segments.parquet")
    options = ["--keep", "subtype=road", "--keep", "id=a", "--exclude", "class=path,steps", "--largest-component"]
    summary = analyzed("segments.parquet", *options)
    assert summary["inputs"]["roads"] == {
        "file": "segments.parquet",
        "format": "Parquet",
        "product": "Overture",
        "layers": ["segments"],
        "crs": "EPSG:32631",
        "crs_name": "EPSG:32631",
        "id_column": "id",
        "rows_read": 9,
        "rows_used": 3,
        "left_out": {
            "not kept": 1,
            "excluded": 2,
            "no usable line": 1,
            "drawn twice or without length": 1,
            "on an island": 1,
        },
        "points": None,
    }
