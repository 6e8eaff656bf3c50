"""`read_points`."""

from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from spatialnet.errors import InputError, counted, first_few, warn
from spatialnet.io.columns import id_columns
from spatialnet.io.numbers import grouping_mark, parse_number
from spatialnet.io.sources import BOUNDARY, POINTS, FileName, Role, naming, read_table
from spatialnet.network.frame import WGS84, parse_crs, within_degrees
from spatialnet.network.network import Network
from spatialnet.network.places import point_coordinates
from tessellations.arrays import Floats

__all__ = ["read_points"]


def read_points(
    path: FileName,
    roads: Network | None = None,
    *,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Read hubs or customers from a GIS file, CSV or XLSX, indexed by their ids. See docs/input.md.

    Parameters
    ----------
    roads
        If the file has no coordinate system, it gets the one that puts it among these roads: ``crs``, the
        roads' own, or longitude and latitude.
    layer, crs, encoding
        As in `read_roads`.
    """
    return read_places(path, POINTS, roads, layer, parse_crs(crs), encoding)


def read_places(
    path: FileName, role: Role, roads: Network | None, layer: str | None, crs: CRS | None, encoding: str | None
) -> gpd.GeoDataFrame:
    """`read_points`, for any role."""
    with naming(path):
        table = read_table(path, role, layer, encoding)
        xy = point_coordinates(table.geometry.to_numpy())
        placed = np.isfinite(xy.sum(axis=1))
        if not placed.any():
            raise InputError("none of its rows has a position.")
        if role is not BOUNDARY:
            if (shapely.get_dimensions(table.geometry.to_numpy()[placed]) == 1).all():
                raise InputError("it holds lines, not points or polygons. Check the order of the files.")
            table.index = _ids(table, placed, Path(path).name)
        if not placed.all():
            rows = counted((~placed).sum(), "row")
            warn(f"Left out {rows} of {Path(path).name} without a position: {first_few(table.index[~placed])}.")
        table, xy = table[placed], xy[placed]
        if table.crs is None or (table.crs.is_geographic and np.median(np.abs(xy)) > 360):
            table = table.set_crs(_system(xy, roads, crs), allow_override=True)
        return table


def numeric_column(table: gpd.GeoDataFrame, name: str | None) -> Any:
    """A column's numbers, however they are typed. A name that is no column is handed on, for `serve` to refuse."""
    if name not in table.columns or pd.api.types.is_numeric_dtype(table[name]):
        return name
    cells = table[name].astype("string").fillna("")
    try:
        return cells.map(partial(parse_number, grouping=grouping_mark(cells)))
    except ValueError as error:
        raise InputError(f"column {name} has {str(error)[:40]!r}. Write it as a number.") from None


def _ids(table: gpd.GeoDataFrame, placed: np.ndarray, name: str) -> pd.Index:
    """The likeliest id column that tells the rows apart, made to do so if need be; else the numbers from 1."""
    columns = [table.iloc[:, k].convert_dtypes() for k in id_columns(list(table.columns))]
    if isinstance(table.dtypes.iloc[0], pd.StringDtype) or table.dtypes.iloc[0] == np.dtype(object):
        first = table.iloc[:, 0].astype("string")
        columns += [first] if first[placed].is_unique and not first[placed].hasnans else []
    for column in columns:
        text = column.astype("string").str.strip().replace("", None)
        if text[placed].is_unique and not text.hasnans:
            return pd.Index(column.tolist() if pd.api.types.is_integer_dtype(column) else text.tolist())
        if text[placed].nunique() >= max(placed.sum() / 2, 1):
            ids = [f"row {k}" if pd.isna(value) else value for k, value in enumerate(text, 1)]
            again = pd.Series(ids)[placed].groupby(pd.Series(ids)[placed]).cumcount().reindex(range(len(ids)))
            ids = [f"{value} ({n + 1:.0f})" if n > 0 else value for value, n in zip(ids, again, strict=True)]
            if (changed := placed & ((again > 0).to_numpy() | text.isna().to_numpy())).any():
                renamed = first_few(np.array(ids)[changed].tolist())
                warn(f"{counted(changed.sum(), 'id')} in {name} repeated or missing, and now called: {renamed}.")
            return pd.Index(ids)
    return pd.RangeIndex(1, len(table) + 1)


def _system(xy: Floats, roads: Network | None, crs: CRS | None) -> CRS | None:
    if roads is None or roads.crs is None:
        if crs is None and roads is None and within_degrees(xy):
            warn("The points have no coordinate system and were read as longitude and latitude (WGS 84).")
            return WGS84
        return crs
    low, high = roads._graph.bounds.reshape(2, 2)
    margin = max(1000.0, 0.1 * (high - low).max())

    def share_among_roads(points: Floats, system: CRS) -> float:
        try:
            plane = roads._frame.to_plane(points[:: len(points) // 1000 + 1], system)
        except InputError:
            return 0.0
        return float(((plane >= low - margin) & (plane <= high + margin)).all(axis=1).mean())

    systems = [system for system in (crs, roads.crs, WGS84) if system is not None]
    best = max(systems, key=lambda system: share_among_roads(xy, system))
    swapped = max(share_among_roads(xy[:, ::-1], system) for system in systems)
    if share_among_roads(xy, best) >= max(swapped, 1e-9):
        return best
    example = f"its coordinates (such as {xy[0, 0]:.10g}, {xy[0, 1]:.10g})"
    if swapped:
        raise InputError(f"{example} fall among the roads only with x and y swapped. Exchange the two columns.")
    tried = first_few(dict.fromkeys(system.name for system in systems))
    raise InputError(f"{example} do not fall among the roads in {tried}. Give their system with `crs`.")
