"""Geometry in the cells of a column: WKT, WKB, WKB in hexadecimal or GeoJSON, with curves or without."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyogrio.raw
import shapely

from spatialnet.io.gdal_settings import gdal_settings
from spatialnet.io.nesting import check_nesting
from spatialnet.io.scratch import scratch_folder
from tessellations.support.arrays import Geometries

_CURVES = "CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE"
_WKT = re.compile(
    rf"(SRID=\d+;)?\s*((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION|{_CURVES})\s*[ZM]*\s*\(", re.IGNORECASE
)
_HEX = re.compile(r"(?:\\x|0x)?((?:[0-9a-f]{2}){21,})", re.IGNORECASE)  # A point takes 21 bytes.
_GEOJSON = re.compile(r'\{(?!.*"Feature")(?=.*"type")(?=.*"coordinates").*\}', re.DOTALL)
_LAST_WKB_TYPE = 12  # MultiSurface.
_PLAIN_TYPES = shapely.GeometryType.GEOMETRYCOLLECTION


def holds_geometry(cell: Any) -> bool:
    """Whether a cell's text or bytes are a geometry.

    >>> holds_geometry("POINT (1 2)"), holds_geometry(shapely.Point(1, 2).wkb_hex), holds_geometry("01" * 32)
    (True, True, False)
    """
    if isinstance(cell, bytes):
        return _is_wkb(cell)
    if not isinstance(cell, str):
        return False
    if digits := _HEX.fullmatch(cell):
        return _is_wkb(bytes.fromhex(digits[1]))
    return bool(_WKT.match(cell) and cell.count("(") == cell.count(")")) or bool(_GEOJSON.fullmatch(cell))


def from_text(cells: Sequence[str]) -> tuple[Geometries, str | None]:
    """The cells' geometries, with None for each that is broken, and the CRS if they name one."""
    geometry = np.full(len(cells), None)
    texts = np.array([cell.rpartition(";")[2] for cell in cells], object)
    digits = [_HEX.fullmatch(text) for text in texts]
    is_hex = np.array([found is not None for found in digits], bool)
    is_json = np.array([text.startswith("{") for text in texts], bool)
    is_wkt = ~is_hex & ~is_json
    geometry[is_hex] = from_wkb(np.array([bytes.fromhex(found[1]) for found in digits if found], object))
    check_nesting(texts[~is_hex])
    geometry[is_json] = shapely.from_geojson(texts[is_json], on_invalid="ignore")
    geometry[is_wkt] = _parsed(shapely.from_wkt, texts[is_wkt])
    srids = (re.match(r"SRID=([1-9]\d*);", cell, re.IGNORECASE) for cell in cells)
    return geometry, next((f"EPSG:{srid[1]}" for srid in srids if srid), crs_of(geometry))


def from_wkb(cells: np.ndarray) -> Geometries:
    """The cells' geometries, with None for each that is broken."""
    check_nesting(cells)
    return _parsed(shapely.from_wkb, cells)


def crs_of(geometry: Geometries) -> str | None:
    """The CRS that PostGIS writes into its WKB."""
    srid = shapely.get_srid(geometry).max(initial=0)
    return f"EPSG:{srid}" if srid > 0 else None


def _is_wkb(data: bytes) -> bool:
    if len(data) < 9 or data[0] > 1:
        return False
    code = int.from_bytes(data[1:5], "little" if data[0] else "big") & 0x1FFFFFFF  # PostGIS's flags are above.
    return code < 4000 and 1 <= code % 1000 <= _LAST_WKB_TYPE  # The thousands say Z and M.


def _parsed(parse: Any, cells: np.ndarray) -> Geometries:
    """Shapely reads what is straight. According to its version it refuses a curve, drops it or keeps it."""
    try:
        with np.errstate(invalid="ignore"):
            geometry = parse(cells, on_invalid="ignore")
    except NotImplementedError:
        return _straightened(cells)
    kind = shapely.get_type_id(geometry)
    doubtful = np.flatnonzero((kind < 0) | (kind >= _PLAIN_TYPES))
    doubtful = doubtful[[holds_geometry(cell) for cell in cells[doubtful]]]
    if len(doubtful):
        geometry[doubtful] = _straightened(cells[doubtful])
    return geometry


def _straightened(cells: np.ndarray) -> Geometries:
    """GDAL turns curves into short straight segments, and its CSV driver is the way to hand it cells."""
    text = io.StringIO()
    rows = (cell.hex() if isinstance(cell, bytes) else " ".join((cell or "").split()) for cell in cells)
    csv.writer(text).writerows([("row", "shape"), *enumerate(rows)])
    with scratch_folder() as scratch, gdal_settings():
        path = scratch.write("cells.csv", text.getvalue().encode())
        straight = pyogrio.raw.read(path, GEOM_POSSIBLE_NAMES="shape", KEEP_GEOM_COLUMNS="NO")[2]
    return shapely.from_wkb(straight, on_invalid="ignore")
