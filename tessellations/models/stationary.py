"""`TessellationModel`: what all random tessellations share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tessellations.geometry.mosaic import cut, frame_for, mosaic_of
from tessellations.geometry.planar import Graph
from tessellations.geometry.windows import Box, as_window, widened
from tessellations.models.characteristics import Characteristics
from tessellations.models.tessellation import Tessellation
from tessellations.models.without_border_bias import first_margin
from tessellations.support import checks
from tessellations.support.arrays import Seed

__all__ = ["TessellationModel"]


class TessellationModel(ABC):
    """The base class of the stationary, isotropic random tessellations of the plane with convex cells.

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

    @property
    def length_intensity(self) -> float:
        """γ, the mean length of edges in a unit of area."""
        return self.characteristics.length_intensity

    def sample(self, window: Any, rng: Seed = None) -> Tessellation:
        """Draw the tessellation of the whole plane, cut to a window.

        There is no border bias: the plane around the window is simulated until it provably cannot matter.

        Parameters
        ----------
        window : Polygon, GeoSeries or Box
            Where the sample is drawn. Lengths and intensities are in its own unit, and the sample keeps its CRS.
        rng : int or numpy.random.Generator, optional
            A seed or a generator. One seed gives one result.

        Returns
        -------
        Tessellation
            The cells, edges and vertices in the window.

        Raises
        ------
        ValueError
            If the window is not valid, or the sample would not fit in memory.
        """
        window = as_window(window)
        frame = frame_for(window)
        density = self.characteristics.cell_intensity
        checks.fits(density * widened(frame, first_margin(density, frame)).volume, "cells", checks.BYTES_PER_CELL)
        graph = self._edges(frame, np.random.default_rng(rng))
        return Tessellation(cut(mosaic_of(graph, frame), window), window)

    @abstractmethod
    def _edges(self, box: Box, rng: np.random.Generator) -> Graph:
        """A graph that is a true sample in the box and a little beyond, and anything farther out."""


def edges_in(model: TessellationModel, box: Box, rng: np.random.Generator) -> Graph:
    """A model's graph, uncut: it is a true sample in the box and a little beyond, and anything farther out."""
    return model._edges(box, rng)  # noqa: SLF001
