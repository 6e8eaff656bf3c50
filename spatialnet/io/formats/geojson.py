"""GeoJSON, GeoJSON Lines, TopoJSON and ArcGIS's JSON.

GDAL reads the features. A look at the document beforehand finds what GDAL passes over in silence: features that it
skips, their ids, and the signs of a download that was cut short.
"""

import json
import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyogrio

from spatialnet.errors import InputError, warn
from spatialnet.io.formats import gdal
from spatialnet.io.gdal_settings import gdal_settings
from spatialnet.io.layer import Contents, Layer, Preview, Request, Source, are_row_numbers, with_key
from spatialnet.io.text import read_text
from spatialnet.limits import check_size
from spatialnet.text import counted, first_few, literal

_BETWEEN_RECORDS = re.compile(r"[\s\x1e,]*")
_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\]|\\.)*")|,(?=\s*[\]}])')
_CRS = re.compile(r'"(?i:crs)"\s*:\s*\{(?:[^{}]|\{[^{}]*\})*\}')
_BROKEN = "cut short or broken"


class _Feature(NamedTuple):
    """All that the first look keeps of a feature."""

    type: Any
    id: Any


def _skeleton(item: dict[str, Any]) -> Any:
    """Drop the bulk of an object as soon as it is parsed, so that a large file takes little memory."""
    if "features" in item or "objects" in item:
        return item
    if "geometry" in item or item.get("type") == "Feature":
        return _Feature(item.get("type"), item.get("id"))
    return _Feature("geometry", None) if "coordinates" in item or "geometries" in item else item


_DECODER = json.JSONDecoder(object_hook=_skeleton, strict=False)


def list_layers(source: Source, request: Request) -> list[Layer]:
    text = _without_linked_crs(read_text(source.path, request.encoding).strip(" \t\r\n\x1e"))
    text, document, broken = _as_one_document(text)
    if "error" in document:
        raise InputError(f"it holds a server's error message ({literal(document['error'])[:200]}). Download it again.")
    if "features" not in document and "objects" not in document:
        return []  # Any other JSON, such as the notes that come with a download.
    path = request.scratch.write("data.json", text.encode())
    gdal.refuse_pointers(path)
    if "objects" in document:
        with gdal_settings():
            return gdal.layers_at(path, pyogrio.list_layers(path).tolist(), source, request)
    read = partial(_read, path, document, broken, request)
    aliases = (document["name"],) if isinstance(document.get("name"), str) else ()
    return [Layer(source.stem, source, read, partial(Preview.of, read), aliases)]


def _read(path: Path, document: dict[str, Any], broken: list[int], request: Request) -> Contents:
    features = document["features"]
    if not isinstance(features, list) or not features:
        raise InputError("it holds no features.")
    check_size(len(features), request.role.limit)
    if broken:
        warn(f"It is {_BROKEN}: {counted(len(broken), 'line')} could not be read, at line {first_few(broken)}.")
    notes = document.get("properties")
    if document.get("exceededTransferLimit") or (isinstance(notes, dict) and notes.get("exceededTransferLimit")):
        warn(
            f"The download was cut short: the server stopped at its transfer limit, after "
            f"{counted(len(features), 'feature')}. Download the rest in pages, and give the folder with all of them."
        )
    contents = gdal.contents_of(gdal.read_features(path, None, DATE_AS_STRING="YES"), request, len(features))
    contents.left_out = {**contents.left_out, _BROKEN: len(broken)}
    return _with_ids(contents, features)


def _with_ids(contents: Contents, features: list[Any]) -> Contents:
    """GDAL makes a column of ids that are text, and drops those that are numbers."""
    ids = [feature.id for feature in features if isinstance(feature, _Feature) and feature.type == "Feature"]
    if len(ids) != len(contents.table) or all(value is None for value in ids):
        return contents
    if "id" in contents.table.columns:
        if ids[0] in (0, "0") and are_row_numbers(contents.table["id"]):
            contents.key = "id"
        return contents
    if all(value is None or (type(value) is int and abs(value) < 2**63) for value in ids):
        values = pd.Series(ids, dtype="Int64")
    else:
        values = pd.Series([None if value is None else str(value) for value in ids], dtype="string")
    return with_key(contents, "id", values, named=True)


def _as_one_document(text: str) -> tuple[str, dict[str, Any], list[int]]:
    """The text as one collection, its skeleton, and the numbers of the lines that could not be read."""
    try:
        first, end = _DECODER.raw_decode(text)
    except json.JSONDecodeError as error:
        mended = _STRING_OR_LAST_COMMA.sub(lambda found: found[1] or "", text)
        if mended == text:
            raise ValueError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
        return _as_one_document(mended)
    if isinstance(first, dict) and end == len(text):
        return text, first, []
    records, broken = ([text[1 : end - 1]], []) if isinstance(first, list) else _records(text)
    text = '{"type": "FeatureCollection", ' + _first_crs(text) + '"features": [' + ",\n".join(records) + "]}"
    return text, _DECODER.decode(text), broken


def _records(text: str) -> tuple[list[str], list[int]]:
    """The features of a sequence of features, geometries or collections, and the lines that are none of these."""
    records: list[str] = []
    broken = []
    line = 1
    counted_to = 0
    start = 0
    while start < len(text):
        try:
            record, end = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError:
            line += text.count("\n", counted_to, start)
            counted_to = start
            broken.append(line)
            end = text.find("\n", start) + 1 or len(text)
        else:
            if isinstance(record, dict) and "features" in record:
                records += map(json.dumps, json.loads(text[start:end], strict=False)["features"])
            elif isinstance(record, _Feature) and record.type == "geometry":
                records.append(f'{{"type": "Feature", "properties": {{}}, "geometry": {text[start:end]}}}')
            else:
                records.append(text[start:end])
        start = _BETWEEN_RECORDS.match(text, end).end()  # type: ignore[union-attr]
    return records, broken


def _first_crs(text: str) -> str:
    """The first ``crs`` member, which a lone feature or the first of several collections may carry."""
    found = _CRS.search(text)
    return f"{found[0]}, " if found else ""


def _without_linked_crs(text: str) -> str:
    """GDAL would fetch a CRS that is given as a link. The link's EPSG code says the same."""

    def replaced(member: re.Match[str]) -> str:
        if not re.search(r'"(href|url)"\s*:', member[0], re.IGNORECASE):
            return member[0]
        code = re.search(r"epsg\W+(?:0\W+)?(\d+)", member[0], re.IGNORECASE)
        if code is None:
            warn("Its CRS is given as a link, which was not followed.")
        return '"crs": ' + json.dumps(code and {"type": "name", "properties": {"name": f"EPSG:{code[1]}"}})

    return _CRS.sub(replaced, text)
