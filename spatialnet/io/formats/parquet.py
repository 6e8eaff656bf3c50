"""Parquet: GeoParquet, Parquet's own geometry types, plain columns of WKB, WKT or coordinates, and folders of parts."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from spatialnet.io import layer, tables
from spatialnet.io.arrow_tables import geo_table
from spatialnet.io.geometry_cells import crs_of, from_text, from_wkb, holds_geometry
from spatialnet.io.layer import Contents, Layer, Request, Source, with_key
from spatialnet.limits import check_size
from spatialnet.network.numbers import StoredNumber
from tessellations.support.arrays import Geometries

_DEFAULT_CRS = "OGC:CRS84"  # That of both standards, where a geometry column names none.
_PREVIEW_ROWS = 10_000
_BUFFER_BYTES = 1 << 22
_UNNAMED_INDEX = "__index_level_0__"


def list_layers(source: Source, request: Request) -> list[Layer]:
    preview = partial(tables.preview, partial(_read, source, request, _PREVIEW_ROWS))
    return [
        Layer(source.stem, source, partial(_read, source, request), preview, in_parts=partial(_parts, source, request))
    ]


def _read(source: Source, request: Request, most: int | None = None) -> Contents:
    with source.path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        meta = file.metadata
        if most is None:
            check_size(meta.num_rows, request.role.limit)
            check_size(sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups)), "bytes")
            table = file.read()
        else:
            table = pa.Table.from_batches(list(islice(file.iter_batches(most), 1)), file.schema_arrow)
    return _contents(table, meta, source, request, 0)


def _parts(source: Source, request: Request) -> Iterator[Contents]:
    with source.path.open("rb") as stream:
        file = parquet.ParquetFile(stream, buffer_size=_BUFFER_BYTES, pre_buffer=False)
        check_size(file.metadata.num_rows, request.role.limit)
        first_row = 0
        for batch in file.iter_batches(layer.PART_ROWS):
            table = pa.Table.from_batches([batch], file.schema_arrow)
            yield _contents(table, file.metadata, source, request, first_row)
            first_row += len(table)


def _contents(
    table: pa.Table, meta: parquet.FileMetaData, source: Source, request: Request, first_row: int
) -> Contents:
    """The rows of a file from ``first_row`` on."""
    is_whole = len(table) == meta.num_rows
    table = _with_partitions(_with_index(table, first_row), source)
    index = table[_UNNAMED_INDEX].to_pandas() if _UNNAMED_INDEX in table.column_names else None
    table = table.drop_columns([name for name in table.column_names if re.fullmatch(r"__index_level_\d+__", name)])

    described = _geometry_columns(table, meta)
    if not described:
        return _of_coordinates(table, request)
    name, *others = described
    geometry, own_crs = _decoded(table[name], described[name])
    frame = geo_table(table.drop_columns(name), geometry, described[name].get("crs", own_crs))
    for other in set(others) & set(frame.columns):
        frame[other] = gpd.GeoSeries(_decoded(table[other], described[other])[0])
    return (
        Contents(frame) if index is None else with_key(Contents(frame), "index", index, named=False, is_whole=is_whole)
    )


def _with_index(table: pa.Table, first_row: int) -> pa.Table:
    """Put pandas's index first. It is stored last, or as a mere note if it is of evenly spaced numbers."""
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if index in table.column_names:
            table = table.drop_columns(index).add_column(0, index, table[index])
        elif isinstance(index, dict) and index.get("name") and index["name"] not in table.column_names:
            values = index["start"] + index["step"] * (first_row + np.arange(len(table)))
            table = table.add_column(0, str(index["name"]), pa.array(values))
    return table


def _with_partitions(table: pa.Table, source: Source) -> pa.Table:
    """In a folder of parts, a column may be stored in the folders' names alone, as in ``subtype=rail/``."""
    for folder in PurePosixPath(source.name).parts[:-1]:
        name, is_partition, value = folder.partition("=")
        if is_partition and name not in table.column_names:
            cell = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
            table = table.append_column(name, pa.repeat(pa.scalar(cell, pa.string()), len(table)))
    return table


def _geometry_columns(table: pa.Table, meta: parquet.FileMetaData) -> dict[str, dict[str, Any]]:
    """What is known of each geometry column, in GeoParquet's terms. The main one comes first."""
    if geo := (meta.metadata or {}).get(b"geo"):
        notes = json.loads(geo)
        names = dict.fromkeys([notes["primary_column"], *notes["columns"]])
        described = {
            name: {"crs": _DEFAULT_CRS} | notes["columns"][name] for name in names if name in table.column_names
        }
        if described:
            return described
    for column in map(meta.schema.column, range(meta.num_columns)):
        kind = json.loads(column.logical_type.to_json())
        if kind["Type"].lower() in ("geometry", "geography"):
            return {column.name: {"crs": _native_crs(kind.get("crs"), meta)}}
    for field, column in zip(table.schema, table.columns, strict=True):
        if any(holds_geometry(cell) for cell in column.drop_null()[:10].to_pylist()):
            notes = json.loads((field.metadata or {}).get(b"ARROW:extension:metadata") or "{}")
            return {field.name: {"crs": notes["crs"]} if "crs" in notes else {}}
    return {}


def _native_crs(stated: Any, meta: parquet.FileMetaData) -> Any:
    if not isinstance(stated, str) or not stated:
        return stated or _DEFAULT_CRS
    if stated.startswith("projjson:"):
        return meta.metadata[stated.removeprefix("projjson:").encode()].decode()
    return None if stated == "srid:0" else stated.replace("srid:", "EPSG:")


def _decoded(column: pa.ChunkedArray, described: dict[str, Any]) -> tuple[Geometries, str | None]:
    """A column's geometries, and the CRS if they carry one."""
    if isinstance(column.type, pa.BaseExtensionType):
        column = column.cast(column.type.storage_type)
    encoding = described.get("encoding", "WKB").lower()
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return from_text([cell or "" for cell in column.to_pylist()])
    if encoding == "wkb":
        geometry = from_wkb(column.to_numpy())
        return geometry, None if "crs" in described else crs_of(geometry)
    field = pa.field("geometry", column.type, metadata={"ARROW:extension:name": f"geoarrow.{encoding}"})
    return gpd.GeoDataFrame.from_arrow(pa.table([column], schema=pa.schema([field]))).geometry.to_numpy(), None


def _of_coordinates(table: pa.Table, request: Request) -> Contents:
    """A table without a geometry column is read like a sheet."""
    cells = geo_table(table, np.full(len(table), None), None).iloc[:, :-1]
    columns = []
    for _, column in cells.items():
        text = column.astype("string").fillna("").tolist()
        columns.append(list(map(StoredNumber, text)) if pd.api.types.is_numeric_dtype(column) else text)
    rows = [table.column_names, *map(list, zip(*columns, strict=True))]
    contents = tables.parse_table(enumerate(rows), request)
    for name, column in cells.items():  # Dates and times would have become text.
        if column.dtype.kind == "M" and name in contents.table.columns and len(column) == len(contents.table):
            contents.table[name] = column.array
    return contents
