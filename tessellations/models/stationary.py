"""`TessellationModel`: what all random tessellations share."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from tessellations.geometry.mosaic import Cutout, Mosaic, cut, frame_for, mosaic_of
from tessellations.geometry.planar import Graph
from tessellations.geometry.windows import Box, Window, as_window, widened
from tessellations.models.characteristics import Characteristics
from tessellations.models.directions import Directions, unit_vectors
from tessellations.models.palm_tessellation import PalmTessellation
from tessellations.models.plane import EPSILON, Plane, Viewpoint, cells_at_origin, lowest_corner
from tessellations.models.tessellation import Tessellation
from tessellations.models.without_border_bias import first_margin
from tessellations.support import checks
from tessellations.support.arrays import Floats, Geometries, Seed
from tessellations.support.shared_docs import with_shared_docs

__all__ = ["TessellationModel"]

BYTES_PER_SINGLE_CELL = 900
# A cell of `checks.BYTES_PER_CELL` has at most so many edges to itself.
EDGES_PER_CELL = 3
VIEWPOINTS = {"edges": Viewpoint.EDGE, "vertices": Viewpoint.VERTEX}


@with_shared_docs
class TessellationModel(ABC):
    """The base class of the stationary random tessellations of the plane.

    Examples
    --------
    >>> import tessellations as ts
    >>> isinstance(ts.PoissonLine(1), ts.TessellationModel)
    True
    """

    @property
    @abstractmethod
    def characteristics(self) -> Characteristics:
        """The model's exact mean characteristics."""

    @cached_property
    def length_intensity(self) -> float:
        """γ, the mean length of edges in a unit of area."""
        return self.characteristics.length_intensity

    def sample(self, window: Any, rng: Seed = None) -> Tessellation:
        """Draw the tessellation of the whole plane, cut to a window.

        There is no border bias: the plane around the window is simulated until it provably cannot matter.

        Parameters
        ----------
        %(window_of_sample)s
        %(rng)s

        Returns
        -------
        Tessellation
            The cells, edges and vertices in the window.

        Raises
        ------
        %(raises_for_window)s
        """
        window = as_window(window)
        frame = frame_for(window)
        check_room(self, frame)
        mosaic = mosaic_of(self._edges(frame, np.random.default_rng(rng)), frame)
        return Tessellation(self._cut(mosaic, window), window)

    def palm(self, at: str = "edges", rng: Seed = None) -> PalmTessellation:
        """Look at the tessellation from one of its typical points.

        Parameters
        ----------
        at : {"edges", "vertices"}
            Whether the origin is a typical point of the edges or a typical vertex.
        %(rng)s

        Returns
        -------
        PalmTessellation
            One realisation, which can be looked at ever farther out.

        Raises
        ------
        %(raises_for_irregular)s
        """
        viewpoint = VIEWPOINTS[checks.choice("at", at, tuple(VIEWPOINTS))]
        return PalmTessellation(self._plane(viewpoint, np.random.default_rng(rng)), viewpoint == Viewpoint.VERTEX)

    def typical_cell(self, rng: Seed = None, *, n: int | None = None) -> Any:
        """Draw a cell picked at random among all cells.

        The origin is a Voronoi cell's nucleus, a Delaunay cell's circumcentre, and a corner of any other cell.

        Parameters
        ----------
        %(rng)s
        n : int, optional
            The number of independent cells.

        Returns
        -------
        Polygon or numpy.ndarray of Polygon
            One cell, or an array of ``n``.

        Raises
        ------
        %(raises_for_irregular)s
        """
        cells = self._typical_cells(_number_of_cells(n), np.random.default_rng(rng))
        return cells[0] if n is None else cells

    def zero_cell(self, rng: Seed = None, *, n: int | None = None) -> Any:
        """Draw the cell that contains the origin, which is larger on average than the typical one.

        Parameters
        ----------
        %(rng)s
        n : int, optional
            The number of independent cells.

        Returns
        -------
        Polygon or numpy.ndarray of Polygon
            One cell, or an array of ``n``.

        Raises
        ------
        %(raises_for_irregular)s
        """
        cells = self._zero_cells(_number_of_cells(n), np.random.default_rng(rng))
        return cells[0] if n is None else cells

    @property
    def _directions(self) -> Directions:
        return Directions()

    def _plane(self, viewpoint: Viewpoint, rng: np.random.Generator) -> Plane:
        """One realisation in the whole plane. A model with convex cells gives this, and gets all else from it."""
        raise ValueError(
            f"{self!r} has no Palm version and no typical cell, and cannot be part of another model. Use `sample`."
        )

    def _edges(self, box: Box, rng: np.random.Generator) -> Graph:
        """A graph that is a true sample in the box and a little beyond, and anything farther out."""
        centre = (box.low + box.high) / 2
        xy, edges = self._plane(Viewpoint.ANYWHERE, rng)(Box(box.low - centre, box.high - centre))
        return Graph(xy + centre, edges)

    def _patches(self, boxes: Floats, rng: np.random.Generator) -> list[Graph]:
        """An independent `_edges` for each box, which is given as its lowest and its highest corner."""
        return [self._edges(Box(*corners), rng) for corners in boxes]

    def _cut(self, mosaic: Mosaic, window: Window) -> Cutout:
        return cut(mosaic, window)

    def _zero_cells(self, n: int, rng: np.random.Generator) -> Geometries:
        spacing = 1 / self.length_intensity
        return np.array([cells_at_origin(self._plane(Viewpoint.ANYWHERE, rng), spacing)[0] for _ in range(n)], object)

    def _typical_cells(self, n: int, rng: np.random.Generator) -> Geometries:
        """Every cell has one lowest corner, so the cell above a typical vertex is typical.

        That holds if no vertex has more than one such cell, as at a crossing or a T. Other models must override this.
        """
        spacing = 1 / self.length_intensity
        found: list[Any] = []
        while len(found) < n:
            up = unit_vectors(2 * np.pi * rng.random(1))[0]
            cells = cells_at_origin(self._plane(Viewpoint.VERTEX, rng), spacing)
            found += [cell for cell in cells if np.hypot(*lowest_corner(cell, up)) < EPSILON * spacing]
        return np.array(found[:n], object)


def _number_of_cells(n: int | None) -> int:
    size = 1 if n is None else checks.count("n", n, least=0)
    checks.fits(size, "cells", BYTES_PER_SINGLE_CELL)
    return size


def check_model(name: str, model: object) -> None:
    """Refuse what cannot be part of another model."""
    if not isinstance(model, TessellationModel):
        raise ValueError(f"`{name}` must be a tessellation model, such as PoissonLine(1.0), not {model!r}.")
    if not has_palm_version(model):
        raise ValueError(f"`{name}` must have convex cells, and {model!r} has not. Apply Irregular last.")


def check_room(model: TessellationModel, box: Box) -> None:
    """Refuse a sample that would not fit in memory."""
    means = model.characteristics
    density = max(means.cell_intensity, means.edge_intensity / EDGES_PER_CELL)
    checks.fits(density * widened(box, first_margin(density, box)).volume, "cells", checks.BYTES_PER_CELL)


def has_palm_version(model: TessellationModel) -> bool:
    return type(model)._plane is not TessellationModel._plane  # noqa: SLF001


def edges_in(model: TessellationModel, box: Box, rng: np.random.Generator) -> Graph:
    """A model's graph, uncut: it is a true sample in the box and a little beyond, and anything farther out."""
    return model._edges(box, rng)  # noqa: SLF001


def plane_of(model: TessellationModel, viewpoint: Viewpoint, rng: np.random.Generator) -> Plane:
    """One realisation of a model in the whole plane."""
    return model._plane(viewpoint, rng)  # noqa: SLF001


def directions_of(model: TessellationModel) -> Directions:
    return model._directions  # noqa: SLF001
