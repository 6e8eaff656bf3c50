"""From a column of geometries, as people have it, to plain vertices."""

from typing import NamedTuple

import numpy as np
import shapely

from spatialnet.limits import check_size
from tessellations.support.arrays import Bools, Floats, Geometries, Ints

_LINE_STRING = 1
_LINEAR_RING = 2
_MULTI_LINE_STRING = 5
_COLLECTION = 7


class Vertices(NamedTuple):
    """The vertices of lines, in drawing order: their ``xy``, their ``z`` if any line has one, and their ``line``."""

    xy: Floats
    z: Floats | None
    line: Ints

    def where(self, keep: Bools) -> "Vertices":
        return Vertices(self.xy[keep], None if self.z is None else self.z[keep], self.line[keep])


def vertices_of(geometry: Geometries) -> tuple[Vertices, Ints]:
    """The vertices of all usable lines, and the row of each line.

    Multi-lines and collections are taken apart, and measures are dropped. Other kinds of geometry
    and lines with a coordinate that is not finite are left out.
    """
    check_size(len(geometry), "road segments")
    row = np.arange(len(geometry))
    kind = shapely.get_type_id(geometry)
    while (nested := (kind == _MULTI_LINE_STRING) | (kind == _COLLECTION)).any():
        parts, index = shapely.get_parts(geometry[nested], return_index=True)
        row = np.concatenate([row[~nested], row[nested][index]])
        order = np.argsort(row, kind="stable")
        geometry = np.concatenate([geometry[~nested], parts])[order]
        row = row[order]
        kind = shapely.get_type_id(geometry)
    if not (linear := (kind == _LINE_STRING) | (kind == _LINEAR_RING)).all():
        geometry = geometry[linear]
        row = row[linear]

    has_z = bool(shapely.has_z(geometry).any())
    coordinates, line = shapely.get_coordinates(geometry, include_z=has_z, return_index=True)
    check_size(len(line) - len(geometry), "road segments")
    xy = np.ascontiguousarray(coordinates[:, :2])
    vertices = Vertices(xy, coordinates[:, 2] if has_z else None, line)
    if not np.isfinite(xy).all():
        broken_lines = line[~np.isfinite(xy).all(axis=1)]
        vertices = vertices.where(~np.isin(line, broken_lines))
    return vertices, row
