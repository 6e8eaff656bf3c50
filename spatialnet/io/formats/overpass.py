"""What Overpass and the map editors add to OpenStreetMap's formats, and libosmium does not read.

Those are Overpass's JSON, its ``out center``, the geometry of a relation's members, its remarks, and an editor's mark
on a deleted object. A file with any of them is translated to OPL, which libosmium then reads like any other.
"""

import json
import mmap
import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from spatialnet.errors import warn
from spatialnet.io.formats.osm_objects import OsmFile, escaped
from spatialnet.io.layer import Request, Source
from spatialnet.io.text import read_text, xml_in_utf8
from spatialnet.text import counted, literal

CENTRE_TAG = "spatialnet:centre"
"""Carries the position that ``out center`` gives a way or relation, as ``lon;lat``."""

_OSMIUM_FORMATS = {"OSM PBF": "pbf", "OSM O5M": "o5m", "OSM OPL": "opl", "OSM XML": "osm"}
_KINDS = ("node", "way", "relation")
_NO_OBJECTS = ("area", "count")
_XML_ADDITIONS = (b"<center", b"<remark", b"<area", b"<count", b'"delete"', b"'delete'")
_MEMBER_WITH_GEOMETRY = re.compile(rb"<member\b[^>]*[^/]>\s*<nd")
_VERSION = re.compile(rb"""<osm\s[^>]*\bversion=["']0\.6["']""")

Element = dict[str, Any]
"""An object as Overpass's JSON has it."""


def osm_file(source: Source, request: Request) -> OsmFile:
    """The file in a form that libosmium reads in full."""
    scratch = request.scratch
    if source.format == "Overpass JSON":
        elements: Iterable[Element] = _json_elements(read_text(source.path, request.encoding))
    else:
        is_xml = source.format == "OSM XML"
        path = xml_in_utf8(source.path, request.encoding, scratch) if is_xml else source.path
        if not is_xml or _is_plain_xml(path):
            return OsmFile(scratch.alias(path, ".osm"), _OSMIUM_FORMATS[source.format], scratch)
        elements = _xml_elements(path)
    translation = scratch.folder() / "translation.opl"
    with translation.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        for element in elements:
            file.writelines(_lines(element))
    return OsmFile(translation, "opl", scratch)


def _is_plain_xml(path: Path) -> bool:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if not _VERSION.search(data[:10_000]) or _MEMBER_WITH_GEOMETRY.search(data):
            return False
        return all(data.find(addition) < 0 for addition in _XML_ADDITIONS)


def _check_remark(remark: str) -> None:
    """Overpass answers a query that failed with whatever it had found so far, and a remark at the end."""
    if re.search(r"error|timed out|out of memory", remark, re.IGNORECASE):
        warn(
            f"The download is incomplete. Overpass says: {literal(remark.strip()[:300])} "
            "Run the query again with a longer timeout or a smaller area."
        )


def _json_elements(text: str) -> list[Element]:
    document = json.loads(text, strict=False)
    _check_remark(str(document.get("remark", "")))
    elements = document["elements"]
    unknown = sum(element.get("type") not in (*_KINDS, *_NO_OBJECTS) for element in elements)
    if unknown:
        warn(f"Skipped {counted(unknown, 'element')} of no known type.")
    return elements


def _xml_elements(path: Path) -> Iterator[Element]:
    with path.open("rb") as file:
        events = ElementTree.iterparse(file, ("start", "end"))
        _, root = next(events)
        for event, item in events:
            if event == "end" and item.tag == "remark":
                _check_remark(item.text or "")
            elif event == "end" and item.tag in _KINDS:
                yield _element(item)
                root.clear()


def _element(item: ElementTree.Element) -> Element:
    element: Element = {**item.attrib, "type": item.tag}
    if len(item):
        element["tags"] = {tag.get("k", ""): tag.get("v", "") for tag in item.findall("tag")}
        element["nodes"] = [node.get("ref") for node in item.findall("nd")]
        element["geometry"] = [node.attrib for node in item.findall("nd")]
        element["center"] = next((centre.attrib for centre in item.findall("center")), None)
        element["members"] = [
            {**member.attrib, "geometry": [node.attrib for node in member]} for member in item.findall("member")
        ]
    return element


def _lines(element: Element) -> Iterator[str]:
    kind = element.get("type")
    if kind not in _KINDS:
        return
    deleted = element.get("action") == "delete" or element.get("visible") in ("false", False)
    tags = dict(element.get("tags") or {})
    if centre := element.get("center"):
        tags[CENTRE_TAG] = f"{centre['lon']};{centre['lat']}"
    listed = ",".join(f"{escaped(key)}={escaped(str(value))}" for key, value in tags.items() if value is not None)
    start = f"{kind[0]}{int(element['id'])} v{int(element.get('version', 0))} d{'D' if deleted else 'V'} T{listed}"
    if kind == "node":
        yield f"{start} {_position(element, ' ')}\n"
    elif kind == "way":
        yield f"{start} N{_nodes(element)}\n"
    else:
        members = element.get("members") or ()
        roles = (f"{member['type'][0]}{int(member['ref'])}@{escaped(member.get('role', ''))}" for member in members)
        yield f"{start} M{','.join(roles)}\n"
        for member in members:
            if member["type"] == "way" and member.get("geometry"):
                yield f"w{int(member['ref'])} v0 dV T N{_nodes(member)}\n"


def _nodes(way: Element) -> str:
    """A node that comes with a position and no id gets the id 0."""
    pairs = zip_longest(way.get("nodes") or (), way.get("geometry") or ())
    return ",".join(f"n{int(node or 0)}{_position(point, '')}" for node, point in pairs)


def _position(point: Element | None, separator: str) -> str:
    try:
        lon = float(point["lon"])  # type: ignore[index]
        lat = float(point["lat"])  # type: ignore[index]
    except (KeyError, TypeError, ValueError):
        return ""  # It is reported as a node without a position.
    return f"x{lon:.7f}{separator}y{lat:.7f}" if abs(lon) <= 180 and abs(lat) <= 90 else ""
