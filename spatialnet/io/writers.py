"""Write tables as GeoPackage and CSV."""

import json
import re
import shutil
import sqlite3
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from spatialnet.io.arrow_tables import DATES
from spatialnet.io.columns import coordinate_pairs
from spatialnet.io.formula_guard import guarded
from spatialnet.io.scratch import scratch_folder
from spatialnet.io.summaries import FORMAT_VERSION
from spatialnet.network.layers import attributes_of, free_names
from spatialnet.network.projection import WGS84

# GDAL takes ! and ; in a path for the parts of a URL, and cannot open a name that is not UTF-8.
_NOT_FOR_GDAL = re.compile("[!;\t\r\n\ud800-\udfff]")


class LinesInParts(NamedTuple):
    """A layer that is too large to hold. Its tables have the same columns, the last of which holds lines as WKB."""

    tables: Callable[[], Iterator[pd.DataFrame]]
    rows: int
    crs: CRS | None
    has_multi_lines: bool


Layers = Mapping[str, gpd.GeoDataFrame | LinesInParts]


def write_geopackage(path: Path, layers: Layers, usual_shapes: Mapping[str, str] | None = None) -> None:
    """Write the layers, and raise an OSError unless each is there in full, with its spatial index.

    A layer without any geometry declares its type in ``usual_shapes``, such as "Point". A GIS would not draw it else.
    """
    path = path.absolute()
    if _NOT_FOR_GDAL.search(str(path)):
        with scratch_folder() as scratch:
            plain_path = scratch.folder() / "results.gpkg"
            _write_layers(plain_path, layers, usual_shapes or {})
            shutil.copyfile(plain_path, path)
    else:
        _write_layers(path, layers, usual_shapes or {})
    _check_layers(path, layers)


def _check_layers(path: Path, layers: Layers) -> None:
    """GDAL builds an index as it closes the file, and an error there, as on a full disk, reaches nobody."""
    try:
        with closing(sqlite3.connect(path)) as database:  # As a URI, SQLite would refuse a path on a Windows share.
            for name, table in layers.items():
                rows, shapes = database.execute(f'SELECT count(*), count(geom) FROM "{name}"').fetchone()
                (indexed,) = database.execute(f'SELECT count(*) FROM "rtree_{name}_geom_rowid"').fetchone()
                if rows != (table.rows if isinstance(table, LinesInParts) else len(table)) or indexed != shapes:
                    raise OSError(f"the layer {name} or its spatial index is incomplete")
    except sqlite3.Error as error:
        raise OSError(f"a layer or its spatial index is missing: {error}") from error


def _write_layers(path: Path, layers: Layers, usual_shapes: Mapping[str, str]) -> None:
    options = {
        "driver": "GPKG",
        "dataset_options": {"VERSION": "1.2"},  # Older releases of QGIS warn about anything newer.
        "dataset_metadata": {"format_version": str(FORMAT_VERSION)},
    }
    for name, table in layers.items():
        try:
            if isinstance(table, LinesInParts):
                _write_parts(table, path, options | {"layer": name})
            else:
                _write_table(table, path, options | {"layer": name}, usual_shapes.get(name))
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)) from error


def _write_table(table: gpd.GeoDataFrame, path: Path, options: dict[str, Any], usual_shape: str | None) -> None:
    columns = _for_a_geopackage(attributes_of(table))
    geometry = np.array(table.geometry.array)
    geometry[shapely.is_empty(geometry)] = None
    table = gpd.GeoDataFrame(columns.assign(geom=gpd.array.from_shapely(geometry, table.crs)), geometry="geom")
    declared = usual_shape if shapely.is_missing(geometry).all() else None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # A result has none only if its input had none.
        pyogrio.write_dataframe(table, path, use_arrow=True, geometry_type=declared, **options)


def _write_parts(lines: LinesInParts, path: Path, options: dict[str, Any]) -> None:
    """One stream, since GDAL would fill the spatial index of an appended part row by row."""

    def as_arrow(table: pd.DataFrame) -> pa.Table:
        columns = pa.Table.from_pandas(_for_a_geopackage(table.iloc[:, :-1]), preserve_index=False)
        return columns.replace_schema_metadata().append_column("geom", pa.array(table.iloc[:, -1], pa.binary()))

    tables = map(as_arrow, lines.tables())
    first = next(tables)
    schema = first.schema
    batches = (batch for table in chain([first], tables) for batch in table.cast(schema).to_batches())
    pyogrio.write_arrow(
        pa.RecordBatchReader.from_batches(schema, batches),
        path,
        geometry_name="geom",
        geometry_type="Unknown" if lines.has_multi_lines else "LineString",
        crs=None if lines.crs is None else _for_gdal(lines.crs),
        **options,
    )


def _for_gdal(crs: CRS) -> str:
    code = crs.to_epsg()
    return f"EPSG:{code}" if code else crs.to_wkt("WKT1_GDAL") or crs.to_wkt()


def _for_a_geopackage(attributes: pd.DataFrame) -> pd.DataFrame:
    columns = plain_columns(attributes)
    columns.columns = free_names(list(columns.columns), ["fid", "geom"])  # A GeoPackage keeps these for itself.
    return columns


def write_points_csv(path: Path, table: gpd.GeoDataFrame) -> None:
    """Write points with lon and lat, so that `read_points` reads them back. Other coordinate columns, which may be
    stale or incomplete, get ``_input`` added to their names."""
    columns = plain_columns(attributes_of(table))
    on_earth = table.crs is not None and table.crs.geodetic_crs is not None
    names = list(columns.columns)
    pairs = [pair for pair in coordinate_pairs(names) if pair.certain and (pair.degrees or not on_earth)]
    rivals = [names[k] for pair in pairs for k in pair[:2]]
    xy = shapely.get_coordinates(table.geometry.to_crs(WGS84) if on_earth else table.geometry).round(9)
    added = pd.DataFrame(xy, columns=["lon", "lat"] if on_earth else ["x", "y"])
    columns.columns = free_names(names, [*added.columns, *rivals])
    write_csv(path, pd.concat([columns, added], axis=1))


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table in which no text can be taken for a spreadsheet formula."""
    columns = [chain([_csv_cell(name)], _csv_cells(column)) for name, column in table.items()]
    text = "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _csv_cells(column: pd.Series) -> Iterator[str]:
    has_only_numbers = column.dtype.kind in "iuf" and not column.hasnans
    return map(str if has_only_numbers else _csv_cell, column.astype(object))


def _csv_cell(value: Any) -> str:
    """Python's own writer would leave a carriage return or a semicolon unquoted."""
    if not isinstance(value, str):
        return "" if pd.isna(value) else str(value)
    text = guarded(value)
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', text) else text


def plain_columns(attributes: pd.DataFrame) -> pd.DataFrame:
    """The columns, with dates as dates, and as text where a file has no type for them."""
    columns = attributes.reset_index(drop=True).rename(columns=str)
    for k, dtype in enumerate(columns.dtypes):
        if dtype == DATES:
            days = pa.array(columns.iloc[:, k]).cast(pa.date32())
            columns.isetitem(k, pd.array(days, dtype=pd.ArrowDtype(days.type)))
        elif dtype.kind not in "biufM" and not isinstance(dtype, pd.StringDtype):
            values = [_text(value) for value in columns.iloc[:, k].astype(object)]
            columns.isetitem(k, pd.array(values, dtype="string"))
    return columns


def _text(value: Any) -> str | None:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, ensure_ascii=False, default=str)
    return None if pd.isna(value) else str(value)
