"""GeoPackage, FlatGeobuf, GML, MapInfo and whatever else GDAL reads, and the steps that its other formats share."""

import re
import shutil
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import pyogrio.raw
from pyogrio.errors import DataSourceError

from spatialnet.errors import InputError, warn
from spatialnet.io import layer
from spatialnet.io.arrow_tables import geo_table, with_valid_text
from spatialnet.io.gdal_settings import gdal_settings
from spatialnet.io.geometry_cells import from_wkb
from spatialnet.io.layer import NOTHING, Contents, Layer, Preview, Request, Source, with_key
from spatialnet.io.recognising import UNKNOWN
from spatialnet.io.roles import LINE, POINT, POLYGON
from spatialnet.io.scratch import Scratch
from spatialnet.io.text import xml_in_utf8
from spatialnet.limits import check_size
from spatialnet.text import counted

UNREADABLE = "unreadable or marked as deleted"

_SUFFIXES = {
    "File Geodatabase": ".gdb",
    "FlatGeobuf": ".fgb",
    "GML": ".gml",
    "GPX": ".gpx",
    "MapInfo MIF": ".mif",
    "MapInfo TAB": ".tab",
    "Shapefile": ".shp",
}
# The number of rows in these is known beforehand, which shows whether all were read.
_COUNTED_SUFFIXES = (".fgb", ".gpkg", ".json", ".kml", ".shp")
_DECLARED_SHAPES = {"Point": POINT, "LineString": LINE, "Polygon": POLYGON}
# The vertices of the lines in a GPX file. Its places are the waypoints.
_GPX_VERTICES = ("route_points", "track_points")
# The table in which QGIS, and spatialnet too, keeps the styles of the layers.
_QGIS_STYLES = "layer_styles"
# The names that programs give to a key of their own.
_AUTOMATIC_KEYS = ("fid", "ogc_fid", "objectid", "oid", "rowid", "pk_uid", "pkuid")
# GDAL takes a file with one of these near its start for the address of other data, whatever else it holds.
_POINTERS = re.compile(rb"<OGRVRTDataSource|<OGRWFSDataSource|WFS_Capabilities|<GDAL_WM|gdal_streamed_alg", re.I)
_POINTER_REACH = 20_000


class Features(NamedTuple):
    """A layer as GDAL gives it: its columns, its WKB, its CRS, and its key if the file stores one."""

    columns: pa.Table
    shapes: pa.ChunkedArray
    crs: Any
    key: pd.Series | None


def list_layers(source: Source, request: Request) -> list[Layer]:
    path = prepared(source, request)
    try:
        with gdal_settings():
            listed = pyogrio.list_layers(path).tolist()
    except DataSourceError:
        if source.format != UNKNOWN:
            raise
        raise InputError("its content is in no format that is read. Export it as a GeoPackage or as CSV.") from None
    return layers_at(path, listed, source, request)


def layers_at(path: Path, listed: list[Any], source: Source, request: Request) -> list[Layer]:
    """The layers of a prepared file, from GDAL's list of their names and types."""
    layers = []
    for name, declared in listed:
        if name == _QGIS_STYLES and declared is None:
            continue
        read = partial(_read, path, name, request)
        parts = partial(_parts, path, name, request)
        look = partial(preview, path, name, declared, partial(_first_part, path, name, request))
        shown = source.stem if name == path.stem else name
        is_a_trail = source.format == "GPX" and name in _GPX_VERTICES
        layers.append(Layer(shown, source, read, look, last_resort=is_a_trail, in_parts=parts))
    return layers


def prepared(source: Source, request: Request) -> Path:
    """The file under a name that GDAL opens rightly, in a folder where GDAL may write."""
    path = source.path
    scratch = request.scratch
    if source.format == "GeoPackage":
        return database_alias(path, scratch)
    if source.format in ("GML", "GPX") and (clean := xml_in_utf8(path, request.encoding, scratch)) != path:
        for schema in filter(Path.is_file, [path.with_suffix(".xsd")]):
            shutil.copyfile(schema, clean.with_suffix(".xsd"))
        path = clean
    if path.is_file():
        refuse_pointers(path)
    suffix = _SUFFIXES.get(source.format) or re.sub(r"[^\w.]", "_", path.suffix)
    alias = scratch.alias(path, suffix, companions=source.format not in ("File Geodatabase", "FlatGeobuf", "GPX"))
    if source.format == "GML":
        _drop_risky_schemas(alias)
    return alias


def database_alias(path: Path, scratch: Scratch) -> Path:
    """SQLite puts files beside a database that keeps a log, even to read it. So such a one is copied, with its log."""
    with path.open("rb") as file:
        header = file.read(72)
    keeps_log = header[18:19] == b"\x02"
    suffix = ".gpkg" if header[68:70] == b"GP" or path.suffix.lower() == ".gpkg" else ".sqlite"
    if not keeps_log:
        return scratch.alias(path, suffix)
    copy = scratch.folder() / f"data{suffix}"
    shutil.copyfile(path, copy)
    if (log := Path(f"{path.resolve()}-wal")).is_file():
        shutil.copyfile(log, f"{copy}-wal")
    return copy


def refuse_pointers(path: Path) -> None:
    with path.open("rb") as file:
        if _POINTERS.search(file.read(_POINTER_REACH)):
            raise InputError(
                "it points to data elsewhere, and reading never goes to the network. Give the data itself."
            )


def _drop_risky_schemas(alias: Path) -> None:
    """GDAL would rewrite a stale .gfs through its link, and fetch what an .xsd includes."""
    alias.with_suffix(".gfs").unlink(missing_ok=True)
    schema = alias.with_suffix(".xsd")
    if schema.is_file() and re.search(rb"<(\w+:)?include\b", schema.read_bytes()):
        schema.unlink()


def preview(path: Path, name: str | None, declared: str | None, read: Any) -> Preview:
    """A layer that declares one kind of shape is believed, if it has rows. Any other is read."""
    if declared is None:
        return NOTHING
    shapes = frozenset(shape for word, shape in _DECLARED_SHAPES.items() if word in declared)
    if not shapes:
        return Preview.of(read)
    with gdal_settings():
        info = pyogrio.read_info(path, layer=name, force_feature_count=True, encoding="ISO-8859-1")
    return Preview(shapes, frozenset(info["fields"])) if info["features"] else NOTHING


def _read(path: Path, name: str, request: Request) -> Contents:
    expected = count_rows(path, name, request)
    return contents_of(read_features(path, name), request, expected)


def _parts(path: Path, name: str, request: Request) -> Iterator[Contents]:
    expected = count_rows(path, name, request)
    if expected <= layer.PART_ROWS:
        yield _read(path, name, request)
    else:
        yield from parts_of(features_in_parts(path, name), request, expected)


def _first_part(path: Path, name: str, request: Request) -> Contents:
    return next(_parts(path, name, request))


def count_rows(path: Path, name: str | None, request: Request) -> int:
    """The rows that a layer says it has, or -1. Too many are refused before they are read."""
    with gdal_settings():
        rows = pyogrio.read_info(path, layer=name, encoding="ISO-8859-1")["features"]
    check_size(rows, request.role.limit)
    return rows


def read_features(path: Path, name: str | None, settings: dict[str, str] | None = None, **options: Any) -> Features:
    with gdal_settings(**settings or {}):
        meta, table = pyogrio.read_arrow(path, layer=name, return_fids=True, **options)
        _check_whole(path, name)
    return _features(path, meta, table)


def features_in_parts(path: Path, name: str | None, **options: Any) -> Iterator[Features]:
    """`read_features`, a part at a time."""
    options |= {"return_fids": True, "use_pyarrow": True, "batch_size": layer.PART_ROWS}
    with gdal_settings():
        _check_whole(path, name)
        with pyogrio.open_arrow(path, layer=name, **options) as (meta, batches):
            for batch in batches:
                yield _features(path, meta, pa.Table.from_batches([batch]))


def _check_whole(path: Path, name: str | None) -> None:
    """Arrow's stream ends in silence where a file is damaged. Going through the rows raises the error."""
    if path.suffix not in _COUNTED_SUFFIXES:
        pyogrio.raw.read(path, layer=name, columns=[], read_geometry=False, return_fids=True)


def _features(path: Path, meta: dict[str, Any], table: pa.Table) -> Features:
    if meta["geometry_type"] is None:
        raise InputError("it holds a table without geometry. Choose another file or layer.")
    last = table.num_columns - 1  # The key comes first and the geometry last, and a column may share their names.
    stores_key = path.suffix in (".gpkg", ".sqlite", ".gdb")
    key = table[0].to_pandas().rename(table.column_names[0]) if stores_key else None
    return Features(table.select(range(1, last)), table[last], meta["crs"], key)


def contents_of(features: Features, request: Request, expected: int = -1, *, is_whole: bool = True) -> Contents:
    """The features as a table. If there are fewer than ``expected``, GDAL has skipped some, and that is said."""
    shapes = features.shapes
    if isinstance(shapes.type, pa.BaseExtensionType):
        shapes = shapes.cast(shapes.type.storage_type)
    geometry = from_wkb(shapes.to_numpy())
    table = geo_table(with_valid_text(features.columns, request.encoding), geometry, features.crs)
    contents = Contents(table, _skipped(len(table), expected))
    if features.key is None:
        return contents
    name = str(features.key.name)
    return with_key(contents, name, features.key, named=name.lower() not in _AUTOMATIC_KEYS, is_whole=is_whole)


def parts_of(parts: Iterable[Features], request: Request, expected: int) -> Iterator[Contents]:
    """`contents_of` each part. A last one without rows tells of those that GDAL has skipped."""
    rows = 0
    no_rows = gpd.GeoDataFrame(geometry=[])
    for features in parts:
        rows += len(features.shapes)
        yield contents_of(features, request, is_whole=False)
    yield Contents(no_rows, _skipped(rows, expected))


def _skipped(rows: int, expected: int) -> dict[str, int]:
    skipped = max(expected - rows, 0)
    if skipped:
        warn(f"Skipped {counted(skipped, 'feature')} of {expected:,} as {UNREADABLE}. Export the file again.")
    return {UNREADABLE: skipped}
