"""Write tables as GeoPackage and CSV, and summaries as JSON."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from spatialnet.io.columns import coordinate_pairs
from spatialnet.io.formula_guard import guarded
from spatialnet.io.scratch import scratch_folder
from spatialnet.network.layers import free_names
from spatialnet.network.projection import WGS84

FORMAT_VERSION = 1

# GDAL takes ! and ; in a path for the parts of a URL, and cannot open a name that is not UTF-8.
_NOT_FOR_GDAL = re.compile("[!;\t\r\n\ud800-\udfff]")


def to_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False)


def known(value: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if np.isfinite(value) else None


def write_geopackage(path: Path, layers: dict[str, gpd.GeoDataFrame]) -> None:
    """Write the layers, and raise an OSError unless each is there in full, with its spatial index."""
    path = path.absolute()
    if _NOT_FOR_GDAL.search(str(path)):
        with scratch_folder() as scratch:
            plain_path = scratch.folder() / "results.gpkg"
            _write_layers(plain_path, layers)
            shutil.copyfile(plain_path, path)
    else:
        _write_layers(path, layers)
    _check_layers(path, layers)


def _check_layers(path: Path, layers: dict[str, gpd.GeoDataFrame]) -> None:
    """GDAL builds an index as it closes the file, and an error there, as on a full disk, reaches nobody."""
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
            for name, table in layers.items():
                rows, shapes = database.execute(f'SELECT count(*), count(geom) FROM "{name}"').fetchone()
                (indexed,) = database.execute(f'SELECT count(*) FROM "rtree_{name}_geom_rowid"').fetchone()
                if rows != len(table) or indexed != shapes:
                    raise OSError(f"the layer {name} or its spatial index is incomplete")
    except sqlite3.Error as error:
        raise OSError(f"a layer or its spatial index is missing: {error}") from error


def _write_layers(path: Path, layers: dict[str, gpd.GeoDataFrame]) -> None:
    for name, table in layers.items():
        columns = _plain(table)
        # A GeoPackage keeps these two names for itself.
        columns.columns = free_names(list(columns.columns), ["fid", "geom"])
        geometry = np.array(table.geometry.array)
        geometry[shapely.is_empty(geometry)] = None
        try:
            pyogrio.write_dataframe(
                gpd.GeoDataFrame(columns.assign(geom=gpd.array.from_shapely(geometry, table.crs)), geometry="geom"),
                path,
                layer=name,
                driver="GPKG",
                use_arrow=True,
                dataset_options={"VERSION": "1.2"},  # Older releases of QGIS warn about anything newer.
                dataset_metadata={"format_version": str(FORMAT_VERSION)},
            )
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)) from error


def write_points_csv(path: Path, table: gpd.GeoDataFrame) -> None:
    """Write points with lon and lat, so that `read_points` reads them back. Other coordinate columns, which may be
    stale or incomplete, get ``_input`` added to their names."""
    columns = _plain(table)
    on_earth = table.crs is not None and table.crs.geodetic_crs is not None
    names = list(columns.columns)
    rivals = [names[k] for pair in coordinate_pairs(names) if pair.degrees or not on_earth for k in pair[:2]]
    xy = shapely.get_coordinates(table.geometry.to_crs(WGS84) if on_earth else table.geometry).round(9)
    added = pd.DataFrame(xy, columns=["lon", "lat"] if on_earth else ["x", "y"])
    columns.columns = free_names(names, [*added.columns, *rivals])
    write_csv(path, pd.concat([columns, added], axis=1))


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table in which no text can be taken for a spreadsheet formula."""
    rows = [list(table.columns), *table.astype(object).to_numpy().tolist()]
    text = "".join(",".join(map(_csv_cell, row)) + "\n" for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _csv_cell(value: Any) -> str:
    """Python's own writer would leave a carriage return or a semicolon unquoted."""
    if not isinstance(value, str):
        return "" if pd.isna(value) else str(value)
    text = guarded(value)
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', text) else text


def _plain(table: gpd.GeoDataFrame) -> pd.DataFrame:
    """The columns without the geometry, and as text where a file has no type for them."""
    columns = pd.DataFrame(table.drop(columns=table.geometry.name)).reset_index(drop=True).rename(columns=str)
    for k, dtype in enumerate(columns.dtypes):
        if dtype.kind not in "biufM" and not isinstance(dtype, pd.StringDtype):
            values = [_text(value) for value in columns.iloc[:, k].astype(object)]
            columns.isetitem(k, pd.array(values, dtype="string"))
    return columns


def _text(value: Any) -> str | None:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, ensure_ascii=False, default=str)
    return None if pd.isna(value) else str(value)
