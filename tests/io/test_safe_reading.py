"""Reading goes to no network, writes nothing beside the input, takes any path, and stops at the limit."""

import bz2
import gzip
import json
import lzma
import shutil
import sqlite3
import sys
import threading
import zipfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pyogrio
import pytest

import spatialnet as sn
from spatialnet import limits

from files import CORNERS, LEGS, SHORTCUT, about, kml, osm_u, osm_xml, placemark, points, roads, write, zipped
from helpers import UTM, run

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def server():
    """The address of a server on this machine, and the paths that were asked of it."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def parse_request(self):
            asked.append(self.raw_requestline)
            return super().parse_request()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}", asked
        listening.shutdown()


def vrt(source, more=""):
    layer = f'<OGRVRTLayer name="roads"><SrcDataSource relativeToVRT="1">{source}</SrcDataSource>{more}</OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


@pytest.mark.parametrize("name", ["roads.vrt", "roads.gpkg", "roads.shp", "roads.csv", "roads"])
def test_a_pointer_to_the_network_is_refused_under_any_name(server, name):
    address, asked = server
    write("inner.vrt", vrt(f"{address}/roads.geojson"))
    for text in (
        vrt(f"{address}/roads.geojson"),
        vrt(f"/vsicurl/{address}/roads.gpkg"),
        vrt("inner.vrt"),
        f'<OGRVRTDataSource><OGRVRTLayer name="a" SrcDataSource="{address}/a.json"/></OGRVRTDataSource>',
        f"<OGRWFSDataSource><URL>{address}/wfs</URL></OGRWFSDataSource>",
        f"<kml><!-- {vrt(address)} --></kml>",
    ):
        for file in (write(name, text), zipped("roads.zip", name)):
            with pytest.raises(sn.InputError):
                sn.read_roads(file)
    assert asked == []


def test_links_within_a_file_are_not_followed(server):
    address, asked = server
    link = {"type": "link", "properties": {"href": f"{address}/ref/epsg/32631/proj4/", "type": "proj4"}}
    write("roads.geojson", json.dumps(json.loads(roads().to_json()) | {"crs": link}))

    style = f"<styleUrl>{address}/style.kml#a</styleUrl><LineString>"
    more = f"<NetworkLink><Link><href>{address}/more.kml</href></Link></NetworkLink>"
    write("roads.kml", kml(placemark("a", *CORNERS).replace("<LineString>", style), more))

    roads().to_file("roads.gml")
    Path("roads.xsd").unlink()
    schema = f"{address}/wfs?SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=ogr:roads"
    text = (
        Path("roads.gml")
        .read_text()
        .replace("roads.xsd", schema)
        .replace("ogr:FeatureCollection", "wfs:FeatureCollection")
    )
    write("roads.gml", text.replace("xmlns:ogr", 'xmlns:wfs="http://www.opengis.net/wfs" xmlns:ogr'))

    for name in ("roads.geojson", "roads.kml", "roads.gml"):
        assert sn.read_roads(name).length == about(1100)
    assert asked == []


def test_a_virtual_layer_over_a_local_file_is_read():
    roads().to_wkt().rename(columns={"geometry": "outline"}).to_csv("roads.csv")
    geometry = f'<LayerSRS>{UTM}</LayerSRS><GeometryField encoding="WKT" field="outline"/>'
    assert sn.read_roads(write("roads.vrt", vrt("roads.csv", geometry))).length == 1100


def snapshot():
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in [Path(), *Path().rglob("*")]
    }


def test_nothing_is_written_beside_the_input():
    for name in ("roads.gml", "roads.shp", "roads.gpkg"):
        roads().to_file(name)
    Path("roads.xsd").unlink()
    with closing(sqlite3.connect("roads.gpkg")) as database:
        database.execute("PRAGMA journal_mode = WAL")
    Path("roads.gml.gz").write_bytes(gzip.compress(Path("roads.gml").read_bytes()))
    before = snapshot()
    for name in ("roads.gml", "roads.shp", "roads.gpkg", "roads.gml.gz"):
        assert sn.read_roads(name).length == 1100
    assert snapshot() == before


def test_a_geopackage_that_is_being_edited_is_read_as_it_was_last_saved():
    roads(*LEGS, SHORTCUT).to_file("roads.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect("roads.gpkg")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        with database:
            database.execute("DELETE FROM roads WHERE fid = 4")
        assert sn.read_roads("roads.gpkg").length == 1100


NOT_UTF8 = pytest.param(
    "caf\udce9", marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux has such names")
)


@pytest.mark.parametrize("odd", ["!new", "a;b", "a#b?c %20", NOT_UTF8], ids=ascii)
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet", "zip", "osm"])
def test_any_path_works_for_input_and_output(odd, suffix):
    for folder, table in (("new", roads(SHORTCUT)), ("plain", roads())):
        Path(folder).mkdir()
        for ending in ("gpkg", "shp", "geojson"):
            table.to_file(f"{folder}/roads.{ending}")
        table.to_parquet(f"{folder}/roads.parquet")
        zipped(f"{folder}/roads.zip", f"{folder}/roads.gpkg")
    write("plain/roads.osm", osm_xml(osm_u()))
    for path in Path("plain").rename(odd).glob("roads.*"):
        shutil.copy(path, path.with_stem(odd))
    assert sn.read_roads(f"{odd}/roads.{suffix}").length == about(1100)

    done = run("analyze", f"{odd}/{odd}.{suffix}", "--random-hubs", 1, "-o", f"{odd}/{odd}")
    assert done.exit_code == 0, done.stderr
    assert json.loads(run("merge", f"{odd}/{odd}", "--json").stdout)["road_length_m"] == about(1100)
    assert sorted(path.name for path in Path().iterdir()) == sorted([odd, "new"])


@pytest.mark.parametrize("name", ["big.gz", "big.bz2", "big.xz", "big.zip", "big.xlsx", "big.ods", "big.parquet"])
def test_the_limit_holds_for_what_a_file_unpacks_to(name, monkeypatch):
    table = points(*[(0, 0)] * 300, note=[f"{k:01000}" for k in range(300)])
    text = table.to_wkt().to_csv().encode()
    savers = {
        "big.gz": lambda: Path(name).write_bytes(gzip.compress(text)),
        "big.bz2": lambda: Path(name).write_bytes(bz2.compress(text)),
        "big.xz": lambda: Path(name).write_bytes(lzma.compress(text)),
        "big.zip": lambda: zipped(name, write("big.csv", text.decode())),
        "big.xlsx": lambda: table.to_wkt().to_excel(name),
        "big.ods": lambda: pyogrio.write_dataframe(table.to_wkt(), name),
        "big.parquet": lambda: table.to_parquet(name),
    }
    savers[name]()
    assert len(sn.read_points(name, crs=UTM)) == 300
    monkeypatch.setitem(limits.LIMITS, "bytes", 100_000)
    assert Path(name).stat().st_size < 100_000
    with pytest.raises(sn.InputError, match="bytes are more than the limit of 100,000"):
        sn.read_points(name, crs=UTM)


def test_an_archive_unpacks_nowhere_else(tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside")
    with zipfile.ZipFile("roads.zip", "w") as archive:
        archive.writestr(f"../../../../../..{outside}/roads.osm", osm_xml(osm_u()))
    assert sn.read_roads("roads.zip").length == about(1100)
    assert list(outside.iterdir()) == []
