"""Read a file as a window: polygons are an area, and lines are streets."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.errors import InputError, naming, warn
from spatialnet.io.reading import LayerNames, read_input
from spatialnet.io.roads import road_input
from spatialnet.io.roles import WINDOW
from spatialnet.io.selection import Rules, selected
from spatialnet.limits import FileName
from spatialnet.network.building import JoiningOptions
from spatialnet.network.linework import vertices_of
from spatialnet.network.network import Network
from spatialnet.network.projection import WGS84, is_local_grid, looks_like_degrees, parse_crs, within_degrees
from spatialnet.text import counted

# Nobody places devices on so many degrees of latitude; such a file is a drawing.
MOST_DEGREES = 2


def read_window(
    path: FileName,
    joining: JoiningOptions,
    *,
    layer: LayerNames,
    crs: Any,
    exclude: Rules,
    keep: Rules,
    encoding: str | None,
) -> Network | gpd.GeoSeries:
    """The arguments are those of `read_roads`."""
    crs = parse_crs(crs)
    with naming(path):
        contents, account = read_input(path, WINDOW, layer, encoding, keep or ())
        table = contents.table = selected(contents.table, keep, exclude, account)
        shapes = np.asarray(table.geometry.array)
        dimensions = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
        if dimensions.max(initial=-1) < 1:
            raise InputError("it holds neither polygons nor lines. Choose another file or `layer`.")
        if (dimensions == 1).sum() > (dimensions == 2).sum():
            return road_input(contents, account, crs, joining).network
        areas = shapely.force_2d(shapes[dimensions == 2])
        if len(areas) < len(shapes):
            warn(f"Left out {counted(len(shapes) - len(areas), 'row')} of the window that held no polygon.")
        if not np.isfinite(shapely.get_coordinates(areas)).all():
            raise InputError("a polygon has a coordinate that is not a finite number.")
        if broken := int((~shapely.is_valid(areas)).sum()):
            warn(f"Mended {counted(broken, 'polygon')} of the window whose border crosses itself.")
        areas = shapely.get_parts(shapely.get_parts(shapely.make_valid(areas)))
        areas = areas[shapely.area(areas) > 0]
        if not len(areas):
            raise InputError("its polygons have no area.")
        return gpd.GeoSeries(areas, crs=_system(areas, table.crs, crs))


def _system(areas: np.ndarray, stated: Any, given: Any) -> Any:
    """GeoJSON claims degrees whatever it holds, so that claim is believed only of what could be a place."""
    if stated is not None and not stated.is_geographic:
        return given if is_local_grid(stated) and given is not None else stated
    (xy, _, line), _ = vertices_of(shapely.boundary(areas))
    small = stated is not None and within_degrees(xy) and np.abs(xy).max() > 2 and np.ptp(xy[:, 1]) < MOST_DEGREES
    if small or looks_like_degrees(xy, line):
        return stated or given or WGS84
    if given is None and stated is not None:
        warn("The window's coordinates do not look like degrees, so they were taken as they are. `crs` overrules that.")
    return given
