"""`TessellationModel`: what all random tessellations share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tessellations.geometry.mosaic import cut, frame_for, mosaic_of
from tessellations.geometry.planar import Graph
from tessellations.geometry.windows import Box, as_window
from tessellations.models.characteristics import Characteristics
from tessellations.models.tessellation import Tessellation
from tessellations.models.without_border_bias import first_margin
from tessellations.support import checks
from tessellations.support.arrays import Seed

__all__ = ["TessellationModel"]


class TessellationModel(ABC):
    """A stationary, isotropic random tessellation of the plane with convex cells."""

    @property
    @abstractmethod
    def characteristics(self) -> Characteristics:
        """The model's exact mean characteristics."""

    @property
    def length_intensity(self) -> float:
        """γ, the mean length of edges in a unit of area."""
        return self.characteristics.length_intensity

    def sample(self, window: Any, rng: Seed = None) -> Tessellation:
        """The tessellation of the whole plane, cut to a polygon, a GeoSeries of polygons or a `Box`.

        There is no border bias: the plane around the window is simulated until it provably cannot matter.
        """
        window = as_window(window)
        frame = frame_for(window)
        density = self.characteristics.cell_intensity
        checks.fits(density * frame._widened(first_margin(density, frame)).volume, "cells", checks.BYTES_PER_CELL)
        return Tessellation(cut(mosaic_of(self._edges(frame, np.random.default_rng(rng)), frame), window), window)

    @abstractmethod
    def _edges(self, box: Box, rng: np.random.Generator) -> Graph:
        """A graph that is a true sample in the box and a little beyond, and anything farther out."""
