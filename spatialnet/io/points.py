"""`read_points`."""

from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from spatialnet.errors import InputError, naming, warn
from spatialnet.io.account import Account
from spatialnet.io.ids import ids_of, told_apart
from spatialnet.io.layer import single_parts
from spatialnet.io.numbers import grouping_mark, parse_number
from spatialnet.io.reading import LayerNames, read_input
from spatialnet.io.roles import BOUNDARY, CUSTOMERS, DUCTS, LINE, POINT, POINTS, POLYGON, Role
from spatialnet.limits import FileName, check_size
from spatialnet.network.network import Network, roads_of
from spatialnet.network.places import point_coordinates
from spatialnet.network.projection import WGS84, parse_crs, within_degrees
from spatialnet.network.tags import column_named, values_of
from spatialnet.text import counted, first_few, literal
from tessellations.support.arrays import Bools, Floats, Geometries, Ints

__all__ = ["read_points"]

# Points are among the roads within so many metres of their box, or this share of its side.
_NEAR_METRES = 1000.0
_NEAR_SHARE = 0.1
_NO_SHAPE = -1
_CAUSES = {_NO_SHAPE: "no position", POINT: "a point", LINE: "a line", POLYGON: "a polygon among points"}
# A table with one of these comes from OpenStreetMap, where a site is a node or an outline as its mapper liked.
_OSM_COLUMNS = ("osm_type", "@id", "element", "element_type")


class PlaceInput(NamedTuple):
    """Hubs, customers or a boundary, and the account of their file."""

    table: gpd.GeoDataFrame
    account: Account


def read_points(
    path: FileName,
    roads: Network | None = None,
    *,
    layer: LayerNames = None,
    crs: Any = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Read hubs or customers from a GIS file, OpenStreetMap, a drawing, a CSV file or a spreadsheet.

    A multi-point is several points. Polygons count if the layer has no points, or if they are buildings.

    Parameters
    ----------
    path : str or Path
        A file, which may be compressed, or a folder or zip of tiles.
    roads : Network, optional
        If the file has no CRS, it gets the one that puts it among these roads: ``crs``, the roads' own, or longitude
        and latitude.
    layer : str or list of str, optional
        The layers, sheets, CAD layers or KML folders to read together. By default the one that holds points.
    crs : str, int or pyproj.CRS, optional
        The CRS, if the file has none. One of degrees also applies to columns of longitude and latitude.
    encoding : str, optional
        The code page of a file that is not UTF-8 and does not say.

    Returns
    -------
    geopandas.GeoDataFrame
        One row for each place, indexed by its id, with the file's columns.

    Raises
    ------
    InputError
        If the file cannot be read, holds no positions, or leaves open which layer or CRS is meant.

    Warns
    -----
    SpatialnetWarning
        For whatever was guessed or left out.

    Examples
    --------
    >>> from importlib.resources import files
    >>> import spatialnet as sn
    >>> hubs = sn.read_points(files("spatialnet") / "data" / "helsinki_post_boxes.csv")
    >>> hubs.crs.name
    'WGS 84'
    """
    return read_places(path, POINTS, roads, layer, parse_crs(crs), encoding).table


def read_places(
    path: FileName, role: Role, roads: Network | None, layer: LayerNames, crs: CRS | None, encoding: str | None
) -> PlaceInput:
    """`read_points`, for any role."""
    with naming(path):
        contents, account = read_input(path, role, layer, encoding)
        table = contents.in_datum(crs)
        shapes = shapely.force_2d(table.geometry.to_numpy())
        kind = _kinds(shapes, role)
        used = _used(table, kind, role)
        if POINT in role.shapes:
            table.index, account.id_column = ids_of(table, used, contents.key)
        _report_unused(table.index, kind, used, role, account)

        shapes, row = _places(shapes[used], kind[used])
        table = table[used].iloc[row].set_geometry(shapes, crs=table.crs)
        if len(row) > used.sum():
            check_size(len(row), role.limit)
            table.index = told_apart(table.index) if account.id_column else pd.RangeIndex(1, len(row) + 1)
            warn(f"It has {len(row):,} points in {counted(used.sum(), 'row')}, and each counts by itself.")

        xy = point_coordinates(shapes)
        if table.crs is None or (table.crs.is_geographic and np.median(np.abs(xy)) > 360):
            table = table.set_crs(_fitting_crs(xy, roads, crs), allow_override=True)
        account.crs = table.crs
        account.points = len(table) if POINT in role.shapes else None
        return PlaceInput(table, account)


def _kinds(shapes: Geometries, role: Role) -> Ints:
    """The shape that each row counts as. One with parts of several shapes counts as the one that suits best."""
    parts, row = single_parts(shapes)
    finite = np.isfinite(shapely.bounds(parts)).all(axis=1)
    is_point = shapely.get_dimensions(parts) == POINT
    finite[is_point] &= np.isfinite(shapely.get_coordinates(parts[is_point])).all(axis=1)
    kind = np.full(len(shapes), _NO_SHAPE)
    for shape in (POINT, LINE, *reversed(role.shapes)):
        kind[row[finite & (shapely.get_dimensions(parts) == shape)]] = shape
    return kind


def _used(table: gpd.GeoDataFrame, kind: Ints, role: Role) -> Bools:
    """Among mixed shapes the points are meant, and a polygon is an area around them, unless it is a building."""
    points = kind == POINT
    polygons = kind == POLYGON
    if (kind == _NO_SHAPE).all():
        raise InputError("none of its rows has a position.")
    if role is BOUNDARY:
        if not polygons.any():
            raise InputError("it holds no polygon. Check the order of the files.")
        return polygons
    if role is DUCTS:
        if not (kind == LINE).any():
            raise InputError("it holds no lines. Check the order of the files.")
        return kind == LINE
    if not points.any() and not polygons.any():
        raise InputError("it holds lines, not points or polygons. Check the order of the files.")
    from_osm = any(column_named(table, name) is not None for name in _OSM_COLUMNS)
    mostly_footprints = role is CUSTOMERS and polygons.sum() > points.sum()
    if not points.any() or not polygons.any() or from_osm or mostly_footprints:
        return points | polygons
    return points | (polygons & np.asarray(values_of(table, "building") != ""))


def _report_unused(ids: pd.Index, kind: Ints, used: Bools, role: Role, account: Account) -> None:
    for shape, cause in _CAUSES.items():
        if shape == POLYGON and POINT not in role.shapes:
            cause = "a polygon"
        unused = ~used & (kind == shape)
        account.leave_out({cause: unused.sum()})
        if unused.any():
            reason = "without a position" if shape == _NO_SHAPE else f"holding {cause}"
            warn(f"Left out of the {role.noun}: {counted(unused.sum(), 'row')} {reason}: {first_few(ids[unused])}.")


def _places(shapes: Geometries, kind: Ints) -> tuple[Geometries, Ints]:
    """Each point by itself and each row of polygons as one place, and the row of each."""
    nested = (kind == POINT) & (shapely.get_type_id(shapes) != shapely.GeometryType.POINT)
    parts, index = single_parts(shapes[nested])
    is_point = shapely.get_dimensions(parts) == POINT
    row = np.concatenate([np.flatnonzero(~nested), np.flatnonzero(nested)[index[is_point]]])
    order = np.argsort(row, kind="stable")
    return np.concatenate([shapes[~nested], parts[is_point]])[order], row[order]


def with_numbers(table: gpd.GeoDataFrame, name: Any) -> gpd.GeoDataFrame:
    """The table with a column's numbers, however they are typed. If it has no such column, it stays as it is."""
    if not isinstance(name, str) or name not in table.columns or pd.api.types.is_numeric_dtype(table[name]):
        return table
    cells = table[name].astype("string").fillna("")
    try:
        numbers = cells.map(partial(parse_number, grouping=grouping_mark(cells)))
    except ValueError as error:
        raise InputError(f"column {literal(name)} has '{literal(str(error)[:40])}'. Write it as a number.") from None
    return table.assign(**{name: numbers.astype(float)})


def _fitting_crs(xy: Floats, roads: Network | None, crs: CRS | None) -> CRS | None:
    if roads is None or roads.crs is None:
        if crs is None and roads is None and within_degrees(xy):
            warn("The points have no CRS and were read as longitude and latitude (WGS 84).")
            return WGS84
        return crs
    low, high = roads_of(roads).graph.bounds.reshape(2, 2)
    margin = max(_NEAR_METRES, _NEAR_SHARE * (high - low).max())

    def share_among_roads(points: Floats, system: CRS) -> float:
        try:
            plane = roads_of(roads).projection.to_plane(points[:: len(points) // 1000 + 1], system)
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
    raise InputError(f"{example} do not fall among the roads in {tried}. Give their CRS with `crs`.")
