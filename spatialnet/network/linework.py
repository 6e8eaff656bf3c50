"""From a column of geometries, as people have it, to plain vertices."""

import numpy as np
import shapely

from spatialnet.limits import check_size
from tessellations.arrays import Floats, Geometries, Ints

_LINE_STRING, _LINEAR_RING, _MULTI_LINE_STRING, _COLLECTION = 1, 2, 5, 7


def vertices_of(geometry: Geometries) -> tuple[Floats, Ints, Ints]:
    """The vertices of all usable lines, the line of each vertex, and the row of each line.

    Multi-lines and collections are taken apart, and heights and measures are dropped. Other kinds of geometry
    and lines with a coordinate that is not finite are left out.
    """
    check_size(len(geometry), "road segments")
    row, kind = np.arange(len(geometry)), shapely.get_type_id(geometry)
    while (nested := (kind == _MULTI_LINE_STRING) | (kind == _COLLECTION)).any():
        parts, index = shapely.get_parts(geometry[nested], return_index=True)
        row = np.concatenate([row[~nested], row[nested][index]])
        order = np.argsort(row, kind="stable")
        geometry, row = np.concatenate([geometry[~nested], parts])[order], row[order]
        kind = shapely.get_type_id(geometry)
    if not (linear := (kind == _LINE_STRING) | (kind == _LINEAR_RING)).all():
        geometry, row = geometry[linear], row[linear]
    xy, line = shapely.get_coordinates(geometry, return_index=True)
    check_size(len(xy) - len(geometry), "road segments")
    if not np.isfinite(xy).all():
        finite = ~np.isin(line, line[~np.isfinite(xy).all(axis=1)])
        xy, line = xy[finite], line[finite]
    return xy, line, row
