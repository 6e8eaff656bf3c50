"""`read_roads`."""

from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from spatialnet.errors import InputError, naming
from spatialnet.io.account import Account
from spatialnet.io.columns import road_id_column
from spatialnet.io.layer import Contents
from spatialnet.io.reading import LayerNames, read_input
from spatialnet.io.roles import POLYGON, ROADS
from spatialnet.io.selection import Rules, selected
from spatialnet.limits import FileName
from spatialnet.network.building import BuiltNetwork, JoiningOptions, build
from spatialnet.network.linework import Vertices
from spatialnet.network.network import Network
from spatialnet.network.projection import is_local_grid, looks_like_degrees, parse_crs, within_degrees
from spatialnet.network.tags import values_of
from spatialnet.network.usable_lines import PlaceFinder
from spatialnet.shared_docs import with_shared_docs

__all__ = ["read_roads"]


class RoadInput(NamedTuple):
    """A network, how it was built, and the account of its file."""

    network: Network
    built: BuiltNetwork
    account: Account


@with_shared_docs
def read_roads(
    path: FileName,
    *,
    layer: LayerNames = None,
    crs: Any = None,
    exclude: Rules = None,
    keep: Rules = None,
    tolerance: float = 0.5,
    join_crossings: bool = False,
    largest_component: bool = False,
    use_heights: bool = False,
    encoding: str | None = None,
    places: Any = None,
) -> Network:
    """Read a road file into a `Network`.

    The format is recognised by the content: any common GIS format, OpenStreetMap, DXF, or a table with a column of
    geometry. Lines that a column marks as rail, ferries, rivers, power lines or boundaries are left out.

    Parameters
    ----------
    %(path)s
    layer : str or list of str, optional
        The layers, sheets, CAD layers or KML folders to read together. By default the one that holds the roads.
    crs : str, int or pyproj.CRS, optional
        The CRS, if the file has none, only a local grid, or one that its coordinates rule out.
    exclude : dict, optional
        Rows to leave out, by column or tag and values: ``{"highway": ["motorway", "trunk"]}``. ``"*"`` is any value.
    keep : dict, optional
        The only rows to read, in the same form. A value that only rail, ferries and the like have brings those back.
    tolerance : float
        A dead end within so many metres of another line on its level is moved onto it.
    %(join_crossings)s
    %(largest_component)s
    %(use_heights)s
    %(encoding)s
    %(places)s

    Returns
    -------
    Network
        The roads, with the file's columns.

    Raises
    ------
    InputError
        If the file cannot be read, holds no roads, or leaves open which layer or CRS is meant.

    Warns
    -----
    SpatialnetWarning
        For whatever was guessed, left out or looks wrong.

    Examples
    --------
    >>> from importlib.resources import files
    >>> import spatialnet as sn
    >>> roads = sn.read_roads(files("spatialnet") / "data" / "helsinki_streets.geojson")
    >>> round(roads.length / 1000)
    21
    """
    joining = JoiningOptions(tolerance, join_crossings, largest_component, use_heights)
    finder = None if places is None else lambda: [places]
    return read_road_input(
        path, joining, layer=layer, crs=crs, exclude=exclude, keep=keep, encoding=encoding, places=finder
    ).network


def read_road_input(
    path: FileName,
    joining: JoiningOptions,
    *,
    layer: LayerNames,
    crs: Any,
    exclude: Rules,
    keep: Rules,
    encoding: str | None,
    places: PlaceFinder | None = None,
) -> RoadInput:
    """`read_roads`, with all that a report says about the file."""
    crs = parse_crs(crs)
    with naming(path):
        contents, account = read_input(path, ROADS, layer, encoding, keep or ())
        contents.table = selected(contents.table, keep, exclude, account)
        return road_input(contents, account, crs, joining, places)


def road_input(
    contents: Contents, account: Account, crs: CRS | None, joining: JoiningOptions, places: PlaceFinder | None = None
) -> RoadInput:
    """The network of a file's lines, in the CRS that fits them."""
    table = with_squares_as_lines(contents.in_datum(crs))
    check_crs = partial(fitting_crs, given=crs)
    built = build(table, crs, joining, z_is_node_id=contents.z_is_node_id, check_crs=check_crs, places=places)
    account.leave_out(built.left_out())
    account.crs = built.projection.crs
    account.id_column = road_id_column(list(table.columns)) or contents.key
    return RoadInput(Network(built.roads), built, account)


def with_squares_as_lines(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Exports from OpenStreetMap turn squares into polygons."""
    shapes = table.geometry.to_numpy()
    is_square = shapely.get_dimensions(shapes) == POLYGON
    if not is_square.any():
        return table
    is_square &= np.asarray(values_of(table, "highway") != "")
    return table.set_geometry(np.where(is_square, shapely.boundary(shapes), shapes), crs=table.crs)


def fitting_crs(vertices: Vertices, stated: CRS | None, given: CRS | None) -> CRS | None:
    """GeoJSON claims degrees whatever it holds, and a .prj file may be left over from other data."""
    xy = vertices.xy
    if is_local_grid(stated) and given is not None:
        return given
    if stated is not None and stated.is_geographic and within_degrees(xy):
        return stated
    in_degrees = looks_like_degrees(xy, vertices.line)
    if stated is not None and not stated.is_geographic and not (in_degrees and given):
        return stated
    if given is None and not in_degrees:
        raise InputError(
            f"it names no CRS that fits its coordinates (such as {xy[0, 0]:.10g}, "
            f"{xy[0, 1]:.10g}). Give it with `crs`, for example EPSG:32631."
        )
    return given
