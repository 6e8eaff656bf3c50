"""The one kind of window that all models work in. With a CRS, it is a polygon of a plane whose unit is the metre."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from spatialnet.limits import refusing
from spatialnet.network.projection import Projection, parse_crs
from tessellations.geometry.windows import (
    PolygonWindow,
    Window,
    as_window,
    polygon_of,
    user_window,
    window_or_sides,
)


@dataclass(frozen=True)
class MappedWindow(PolygonWindow):
    """A polygon in metres, its ``projection`` from the user's CRS, and the polygon as it was ``given``."""

    projection: Projection = field(default_factory=Projection)
    given: Any = None


def metric_window(window: Any) -> Window:
    """A length, a list of sides, a Box or polygons as a window. A GeoSeries or GeoDataFrame with a CRS is mapped."""
    with refusing():
        if getattr(window, "crs", None) is None or not hasattr(window, "geometry") or not len(window):
            return window_or_sides(window)
        shapes = window.geometry.set_crs(None, allow_override=True)
        given = polygon_of(as_window(shapes))
        projection = Projection.around(shapely.get_coordinates(np.asarray(shapes.array)), parse_crs(window.crs))
        in_metres = polygon_of(as_window(shapes.transform(projection.to_plane)))
    return MappedWindow(in_metres, projection.crs if projection.is_identity else None, projection, given)


def projection_of(window: Window) -> Projection:
    return window.projection if isinstance(window, MappedWindow) else Projection()


def as_given(window: Window) -> Any:
    """The window as the user knows it."""
    return window.given if isinstance(window, MappedWindow) else user_window(window)
