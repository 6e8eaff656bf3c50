"""The sets that grains meet: windows, and the two ends of a chain."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from spatialnet.errors import InputError
from spatialnet.network.projection import Projection, parse_crs
from tessellations import Box
from tessellations.geometry.windows import Window, polygon_of
from tessellations.support.arrays import Floats, Geometries

SOLID, BORDER, SHAPE = range(3)
POLYGON = 4  # The last column of `Place.segments`.


@dataclass(frozen=True, eq=False)
class Place:
    """A SOLID box, which may be flat or a point; the BORDER of a box; or a SHAPE in the plane, with its box."""

    kind: int
    low: Floats
    high: Floats
    shape: Any = None

    @classmethod
    def of(cls, name: str, value: Any, dim: int, projection: Projection | None = None) -> "Place":
        """From a Shapely geometry, a GeoSeries or GeoDataFrame, a Box, or the coordinates of a point.

        With a ``projection``, it is brought into that plane, from its own CRS or else from the projection's.
        """
        if isinstance(value, Place):
            return value
        crs = parse_crs(getattr(value, "crs", None))
        if hasattr(value, "union_all"):
            value = value.union_all()
        if projection is not None:
            return cls.of(name, value, dim).in_plane(name, crs, projection)
        if isinstance(value, shapely.Point) and not value.is_empty:
            value = shapely.get_coordinates(value, include_z=dim == 3 and value.has_z)[0]
        if isinstance(value, Box):
            place = cls(SOLID, value.low, value.high)
        elif isinstance(value, shapely.Geometry):
            if value.is_empty:
                raise InputError(f"`{name}` is empty.")
            if not shapely.is_valid(value):
                raise InputError(f"`{name}` is not valid ({shapely.is_valid_reason(value)}). Use shapely.make_valid.")
            box = cls(SOLID, *np.reshape(value.bounds, (2, 2)))
            place = box if value.equals(box.geometry) else cls(SHAPE, box.low, box.high, shapely.force_2d(value))
        else:
            try:
                point = np.array(value, float)
            except (TypeError, ValueError):
                point = np.array(np.nan)
            if point.ndim != 1 or not np.isfinite(point).all():
                raise InputError(f"`{name}` must be a Shapely geometry, a Box or a point, not {value!r:.60}.")
            place = cls(SOLID, point, point)
        if len(place.low) != dim:
            raise InputError(f"`{name}` has {len(place.low)} dimensions, and the model has {dim}.")
        return place

    def in_plane(self, name: str, crs: Any, projection: Projection) -> "Place":
        if (
            projection.crs is None
            and crs is not None
            and (crs.is_geographic or crs.axis_info[0].unit_conversion_factor != 1)
        ):
            raise InputError(
                f"`{name}` is in {crs.name}, and the `window` has no CRS. Give that as a GeoSeries with one."
            )
        if projection.crs is None or (projection.is_identity and crs in (None, projection.crs)):
            return self
        shape = shapely.transform(self.geometry, lambda xy: projection.to_plane(xy, crs))
        if not np.isfinite(shapely.get_coordinates(shape)).all():
            raise InputError(
                f"`{name}` is no place in {(crs or projection.crs).name}. Give it as a GeoSeries with its CRS."
            )
        return Place.of(name, shape, 2)

    @classmethod
    def of_window(cls, window: Window, dim: int) -> "Place":
        return cls.of("window", window if isinstance(window, Box) else polygon_of(window), dim)

    def faces(self, axis: int) -> tuple["Place", "Place"]:
        """The two faces of a box across an axis."""
        if self.kind != SOLID:
            raise InputError("Only a box `window` has sides to cross between. Use connection_probability.")
        if axis not in range(len(self.low)):
            raise InputError(f"`axis` must be from 0 to {len(self.low) - 1}, not {axis!r}.")
        across = np.arange(len(self.low)) == axis
        return (
            Place(SOLID, self.low, np.where(across, self.low, self.high)),
            Place(SOLID, np.where(across, self.high, self.low), self.high),
        )

    @cached_property
    def geometry(self) -> Any:
        """As Shapely has it; of a box, the first two coordinates."""
        if self.kind == SHAPE:
            return self.shape
        box = shapely.convex_hull(
            shapely.multipoints(shapely.get_coordinates(shapely.box(*self.low[:2], *self.high[:2])))
        )
        return box.boundary if self.kind == BORDER else box

    def distances(self, points: Floats) -> Floats:
        if self.kind == SHAPE:
            return shapely.distance(self.shape, shapely.points(points))
        beyond = np.maximum(self.low - points, points - self.high)
        outside = np.linalg.norm(np.maximum(beyond, 0), axis=1)
        return outside if self.kind == SOLID else np.maximum(outside, -beyond.max(axis=1))

    @property
    def segments(self) -> Floats:
        """In the plane, a row for each stretch: its two ends, and the number of the POLYGON that it borders, or 0."""
        if len(self.low) != 2:
            return np.empty((0, 5))
        rows = []
        for number, part in enumerate(single_parts(self.geometry), 1):
            for line in shapely.get_rings(part) if part.area else [part]:
                xy = shapely.get_coordinates(line)
                ends = np.hstack([xy[:-1], xy[1:]]) if len(xy) > 1 else np.hstack([xy, xy])
                rows.append(np.column_stack([ends, np.full(len(ends), number if part.area else 0)]))
        return np.concatenate(rows)


def single_parts(geometry: Any) -> Geometries:
    """The points, lines and polygons that a geometry is made of."""
    parts = np.array([geometry])
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts)]
