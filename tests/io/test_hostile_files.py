"""Files that are damaged or nested past any use get a plain refusal."""

import json
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
import xlwt

import spatialnet as sn
from spatialnet.io.nesting import check_nesting
from spatialnet.limits import MAX_DEPTH

from files import kml, write

pytestmark = pytest.mark.usefixtures("here")
DEEP = 60_000

READ_EACH = """
import sys, warnings, spatialnet as sn
warnings.simplefilter("ignore")
for name in sys.argv[1:]:
    try:
        print(name, len(sn.read_points(name)), flush=True)
    except sn.InputError as error:
        print(error, flush=True)
"""


def wkt(depth):
    return "GEOMETRYCOLLECTION (" * depth + "POINT (3 50)" + ")" * depth


def wkb(depth, kind=7):
    return struct.pack("<BII", 1, kind, 1) * depth + shapely.Point(3, 50).wkb


def outcomes(*files):
    done = subprocess.run([sys.executable, "-c", READ_EACH, *map(str, files)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    return done.stdout.splitlines()


def test_deep_nesting_is_refused_in_every_form():
    collections = '{"type": "GeometryCollection", "geometries": [' * DEEP
    geojson = collections + '{"type": "Point", "coordinates": [3, 50]}' + "]}" * DEEP
    pd.DataFrame({"geometry": [geojson]}).to_csv("json.csv", index=False)
    pd.DataFrame({"geometry": [wkb(DEEP, kind=4)]}).to_parquet("wkb.parquet")
    graph = nx.Graph([(1, 2, {"geometry": wkt(DEEP)})])
    nx.write_graphml(graph, "wkt.graphml")
    shapes = "<MultiGeometry>" * DEEP + "<Point><coordinates>3,50</coordinates></Point>" + "</MultiGeometry>" * DEEP
    files = [
        "json.csv",
        "wkb.parquet",
        "wkt.graphml",
        write("wkt.csv", f"wkt\n{wkt(DEEP)}"),
        write("hex.csv", f"wkb\n{wkb(DEEP).hex()}"),
        write("a.geojson", geojson),
        write("shapes.kml", kml(f"<Placemark>{shapes}</Placemark>")),
        write("folders.kml", kml("<Folder>" * DEEP + "</Folder>" * DEEP)),
    ]
    for outcome in outcomes(*files):
        assert "limit of 100 levels" in outcome


def test_the_limit_counts_levels_and_not_parts():
    wide = shapely.GeometryCollection([shapely.MultiPolygon([shapely.box(k, 0, k + 1, 1)]) for k in range(300)])
    flavours = [shapely.to_wkb(shapely.force_3d(wide), flavor=flavor, byte_order=0) for flavor in ("iso", "extended")]
    check_nesting([wide.wkt, wide.wkb, json.dumps(wide.__geo_interface__), *flavours, wkb(MAX_DEPTH - 1), None])
    after_the_wide_part = struct.pack("<BII", 1, 7, 2) + flavours[0] + wkb(MAX_DEPTH)
    for cell in (wkb(MAX_DEPTH), wkt(MAX_DEPTH), after_the_wide_part):
        with pytest.raises(sn.InputError, match="limit of 100"):
            check_nesting([cell])


def test_a_damaged_xls_is_read_or_refused():
    book = xlwt.Workbook()
    sheet = book.add_sheet("hubs")
    for k, (name, value) in enumerate({"lon": 3.5, "lat": 50.5}.items()):
        sheet.write(0, k, name)
        sheet.write(1, k, value)
    book.save("whole.xls")
    whole = np.fromfile("whole.xls", np.uint8)
    flags_of_a_text = whole.tobytes().index(b"\x00lat")
    places = [flags_of_a_text, 30, 47, *np.random.default_rng(1).integers(512, 1700, 20)]
    for k, place in enumerate(places):
        np.where(np.arange(len(whole)) == place, np.uint8(255), whole).tofile(f"{k}.xls")
    found = outcomes("whole.xls", *(f"{k}.xls" for k in range(len(places))))
    assert found[0] == "whole.xls 1" and "cannot be read as XLS" in found[1] and len(found) == len(places) + 1


def xlsx_with(old, new):
    pd.DataFrame({"id": ["a"], "lon": [3.25], "lat": [50]}).to_excel("whole.xlsx", index=False)
    with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("damaged", "w") as damaged:
        for name in whole.namelist():
            damaged.writestr(name, whole.read(name).replace(old, new))


def zip_with_a_nameless_member():
    with zipfile.ZipFile("damaged", "w") as archive:
        archive.writestr("@", "x")
    Path("damaged").write_bytes(Path("damaged").read_bytes().replace(b"@", b"\0"))


@pytest.mark.parametrize(
    "make",
    [
        lambda: xlsx_with(b'<row r="2"', b'<row r="99999999999"'),
        lambda: xlsx_with(b'r="B2"', b'r="B2" s="99"'),
        lambda: xlsx_with(b"3.25", b"9" * 400),
        zip_with_a_nameless_member,
        lambda: write("damaged", "999\n\n" * 700 + "x"),
        lambda: write("damaged", "# A comment. \r\n" * 60 + "x"),
        lambda: write("damaged", "wkt\n" + "MULTICURVE(" * DEEP + "(1 2 3 4)" + ")" * DEEP),
    ],
)
def test_files_that_crashed_or_never_ended_are_refused(make):
    make()
    with pytest.raises(sn.InputError, match="damaged: "):
        sn.read_points("damaged")
