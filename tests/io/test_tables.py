import shutil
import zipfile

import geopandas as gpd
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import spatialnet as sn
from spatialnet import limits

from helpers import ORIGIN, UTM, town


@pytest.fixture(scope="module")
def roads():
    return sn.Network.from_geodataframe(town())


def save(table, path):
    if path.suffix == ".parquet":
        table.to_parquet(path)
    elif path.suffix == ".csv":
        table.to_wkt().to_csv(path, index=False, sep=";")
    elif path.suffix == ".xlsx":
        table.to_wkt().to_excel(path, index=False)
    elif path.suffix == ".zip":
        (path.parent / "all" / "deep").mkdir(parents=True)
        table.to_file(path.parent / "all" / "deep" / "data.shp")
        shutil.make_archive(path.with_suffix(""), "zip", path.parent / "all")
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr("__MACOSX/deep/._data.shp", "resource fork")
    else:
        table.to_file(path)
    return path


FORMATS = ["gpkg", "shp", "zip", "geojson", "fgb", "parquet", "csv", "xlsx"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_road_formats(tmp_path, suffix):
    table = town().set_geometry(town().force_3d(12))
    roads = sn.read_roads(save(table, tmp_path / f"my röads.{suffix}"), crs=UTM, exclude={"Highway": ["TRUNK"]})
    assert (roads.length, roads.components, roads.crs) == (2100, 1, UTM)
    assert set(roads.to_geodataframe()["name"]) == set(town()["name"][:7])


@pytest.mark.parametrize("suffix", FORMATS)
def test_point_formats(tmp_path, roads, suffix):
    shapes = [shapely.box(*ORIGIN, *ORIGIN + 4), shapely.box(*ORIGIN + 100, *ORIGIN + 104)]
    table = gpd.GeoDataFrame({"ID": ["007", "7"]}, geometry=shapes, crs=UTM)
    hubs = sn.read_points(save(table, tmp_path / f"hubs.{suffix}"), roads)
    assert sn.serve(roads, hubs).hubs["distance_to_road"].to_dict() == {"007": 2, "7": 2}


def test_graphml_with_lists_and_straight_edges(tmp_path):
    graph = nx.MultiDiGraph(crs=UTM)
    graph.add_nodes_from((k, {"x": str(ORIGIN[0] + 60 * k), "y": str(ORIGIN[1])}) for k in range(3))
    graph.add_edges_from([(0, 1), (1, 0)], highway="residential")
    graph.add_edge(0, 1, highway="path", geometry=shapely.LineString(ORIGIN + [(0, 0), (30, 40), (60, 0)]).wkt)
    graph.add_edge(1, 2, highway="['trunk', 'primary']")
    nx.write_graphml(graph, tmp_path / "roads.graphml")
    assert sn.read_roads(tmp_path / "roads.graphml").length == 220
    assert sn.read_roads(tmp_path / "roads.graphml", exclude={"highway": "trunk"}).length == 160


def test_osm_xml_from_an_editor(tmp_path):
    nodes = "".join(f'<node id="{-k}" lat="50" lon="5.00{k}"/>' for k in range(1, 6))
    tags = ['k="highway" v="residential"', 'k="waterway" v="river"', 'k="railway" v="rail"', 'k="barrier" v="fence"']
    ways = "".join(
        f'<way id="{-k}"><nd ref="{-k}"/><nd ref="{-k - 1}"/><tag {tag}/></way>' for k, tag in enumerate(tags, 1)
    )
    (tmp_path / "map.osm").write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{nodes}{ways}</osm>')
    assert sn.read_roads(tmp_path / "map.osm").length == pytest.approx(71.7, abs=0.1)


def test_several_line_layers_need_a_choice(tmp_path):
    for name, rows in (("a", 8), ("b", 1)):
        town().iloc[:rows].to_file(tmp_path / "city.gpkg", layer=name)
    with pytest.raises(sn.InputError, match=r"several layers.*`layer`: a, b"):
        sn.read_roads(tmp_path / "city.gpkg")
    assert sn.read_roads(tmp_path / "city.gpkg", layer="b").length == 300


@pytest.mark.parametrize("suffix", ["csv", "geojson"])
@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_without_a_system_degrees_are_recognised_and_others_asked_for(tmp_path, suffix):
    degrees, metric = (table.set_crs(None, allow_override=True) for table in (town().to_crs(4326), town()))
    assert sn.read_roads(save(degrees, tmp_path / f"a.{suffix}")).length == pytest.approx(2400, rel=1e-3)
    with pytest.raises(sn.InputError, match=r"b\.\w+: it names no CRS.*`crs`"):
        sn.read_roads(save(metric, tmp_path / f"b.{suffix}"))
    assert sn.read_roads(tmp_path / f"b.{suffix}", crs=UTM).length == 2400


def test_broken_rows_are_left_out_and_named(tmp_path):
    table = town().to_wkt()
    table.loc[0, "geometry"] = "LINESTRING (1 2, 3"
    table.to_csv(tmp_path / "roads.csv", index=False)
    with pytest.warns(sn.SpatialnetWarning, match="1 road row .*: 0"):
        assert sn.read_roads(tmp_path / "roads.csv", crs=UTM).length == 2100


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_shapefile_without_its_code_page(tmp_path, encoding):
    town().to_file(tmp_path / "roads.shp", encoding=encoding)
    (tmp_path / "roads.cpg").unlink()
    assert sn.read_roads(tmp_path / "roads.shp").to_geodataframe()["name"][0] == "Rue 0é"


CLEAN = "id,name,x,y\n007,Café,500010.5,5600020.25\n010,Gare,500200,5600100\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *[(CLEAN, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")],
        *[(CLEAN.replace(",", separator), "utf-8") for separator in ("\t", "|", ", ", " ", " ; ")],
        *[(CLEAN.replace("\n", end), "utf-8") for end in ("\r\n", "\r", ",,\n", "\n,,,\n\n")],
        *[
            (CLEAN.replace("x,y", names), "utf-8")
            for names in (
                "X,Y",
                "Easting,Northing",
                "POINT_X,POINT_Y",
                "X (m),Y (m)",
                "xcoord,ycoord",
                "x_utm31,y_utm31",
            )
        ],
        (SEMICOLONS, "cp1252"),
        ("sep=;\n" + SEMICOLONS, "utf-8"),
        (SEMICOLONS.replace("5600020", "5.600.020").replace("500200", "500.200"), "utf-8"),
        (SEMICOLONS.replace("5600020", "5\u00a0600\u00a0020"), "utf-8"),
        (CLEAN.replace("500010.5", '"500010,5"'), "utf-8"),
        ("Cabinets, with x, y\nExported 2024\n\n" + CLEAN, "utf-8"),
        (CLEAN + "Total,,1000210.5,11200120.25\n", "utf-8"),
        (CLEAN.replace("500200", "５００２００"), "utf-8"),
        (CLEAN + "id,name,x,y\nTotal: 2\n", "utf-8"),
    ],
)
def test_a_table_gives_the_same_however_it_is_saved(tmp_path, roads, text, encoding):
    (tmp_path / "hubs.csv").write_bytes(text.encode(encoding))
    hubs = sn.read_points(tmp_path / "hubs.csv", roads)
    assert hubs["name"].to_dict() == {"007": "Café", "010": "Gare"}
    assert hubs.get_coordinates().to_numpy().tolist() == [[500010.5, 5600020.25], [500200, 5600100]]
    assert hubs.crs == UTM


@pytest.mark.parametrize(
    "text",
    [
        "lon,lat\n3.001,50.553",
        "Latitude;Longitude\n50,553;3,001",
        "LAT,LNG\n50.553° N,3.001° E",
        "decimalLatitude,decimalLongitude\n50°33'10.8\"N,3°0'3.6\"E",
        "x,y\n3.001,50.553",
        "WKT\nPOINT (3.001 50.553)",
    ],
)
def test_degrees_beside_metric_roads(tmp_path, roads, text):
    (tmp_path / "hubs.csv").write_text(text, encoding="utf-8")
    hubs = sn.read_points(tmp_path / "hubs.csv", roads)
    assert hubs.crs == "EPSG:4326"
    assert hubs.get_coordinates().to_numpy() == pytest.approx(np.array([[3.001, 50.553]]))


def test_wkt_in_the_first_column(tmp_path):
    town().to_wkt().iloc[:, ::-1].to_csv(tmp_path / "roads.csv", index=False)
    assert sn.read_roads(tmp_path / "roads.csv", crs=UTM).length == 2400


def test_one_stray_byte_spoils_no_other_name(tmp_path):
    (tmp_path / "hubs.csv").write_bytes("id,lon,lat\nTöölöntäti,3,50\n".encode() + "Café,3,50\n".encode("cp1252"))
    assert sn.read_points(tmp_path / "hubs.csv").index.tolist() == ["Töölöntäti", "Café"]


def test_other_alphabets(tmp_path):
    names = ["Шкаф на улице Ленина", "Центральная телефонная станция", "Северный район города"]
    pd.DataFrame({"name": names, "lon": 3, "lat": 50}).to_csv(tmp_path / "hubs.csv", encoding="cp1251", index=False)
    with pytest.warns(sn.SpatialnetWarning, match="not UTF-8"):
        assert sn.read_points(tmp_path / "hubs.csv").index.tolist() == names
    assert sn.read_points(tmp_path / "hubs.csv", encoding="cp1251").index.tolist() == names


def test_a_workbook_with_notes_a_title_and_padded_numbers(tmp_path, roads):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Cabinets"],
        [],
        [None, "ID", "X", "Y"],
        [None, 7, 500010.5, "5600020,25"],
        [],
        [None, "010", 500200, 5600100],
    ):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    book.save(tmp_path / "hubs.xlsx")
    assert sn.read_points(tmp_path / "hubs.xlsx", roads).geometry.y.to_dict() == {"007": 5600020.25, "010": 5600100}


def test_repeated_and_missing_ids_are_told_apart(tmp_path):
    (tmp_path / "hubs.csv").write_text("id,lon,lat\nA,3,50\nB,3,50\nA,3,50\n,3,50\n")
    with pytest.warns(sn.SpatialnetWarning, match="2 ids"):
        assert sn.read_points(tmp_path / "hubs.csv").index.tolist() == ["A", "B", "A (2)", "row 4"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("id,x,y\n", "no rows"),
        ("id,street\n1,High", r"no coordinates among its columns \(id, street\)"),
        ("id,x,y\n1,500010,5600020\n2,5000l0,5600020", "line 3 has '5000l0' in column x"),
        ("id,x,y\n1,500010,5,5600020,25", "line 2 has 5 cells"),
        ('id,x,y\n1,500010,5600020\n"2,500010,5600020\n3,500010,5600020', "never closed"),
        ("id,x,y\n1,5600020,500010", "swapped"),
        ("id,x,y\n1,150000,170000", "do not fall among the roads.*`crs`"),
        ("id,x,y\n1,,", "none of its rows has a position"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, roads, text, message):
    (tmp_path / "hubs.csv").write_text(text)
    with pytest.raises(sn.InputError, match=rf"hubs\.csv: .*{message}"):
        sn.read_points(tmp_path / "hubs.csv", roads)


@pytest.mark.parametrize("suffix", [*FORMATS, "graphml", "osm", "osm.pbf", "docx"])
def test_a_damaged_file_is_refused(tmp_path, suffix):
    (tmp_path / f"roads.{suffix}").write_bytes(np.random.default_rng(0).bytes(300))
    with pytest.raises(sn.InputError, match=rf"roads\.{suffix}: "):
        sn.read_roads(tmp_path / f"roads.{suffix}")


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("what", ["road segments", "bytes"])
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, suffix, what):
    monkeypatch.setitem(limits.LIMITS, what, 5)
    with pytest.raises(sn.InputError, match=f"{what} are more than the limit of 5"):
        sn.read_roads(save(town(), tmp_path / f"roads.{suffix}"), crs=UTM)
