"""Ids, values, text and CRSs arrive as they were saved, and what cannot arrive is reported."""

import json
import re
import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely
import xlwt
from pyarrow import parquet

import spatialnet as sn

from files import (
    CORNERS,
    LEGS,
    about,
    analyzed,
    degrees,
    dxf,
    dxf_at,
    kml,
    placemark,
    points,
    roads,
    said,
    write,
    zipped,
)
from helpers import ORIGIN, UTM, run

pytestmark = pytest.mark.usefixtures("here")
THREE = [(0, 0), (0, 100), (0, 200)]


def feature(shape, **more):
    geometry = {"type": "LineString", "coordinates": [degrees(p) for p in shape]}
    if len(shape) == 1:
        geometry = {"type": "Point", "coordinates": degrees(shape[0])}
    return {"type": "Feature", "properties": {}, "geometry": geometry, **more}


def collection(features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


@pytest.mark.parametrize(
    ("key", "values", "columns", "ids"),
    [
        ("id", [207, 1, 3], {}, [1, 3, 207]),
        ("cabinet_id", [207, 1, 3], {"name": list("abc")}, [1, 3, 207]),
        ("fid", [207, 1, 3], {"status": list("abc")}, [1, 3, 207]),
        ("fid", [207, 1, 3], {"name": list("abc")}, list("bca")),
        ("id", [1, 2, 3], {"name": list("abc")}, list("abc")),
    ],
)
def test_ids_held_as_a_geopackage_key(key, values, columns, ids):
    points(*THREE, **{key: values}, **columns).to_file("hubs.gpkg", FID=key)
    assert sn.read_points("hubs.gpkg").index.tolist() == ids


@pytest.mark.parametrize("ids", [[207, 1, 3], [0, 1, 2], [-5, 2**40, 7], ["K7", "007", "7"], ["K7", 8, 9]])
@pytest.mark.parametrize("as_lines", [False, True])
def test_ids_held_as_geojson_feature_ids(ids, as_lines):
    features = [feature([point], id=number) for point, number in zip(THREE, ids, strict=True)]
    text = "\n".join(map(json.dumps, features)) if as_lines else collection(features)
    assert list(map(str, sn.read_points(write("hubs.geojson", text)).index)) == list(map(str, ids))


def test_row_numbers_as_feature_ids_yield_to_a_name():
    text = points(*THREE, name=list("abc")).to_json(to_wgs84=True)
    assert sn.read_points(write("hubs.geojson", text)).index.tolist() == list("abc")


@pytest.mark.parametrize(
    "index", [pd.Index([207, 1, 3]), pd.RangeIndex(5, 8, name="id"), pd.Index(list("xyz"), name="k")]
)
def test_ids_held_as_the_index_of_a_parquet_file(index):
    points(*THREE, status=list("abc")).set_index(index).to_parquet("hubs.parquet")
    assert sn.read_points("hubs.parquet").index.tolist() == index.tolist()


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "fgb", "parquet"])
def test_whole_numbers_and_booleans_with_gaps_and_a_column_named_geometry(suffix):
    columns = {"ref": [2**53 + 1, None, 7], "live": [True, None, False], "geometry": ["wall", "pole", None]}
    table = pa.table(columns | {"shape": shapely.to_wkb(points(*THREE).geometry.to_numpy())})
    if suffix == "parquet":
        parquet.write_table(table, "hubs.parquet")
    else:
        options = {"SPATIAL_INDEX": "NO"} if suffix == "fgb" else {}
        pyogrio.write_arrow(table, f"hubs.{suffix}", geometry_name="shape", geometry_type="Point", crs=UTM, **options)
    roads().to_file("roads.gpkg")
    analyzed("roads.gpkg", hubs=f"hubs.{suffix}")
    written = pyogrio.read_arrow("out/results.gpkg", layer="hubs")[1].to_pydict()
    assert written["hub"] == [str(2**53 + 1), "row 2", "7"]
    assert [repr(written[name]) for name in ("ref", "live", "geometry_input")] == list(map(repr, columns.values()))


POLISH = ["Łódź", "Świdnica", "Żory"]


@pytest.mark.parametrize("header_byte", [0x00, 0x03, 0x57, 0xC8])
@pytest.mark.parametrize(("saved_in", "option"), [("utf-8", None), ("utf-8", "cp1250"), ("cp1250", "cp1250")])
def test_a_shapefile_without_a_cpg_file_whatever_its_header_byte(header_byte, saved_in, option):
    points(*THREE, name=POLISH, **{"właz": POLISH}).to_file("hubs.shp", encoding=saved_in)
    Path("hubs.cpg").unlink()
    with Path("hubs.dbf").open("r+b") as file:
        file.seek(29)
        file.write(bytes([header_byte]))
    hubs, warned = said(sn.read_points, "hubs.shp", encoding=option)
    assert (hubs.index.tolist(), hubs["właz"].tolist(), warned) == (POLISH, POLISH, "")
    if header_byte == 0xC8:  # It names cp1250.
        assert sn.read_points("hubs.shp").index.tolist() == POLISH


@pytest.mark.parametrize(("saved_in", "option"), [("utf-8", None), ("cp1250", "cp1250")])
def test_the_text_of_a_drawing(saved_in, option):
    labels = [dxf_at("TEXT", "0", at, more=[(40, 1), (1, name)]) for at, name in zip(THREE, POLISH, strict=True)]
    assert sn.read_points(write("hubs.dxf", dxf(labels), saved_in), crs=UTM, encoding=option).index.tolist() == POLISH


def test_a_guessed_code_page_is_said_and_a_stale_cpg_file_is_overruled():
    points(*THREE, name=["Café", "Été", "c"]).to_file("hubs.shp", encoding="cp1252")
    write("hubs.cpg", "UTF-8")
    hubs, warned = said(sn.read_points, "hubs.shp")
    assert (hubs.index.tolist(), "hubs.shp: Its text is not UTF-8" in warned) == (["Café", "Été", "c"], True)


@pytest.mark.parametrize("srs_id", [-1, 0])
def test_an_undefined_crs_is_none(srs_id):
    table = roads().set_geometry(roads().translate(480_000, -5_400_000))
    table.to_file("feet.gpkg")
    with closing(sqlite3.connect("feet.gpkg")) as database, database:
        for name in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"UPDATE {name} SET srs_id = {srs_id}")
    assert sn.read_roads("feet.gpkg", crs="EPSG:2263").length == about(1100 * 0.3048)
    with pytest.raises(sn.InputError, match="names no CRS"):
        sn.read_roads("feet.gpkg")


def test_a_geographic_crs_applies_to_longitude_and_latitude_but_not_to_our_own():
    in_ed50 = points((0, 200)).to_crs(4230).get_coordinates().set_axis(["lon", "lat"], axis=1)
    in_ed50.to_csv("hubs.csv", index=False)
    roads().to_file("roads.gpkg")
    for hubs, output in (("hubs.csv", "out"), ("out/hubs.csv", "again")):
        run("analyze", "roads.gpkg", "--hubs", hubs, "--crs", "EPSG:4230", "-o", output)
        placed = gpd.read_file(f"{output}/results.gpkg", layer="hubs")
        assert placed.get_coordinates().to_numpy()[0] - ORIGIN == pytest.approx([0, 200], abs=0.1)
    assert sn.read_points("hubs.csv", crs=UTM).crs == "EPSG:4326"


@pytest.mark.parametrize("start", ["", "\x1e"])
def test_geojson_lines_that_are_cut_short_or_broken(start):
    records = [start + json.dumps(feature(leg)) for leg in LEGS]
    assert said(sn.read_roads, write("roads.geojsonl", "\n".join(records)))[1] == ""
    for broken, line in (([*records[:2], records[2][:60]], 3), ([records[0], records[2][:60], records[1]], 2)):
        network, warned = said(sn.read_roads, write("roads.geojsonl", "\n".join(broken)))
        assert network.length == about(700)
        assert f"cut short or broken: 1 line could not be read, at line {line}." in warned


def test_an_arcgis_download_that_hit_the_limit():
    esri = {
        "geometryType": "esriGeometryPolyline",
        "spatialReference": {"wkid": 32631},
        "fields": [{"name": "OBJECTID", "type": "esriFieldTypeOID"}],
        "features": [{"attributes": {"OBJECTID": 1}, "geometry": {"paths": [(ORIGIN + CORNERS).tolist()]}}],
    }
    limit, features = {"exceededTransferLimit": True}, [feature(CORNERS)]
    for text in (json.dumps(esri | limit), collection(features, **limit), collection(features, properties=limit)):
        network, warned = said(sn.read_roads, write("query.json", text))
        assert (network.length, "stopped at its transfer limit" in warned) == (about(1100), True)
    assert said(sn.read_roads, write("query.json", json.dumps(esri | {"exceededTransferLimit": False})))[1] == ""


def test_pages_and_loose_features_in_one_file():
    features = [feature(leg) for leg in LEGS]
    for text in (
        collection(features[:2]) + "\n" + collection(features[2:]),
        json.dumps(features, indent=1),
        json.dumps(feature(CORNERS)["geometry"]),
        collection(features).replace("]}}]", "]}},]"),
    ):
        network, warned = said(sn.read_roads, write("roads.json", text))
        assert (network.length, warned) == (about(1100), "")


def test_features_that_gdal_skips_are_reported():
    features = [feature(LEGS[0]), feature(LEGS[1]), feature(LEGS[2], type="Featuer")]
    assert "Skipped 1 feature of 3" in said(sn.read_roads, write("roads.geojson", collection(features)))[1]

    points(*THREE, name=list("abc")).to_file("hubs.shp")
    Path("hubs.dbf").write_bytes(Path("hubs.dbf").read_bytes().replace(b" c ", b"*c "))
    assert "Skipped 1 feature of 3" in said(sn.read_points, "hubs.shp")[1]


@pytest.mark.parametrize(
    "name",
    [
        f"r.{ending}"
        for ending in ["shp", "dbf", "gpkg", "fgb", "geojson", "gml", "kml", "mif", "tab", "parquet", "zip", "dxf"]
    ],
)
def test_a_file_that_is_cut_short_is_never_read_in_silence(name):
    table = roads(*([(0, k), (0, k + 1)] for k in range(400)), name=[f"Street {k}" for k in range(400)])
    table.to_parquet("r.parquet")
    table.to_file("r.shp")
    zipped("r.zip", "r.parquet")
    if not Path(name).exists():
        driver = {"r.kml": "KML", "r.mif": "MapInfo File", "r.tab": "MapInfo File"}.get(name)
        (table[["geometry"]] if name == "r.dxf" else table).to_file(name, driver=driver)
    cut = Path(name.replace(".tab", ".map"))
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 4 // 5])
    try:
        message = said(sn.read_roads, name, crs=UTM)[1]
    except sn.InputError as error:
        message = str(error)
    assert re.search(rf"{name}: .*(Check that it is whole|Skipped \d+ features)", message)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<!DOCTYPE html><html><body>504</body></html>", "web page"),
        (b'{"error": {"code": 400, "message": "Invalid query"}}', "Invalid query"),
        (b"AC1032\x00\x00\x00", "Save it as DXF"),
        (b"7z\xbc\xaf\x27\x1c\x00", "Unpack it first"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "no format that is read"),
        (b'{"name": "settings"}', "no layer holds the roads"),
        (b'{"type": "FeatureCollection", "features": []}', "holds no features"),
    ],
)
def test_a_whole_file_is_never_called_damaged(content, message):
    Path("download").write_bytes(content)
    with pytest.raises(sn.InputError, match=message) as refusal:
        sn.read_roads("download")
    assert "whole" not in str(refusal.value)


def half_circle(form):
    """A half circle of radius 200 m as a compound curve, between two straight lines of 100 m."""
    arc, first, last = (
        ORIGIN + path for path in ([(100, 0), (300, 200), (500, 0)], [(0, 0), (100, 0)], [(500, 0), (600, 0)])
    )
    if form == "wkt":
        listed = ", ".join(f"{x} {y}" for x, y in arc)
        return [
            shapely.LineString(first).wkt,
            f"COMPOUNDCURVE (CIRCULARSTRING ({listed}))",
            shapely.LineString(last).wkt,
        ]
    curve = struct.pack("<BII", 1, 9, 1) + struct.pack("<BII6d", 1, 8, 3, *arc.ravel())
    cells = [shapely.LineString(first).wkb, curve, shapely.LineString(last).wkb]
    return [cell.hex() for cell in cells] if form == "hex" else cells


@pytest.mark.parametrize("name", ["wkt.csv", "hex.csv", "wkt.parquet", "hex.parquet", "wkb.parquet", "wkb.gpkg"])
def test_curves(name):
    table = pa.table({"id": [1, 2, 3], "shape": half_circle(Path(name).stem)})
    if name.endswith("csv"):
        table.to_pandas().to_csv(name, index=False)
    elif name.endswith("parquet"):
        parquet.write_table(table, name)
    else:
        pyogrio.write_arrow(table, name, geometry_name="shape", geometry_type="Unknown", crs=UTM)
    network, warned = said(sn.read_roads, name, crs=UTM)
    assert (network.length, network.components, warned) == (pytest.approx(200 + 200 * np.pi, rel=2e-5), 1, "")


@pytest.mark.parametrize("prefix", ["", "\\x"])
def test_postgis_hex_carries_its_crs(prefix):
    cells = shapely.to_wkb(shapely.set_srid(roads().geometry.to_numpy(), 32631), hex=True, include_srid=True)
    network = sn.read_roads(write("dump.csv", "gid,the_geom\n" + "".join(f"1,{prefix}{cell}\n" for cell in cells)))
    assert (network.length, network.crs) == (1100, UTM)


def test_geoarrow_parquet():
    roads().to_parquet("roads.parquet", geometry_encoding="geoarrow")
    assert sn.read_roads("roads.parquet").length == 1100


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="this Arrow cannot write Parquet's geometry type")
@pytest.mark.parametrize("crs", [UTM, "OGC:CRS84"])
def test_parquet_with_its_own_geometry_type(crs):
    class Wkb(pa.ExtensionType):
        def __init__(self):
            super().__init__(pa.binary(), "geoarrow.wkb")

        def __arrow_ext_serialize__(self):
            return json.dumps({"crs": crs}).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, *_):
            return cls()

    cells = Wkb().wrap_array(pa.array(shapely.to_wkb(roads().to_crs(crs).geometry.to_numpy())))
    parquet.write_table(pa.table({"shape": cells}), "roads.parquet", store_schema=False)
    assert "Geometry" in str(parquet.read_metadata("roads.parquet").schema.column(0).logical_type)
    network, warned = said(sn.read_roads, "roads.parquet")
    assert (network.length, network.crs, warned) == (about(1100), crs, "")


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_other_workbooks(suffix):
    table = pd.DataFrame({"id": ["007", "Café"], "ports": [96, 48], "lon": [3.5, 3.25], "lat": [50.5, 50.0]})
    if suffix == "ods":
        pyogrio.write_dataframe(table, "hubs.ods")
    else:
        book = xlwt.Workbook()
        book.add_sheet("Notes").write(0, 0, "Exported on Monday")
        sheet = book.add_sheet("Sites")
        for (i, j), value in np.ndenumerate(np.array([table.columns, *table.to_numpy()], object)):
            sheet.write(i + 2, j + 1, value)
        book.save("hubs.xls")
    name = f"hubs.{suffix}"
    for file in (name, zipped("hubs.zip", name), shutil.copy(name, "hubs.csv")):
        hubs = sn.read_points(file)
        assert hubs["ports"].to_dict() == {"007": 96, "Café": 48}
        assert hubs.geometry.x.tolist() == [3.5, 3.25]


@pytest.mark.parametrize("stored", [b"<v></v>", b"", b"<v>0</v>"])
def test_formulas_with_no_stored_value_are_named(stored):
    def workbook(*rows):
        book = openpyxl.Workbook()
        for row in (["id", "lon", "lat"], *rows):
            book.active.append(row)
        book.save("plain.xlsx")
        with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("hubs.xlsx", "w") as archive:
            for name in plain.namelist():
                archive.writestr(name, re.sub(rb"<v ?/>|<v></v>", stored, plain.read(name)))
        return "hubs.xlsx"

    with pytest.raises(sn.InputError, match=r"2 formulas with no stored value \(B2, C2\)"):
        sn.read_points(workbook(["A", "=1+2", "=25*2"]))
    hubs, warned = said(sn.read_points, workbook(["A", 3, 50], ["B", "=1+2", 50]))
    assert (hubs.index.tolist(), "1 formula with no stored value (B3)" in warned) == (["A"], True)


def test_kml_that_links_to_more_says_so():
    link = "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>"
    text = kml(placemark("a", *CORNERS), link).replace("<Document>", '<Document xsi:schemaLocation="a b">')
    network, warned = said(sn.read_roads, write("roads.kml", text))
    assert (network.length, "1 link to data elsewhere" in warned) == (about(1100), True)


def test_a_file_geodatabase_also_zipped():
    roads().to_file("city.gdb", layer="streets", driver="OpenFileGDB")
    assert sn.read_roads("city.gdb").length == about(1100)
    assert sn.read_roads(zipped("city.zip", *Path("city.gdb").iterdir(), folder="city.gdb")).length == about(1100)


@pytest.mark.parametrize("command", ["analyze", "plan", "fit"])
def test_each_message_names_the_file_at_fault(command):
    roads().to_file("roads.gpkg")
    points((0, 0)).to_file("near.gpkg")
    points((90_000, 0)).to_file("far.gpkg")
    points((90_000, 0)).buffer(5).to_file("away.gpkg")
    start = {"analyze": ["--hubs", "near.gpkg"], "plan": ["--within", 500, "--hubs", "near.gpkg"], "fit": []}[command]
    faults = {
        "analyze": ["--hubs far.gpkg", "--customers far.gpkg", "--boundary away.gpkg", "--boundary far.gpkg"],
        "plan": ["--hubs far.gpkg", "--customers far.gpkg"],
        "fit": ["--boundary away.gpkg", "--districts away.gpkg"],
    }
    for option, file in map(str.split, faults[command]):
        done = run(command, "roads.gpkg", *start, option, file, "-o", "out")
        assert (done.exit_code, done.stderr[: len(file) + 9]) == (2, f"Error: {file}: ")
