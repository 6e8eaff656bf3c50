"""Tell a file's format by its content. Its name decides only where the content cannot."""

import re
import zipfile
from collections import Counter
from pathlib import Path

from spatialnet.decoding import marked_encoding
from spatialnet.errors import InputError

UNKNOWN = "other"
ARCHIVES = ("zip", "tar", "gzip", "bzip2", "xz")

_HEAD = 1 << 16
_FIRST_LINES = 30
_SIGNATURES = {
    rb"SQLite format 3\x00": "GeoPackage",
    rb"\x00\x00\x27\x0a": "Shapefile",
    rb"PAR1": "Parquet",
    rb"fgb.fgb": "FlatGeobuf",
    rb"\x00...\x0a\x09OSMHeader": "OSM PBF",
    rb"\xff\xe0\x04o5m2": "OSM O5M",
    rb"\xd0\xcf\x11\xe0": "XLS",
    rb"AutoCAD Binary DXF": "DXF",
    rb"AC10\d\d\x00": "DWG",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"\x1f\x8b\x08": "gzip",
    rb"BZh\d(1AY&SY|\x17rE8P)": "bzip2",
    rb"\xfd7zXZ\x00": "xz",
    rb".{257}ustar[\x00 ]": "tar",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "7z or RAR",
}
_TEXT_SIGNATURES = {
    r"!table\b": "MapInfo TAB",
    r"(?i)version\s+\d+\s.*^\s*columns\s+\d+": "MapInfo MIF",
    r"(999[^\S\n]*+\n[^\n]*+\s++)*+0\s*\n\s*SECTION\s": "DXF",
    r"(?i)mime-version:.*^content-type:\s*(multipart/related|text/html)": "MHTML",
    r"[nwr]-?\d+ (v\d+ |T|x-?\d|Nn)": "OSM OPL",
}
_XML_ROOTS = {
    "osm": "OSM XML",
    "osmchange": "OSM change",
    "kml": "KML",
    "document": "KML",
    "graphml": "GraphML",
    "gpx": "GPX",
    "ogrvrtdatasource": "VRT",
    "workbook": "Excel XML",
    **dict.fromkeys(["html", "head", "meta", "style", "body", "div", "table"], "HTML"),
    "exceptionreport": "server error",
    "serviceexceptionreport": "server error",
}
_WORKBOOK_PARTS = {"xl/workbook.xml": "XLSX", "xl/workbook.bin": "XLSB", "content.xml": "ODS"}
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".wkt")

_ADVICE = {
    "DWG": "it is a DWG drawing, which is not read. Save it as DXF.",
    "7z or RAR": "it is a 7z or RAR archive, which is not read. Unpack it first.",
    "OSM change": "it lists changes to OpenStreetMap, and is no map. Apply them to an extract, and give that.",
    "server error": "it holds a server's error message, and no data. Download the data again.",
}


def format_of(path: Path, *, alone: bool = True) -> str:
    """The name of a file's format. Text is a table if it was given ``alone``, is named like one or has columns."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    for signature, name in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return _zip_format(path) if name == "zip" else name

    text = head.decode(marked_encoding(head) or "latin-1", "replace").lstrip("\ufeff \t\r\n\x1e")
    if re.match(r"<[?!\w]", text):
        return _xml_format(text)
    # The reader names a line that is not JSON.
    if re.match(r'((//|/\*|#|```).*+\s++)*+(\[\s*)?\{\s*["}]', text[:4000]):
        return "Overpass JSON" if re.search(r'"elements"\s*:\s*\[', text.partition('"features"')[0]) else "GeoJSON"
    for opening, name in _TEXT_SIGNATURES.items():
        if re.match(opening, text[:4000], re.DOTALL | re.MULTILINE):
            return name
    is_text = not re.search(r"[\x00-\x08]", text.rstrip("\x00")) and not text.startswith(("# @VGMT", "%PDF"))
    is_table = path.suffix.lower() in TABLE_SUFFIXES or (is_text and (alone or _has_columns(text)))
    return "CSV" if is_table else UNKNOWN


def _has_columns(text: str) -> bool:
    """Whether half of the first lines have one and the same number of some separator."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.splitlines()[:_FIRST_LINES] if line.strip()]
    for separator in ",;\t|":
        counts = Counter(line.count(separator) for line in lines if separator in line)
        if max(counts.values(), default=0) >= max(len(lines) / 2, 2):
            return True
    return False


def check_format(name: str) -> None:
    """Refuse, with advice, a format that is known and not read."""
    if name in _ADVICE:
        raise InputError(_ADVICE[name])


def _zip_format(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        parts = set(archive.namelist())
    return next((name for part, name in _WORKBOOK_PARTS.items() if part in parts), "zip")


def _xml_format(text: str) -> str:
    root = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL))
    name = root[1].lower() if root else ""
    if name in _XML_ROOTS:
        return _XML_ROOTS[name]
    is_metadata = "metadata" in name or "catalogue" in name or name == "schema"
    return "GML" if "opengis.net/gml" in text and not is_metadata else UNKNOWN
