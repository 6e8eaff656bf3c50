"""`PointPattern`: one sample of a point process."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from tessellations.geometry.windows import Window, user_window
from tessellations.support import drawing
from tessellations.support.arrays import Floats, Geometries, Ints, in_space

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes

    from tessellations.models.tessellation import Tessellation

__all__ = ["PointPattern"]


class PointPattern:
    """Points in a window. ``len`` counts them, and NumPy takes the pattern for its ``coordinates``.

    Attributes
    ----------
    coordinates : array with a row for each point
    window, crs
    parents, cluster : arrays, or None
        For a cluster process: the parents that have points in the window, and the parent of each point.
    tessellation : Tessellation, or None
        The sample that the points lie on.
    """

    def __init__(
        self,
        coordinates: Floats,
        window: Window,
        *,
        parents: Floats | None = None,
        cluster: Ints | None = None,
        tessellation: Tessellation | None = None,
    ) -> None:
        self.coordinates = coordinates
        self.window = user_window(window)
        self.crs = window.crs
        self._window = window
        self.parents = parents
        self.cluster = cluster
        self.tessellation = tessellation

    @cached_property
    def points(self) -> Geometries:
        """The Shapely points; on a line they get y = 0."""
        return shapely.points(in_space(self.coordinates))

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        import geopandas as gpd

        columns = {} if self.cluster is None else {"cluster": self.cluster}
        return gpd.GeoDataFrame(columns, geometry=self.points, crs=self.crs)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the points (their first two coordinates) over their tessellation or window."""
        ax = drawing.map_axes(ax, self.crs)
        if self.tessellation is not None:
            self.tessellation.plot(ax, color=drawing.GREY)
        elif self._window.dim == 2:
            drawing.lines(ax, np.array([self._window._polygon]), color=drawing.GREY)
        x, y = np.pad(self.coordinates, [(0, 0), (0, 1)]).T[:2]
        ax.scatter(x, y, **{"s": 10, "color": drawing.BLUE, "linewidth": 0, "zorder": 3, **style})
        return ax

    def __len__(self) -> int:
        return len(self.coordinates)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.coordinates, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return (
            f"<PointPattern: {len(self):,} points in {self._window.dim}D, {len(self) / self._window.volume:.4g} a unit>"
        )
