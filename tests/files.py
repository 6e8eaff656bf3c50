"""Input files of many formats, built in code.

Most tests use a U-shaped road of 400 + 300 + 400 m, with the hub and the customer at its tips. The right path is
1,100 m, and a false link between the tips makes it 300 m.
"""

import json
import tempfile
import warnings
import zipfile
from pathlib import Path
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Transformer

from helpers import ORIGIN, UTM, lines, on_earth, run

CORNERS = [(0, 0), (0, 400), (300, 400), (300, 0)]
LEGS = [CORNERS[0:2], CORNERS[1:3], CORNERS[2:4]]
SHORTCUT = [CORNERS[0], CORNERS[3]]

_TO_DEGREES = Transformer.from_crs(UTM, 4326, always_xy=True)


def about(length):
    """UTM's metres are 0.04% short here, and OpenStreetMap rounds to a centimetre."""
    return pytest.approx(length, rel=1e-3, abs=0.05)


def degrees(point):
    return tuple(round(value, 7) for value in _TO_DEGREES.transform(*(ORIGIN + point)))


def roads(*paths, **columns):
    return on_earth(lines(*paths or LEGS, **columns))


def points(*places, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(ORIGIN + np.array(places)), crs=UTM)


def write(path, text, encoding="utf-8"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(text.encode(encoding))
    return Path(path)


def zipped(path, *files, folder="data"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"{folder}/{Path(file).name}")
    return Path(path)


def said(function, *arguments, **options):
    """A function's result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, "\n".join(str(warning.message) for warning in caught)


def analyzed(road_file, *options, hubs=None, customers=None):
    """The summary of `analyze` into ``out``, by default with the hub and the customer at the tips of the U."""
    with tempfile.TemporaryDirectory() as folder:
        hubs = hubs or write(Path(folder, "hubs.csv"), "id,lon,lat\nH,{},{}".format(*degrees(CORNERS[0])))
        customers = customers or write(Path(folder, "homes.csv"), "id,lon,lat\nC,{},{}".format(*degrees(CORNERS[3])))
        files = ["--hubs", hubs, "--customers", customers, "-o", "out"]
        done = run("analyze", road_file, *files, "--zones", "network", "--json", *options)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def longest_path(summary):
    return summary["customers"]["length_m"]["max"]


def node(number, point, **tags):
    """An OpenStreetMap node, as Overpass's JSON has it."""
    lon, lat = degrees(point)
    return {"type": "node", "id": number, "lon": lon, "lat": lat, "tags": tags}


def way(number, nodes, **tags):
    return {"type": "way", "id": number, "nodes": list(nodes), "tags": tags}


def relation(number, ways, **tags):
    members = [{"type": "way", "ref": ref, "role": "outer"} for ref in ways]
    return {"type": "relation", "id": number, "members": members, "tags": tags}


def osm_u():
    return [*(node(k, corner) for k, corner in enumerate(CORNERS, 1)), way(1, [1, 2, 3, 4], highway="residential")]


def overpass_json(elements, **more):
    return json.dumps({"version": 0.6, "elements": elements, **more})


def osm_xml(elements, remark=None):
    def attributes(item):
        return "".join(f" {key}={quoteattr(str(value))}" for key, value in item.items() if np.isscalar(value))

    def nodes(item):
        refs = [{"ref": ref} for ref in item.get("nodes", ())] or [{} for _ in item.get("geometry", ())]
        places = item.get("geometry") or [{}] * len(refs)
        return "".join(f"<nd{attributes(ref | (place or {}))}/>" for ref, place in zip(refs, places, strict=True))

    text = '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
    for element in elements:
        inner = nodes(element) + (f"<center{attributes(element['center'])}/>" if "center" in element else "")
        inner += "".join(f"<member{attributes(item)}>{nodes(item)}</member>" for item in element.get("members", ()))
        inner += "".join(f"<tag{attributes({'k': key, 'v': value})}/>" for key, value in element["tags"].items())
        own = {key: value for key, value in element.items() if key != "type"}
        text += f"<{element['type']}{attributes(own)}>{inner}</{element['type']}>\n"
    return text + (f"<remark>{remark}</remark>" if remark else "") + "</osm>"


def dxf(entities, blocks=()):
    """A drawing, from lists of (group code, value)."""
    sections = {"HEADER": (), "BLOCKS": blocks, "ENTITIES": entities}
    pairs = [
        pair
        for name, items in sections.items()
        for pair in [(0, "SECTION"), (2, name), *(pair for item in items for pair in item), (0, "ENDSEC")]
    ]
    return "".join(f"{code:3}\n{value}\n" for code, value in [*pairs, (0, "EOF")])


def dxf_at(kind, layer, *places, more=()):
    xy = [(10 * axis + 10 + k, (ORIGIN + place)[axis]) for k, place in enumerate(places) for axis in (0, 1)]
    return [(0, kind), (8, layer), *xy, *more]


def kml(*items):
    return (
        f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">{kml_folder("All", *items)}</kml>'.replace(
            "<Folder>", "<Document>", 1
        ).replace("</Folder></kml>", "</Document></kml>")
    )


def kml_folder(name, *items):
    return f"<Folder><name>{name}</name>{''.join(items)}</Folder>"


def placemark(name, *places):
    """A point, a line, or a polygon if the places close."""
    shape = "<coordinates>" + " ".join("{},{},0".format(*degrees(place)) for place in places) + "</coordinates>"
    tags = ["Point"] if len(places) == 1 else ["LineString"]
    if len(places) > 2 and places[0] == places[-1]:
        tags = ["LinearRing", "outerBoundaryIs", "Polygon"]
    for tag in tags:
        shape = f"<{tag}>{shape}</{tag}>"
    return f"<Placemark><name>{name}</name>{shape}</Placemark>"
