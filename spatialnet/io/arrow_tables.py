"""From an Arrow table to a GeoDataFrame, with no value changed on the way."""

from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyproj import CRS

from spatialnet.decoding import decode_each
from spatialnet.network.layers import layer
from tessellations.support.arrays import Geometries

DATES = "datetime64[s]"
"""The type of a column of dates. pandas has none for days, and files give times of day in finer units."""


def geo_table(columns: pa.Table, geometry: Geometries, crs: Any) -> gpd.GeoDataFrame:
    """`attribute_table` with a geometry. A column ``geometry`` is renamed."""
    return layer({}, geometry, _defined(crs), attribute_table(columns, len(geometry)))


def attribute_table(columns: pa.Table, rows: int) -> pd.DataFrame:
    """Whole numbers and booleans stay what they are, though they have gaps."""
    columns = columns.replace_schema_metadata(None)
    attributes = pd.DataFrame(dict(enumerate(map(_series, columns.columns))), index=pd.RangeIndex(rows))
    return attributes.set_axis(columns.column_names, axis=1)


def with_valid_text(columns: pa.Table, encoding: str | None) -> pa.Table:
    """Decode the text anew if some of it is not the UTF-8 that the file claims."""
    try:
        columns.validate(full=True)
    except pa.ArrowInvalid:
        return recoded(columns, encoding, "utf-8")
    return columns


def recoded(columns: pa.Table, encoding: str | None, read_as: str) -> pa.Table:
    """Decode all names and text by the rules of `decode`. They were ``read_as`` UTF-8, unchecked, or as Latin-1."""
    names = [name.encode(read_as) for name in columns.column_names]
    texts = {k: _as_bytes(columns[k], read_as) for k in range(len(names)) if pa.types.is_string(columns[k].type)}
    distinct = {cell for cells in (names, *texts.values()) for cell in cells if cell and not cell.isascii()}
    decoded = dict(zip(sorted(distinct), decode_each(sorted(distinct), encoding), strict=True))
    arrays = list(columns.columns)
    for k, cells in texts.items():
        arrays[k] = pa.array([decoded.get(cell, cell) for cell in cells], pa.string())
    return pa.table(arrays, names=[decoded.get(name) or name.decode() for name in names])


def is_ascii(columns: pa.Table) -> bool:
    """Whether all names and text are plain ASCII, and so the same in every code page."""
    texts = (column for column in columns.columns if pa.types.is_string(column.type))
    in_cells = all(pc.all(pc.string_is_ascii(column), min_count=0).as_py() for column in texts)
    return in_cells and "".join(columns.column_names).isascii()


def _as_bytes(column: pa.ChunkedArray, read_as: str) -> list[Any]:
    if read_as == "utf-8":
        return column.cast(pa.binary()).to_pylist()
    return [cell and cell.encode(read_as) for cell in column.to_pylist()]


def _series(column: pa.ChunkedArray) -> pd.Series:
    if isinstance(column.type, pa.BaseExtensionType):
        column = column.cast(column.type.storage_type)
    if column.null_count and pa.types.is_integer(column.type):
        nullable = pd.UInt64Dtype() if column.type == pa.uint64() else pd.Int64Dtype()
        return column.to_pandas(types_mapper=lambda _: nullable)
    if column.null_count and pa.types.is_boolean(column.type):
        return column.to_pandas(types_mapper=lambda _: pd.BooleanDtype())
    if pa.types.is_date(column.type):
        return column.to_pandas(date_as_object=False).astype(DATES)
    return column.to_pandas()


def _defined(crs: Any) -> CRS | None:
    """A GeoPackage says "no CRS" with the ids -1 and 0, for which GDAL makes up one in metres and one in degrees."""
    parsed = None if crs is None else CRS.from_user_input(crs)
    return None if parsed is None or parsed.name.lower().replace("_", " ").startswith("undefined") else parsed
