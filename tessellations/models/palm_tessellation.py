"""`PalmTessellation`: one realisation around a typical point, which can be looked at ever farther out."""

from numbers import Real
from typing import Any

import numpy as np
import shapely

from tessellations.geometry.mosaic import cut, frame_for, mosaic_of
from tessellations.geometry.planar import Graph
from tessellations.geometry.windows import as_window
from tessellations.models.plane import Plane
from tessellations.models.tessellation import Tessellation
from tessellations.support import checks
from tessellations.support.shared_docs import with_shared_docs

__all__ = ["PalmTessellation"]

ROUNDING = 1e-13


@with_shared_docs
class PalmTessellation:
    """A tessellation of the whole plane with a typical point of its edges, or a typical vertex, at the origin.

    A model's ``palm`` makes it. Nothing is simulated until `within` is called.

    Examples
    --------
    >>> import tessellations as ts
    >>> around = ts.PoissonVoronoi(1).palm("vertices", rng=1)
    >>> min(vertex.x**2 + vertex.y**2 for vertex in around.within(5).vertices)
    0.0
    """

    def __init__(self, plane: Plane, at_vertex: bool) -> None:
        self._plane = plane
        self._at_vertex = at_vertex

    def within(self, window: Any) -> Tessellation:
        """Give the part in a window.

        All calls show the same realisation, so a larger window grows the sample outward.

        Parameters
        ----------
        window : float, Polygon or Box
            The window. A number is the radius of a disc around the origin, drawn with 256 sides.

        Returns
        -------
        Tessellation
            The cells, edges and vertices in the window.

        Raises
        ------
        %(raises_for_window)s
        """
        if isinstance(window, Real):
            window = shapely.Point(0, 0).buffer(checks.number("window", window), quad_segs=64)
        window = as_window(window)
        frame = frame_for(window)
        xy, edges = self._plane(frame)
        # A vertex at the origin, and an edge along an axis, are there but for rounding.
        xy[np.abs(xy) < ROUNDING * np.abs(xy).max(initial=0)] = 0
        return Tessellation(cut(mosaic_of(Graph(xy, edges), frame), window), window)

    def __repr__(self) -> str:
        return f"<PalmTessellation around a typical {'vertex' if self._at_vertex else 'point of the edges'}>"
