"""The one kind of window that all models work in. With a CRS, it is a polygon of a plane whose unit is the metre."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from spatialnet.limits import refusing
from spatialnet.network.frame import Frame, parse_crs
from tessellations.windows import Region, Window, as_window, user_window, window_or_sides


@dataclass(frozen=True)
class MappedRegion(Region):
    """A polygon in metres, the ``frame`` that leads to and from the user's CRS, and the polygon as it was ``given``."""

    frame: Frame = field(default_factory=Frame)
    given: Any = None


def metric_window(window: Any) -> Window:
    """A length, a list of sides, a Box or polygons as a window. A GeoSeries or GeoDataFrame with a CRS is mapped."""
    with refusing():
        if getattr(window, "crs", None) is None or not hasattr(window, "geometry") or not len(window):
            return window_or_sides(window)
        shapes = window.geometry.set_crs(None, allow_override=True)
        given = as_window(shapes)._polygon
        frame = Frame.around(shapely.get_coordinates(np.asarray(shapes.array)), parse_crs(window.crs))
        in_metres = as_window(shapes.transform(frame.to_plane))._polygon
    return MappedRegion(in_metres, frame.crs if frame.is_identity else None, frame, given)


def frame_of(window: Window) -> Frame:
    return window.frame if isinstance(window, MappedRegion) else Frame()


def as_given(window: Window) -> Any:
    """The window as the user knows it."""
    return window.given if isinstance(window, MappedRegion) else user_window(window)
