"""`PointPattern`: one sample of a point process."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from tessellations.geometry.windows import Window, polygon_of, user_window
from tessellations.support import drawing
from tessellations.support.arrays import Floats, Geometries, Ints, in_space
from tessellations.support.notebook import ShownAsTable
from tessellations.support.shared_docs import with_shared_docs

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes

    from tessellations.models.tessellation import Tessellation

__all__ = ["PointPattern"]


@with_shared_docs
class PointPattern(ShownAsTable):
    """Points in a window, as a point process's ``sample`` gives them.

    ``len`` counts them, and NumPy takes the pattern for its coordinates.

    Attributes
    ----------
    coordinates : numpy.ndarray
        A row for each point.
    window : Polygon or Box
        The window.
    crs : pyproj.CRS or None
        The window's CRS.
    parents, cluster : numpy.ndarray or None
        For a cluster process, the parents that have points in the window, and the parent of each point.
    tessellation : Tessellation or None
        The sample that the points lie on.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.BinomialProcess(5).sample(ts.Box([1, 1]), rng=1).coordinates.shape
    (5, 2)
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
        """Give the points as a table.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each point, with its ``cluster`` if it has one.
        """
        import geopandas as gpd

        columns = {} if self.cluster is None else {"cluster": self.cluster}
        return gpd.GeoDataFrame(columns, geometry=self.points, crs=self.crs)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the points' first two coordinates over their tessellation or window.

        %(styled_plot_sections)s
        """
        ax = drawing.map_axes(ax, self.crs)
        if self.tessellation is not None:
            self.tessellation.plot(ax, color=drawing.GREY)
        elif self._window.dim == 2:
            drawing.lines(ax, np.array([polygon_of(self._window)]), color=drawing.GREY)
        x, y = np.pad(self.coordinates, [(0, 0), (0, 1)]).T[:2]
        ax.scatter(x, y, **{"s": 10, "color": drawing.BLUE, "linewidth": 0, "zorder": 3, **style})
        return ax

    def __len__(self) -> int:
        return len(self.coordinates)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.coordinates, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        intensity = len(self) / self._window.volume
        return f"<PointPattern: {len(self):,} points in {self._window.dim}D, {intensity:.4g} a unit>"

    def _figures(self) -> dict[str, str]:
        intensity = len(self) / self._window.volume
        return {"Points": f"{len(self):,}", "Dimensions": str(self._window.dim), "Intensity": f"{intensity:.4g}"}
