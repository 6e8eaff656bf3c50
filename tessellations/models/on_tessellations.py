"""Point processes on the edges and on the vertices of a tessellation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from tessellations.geometry.windows import PolygonWindow, as_window, polygon_of
from tessellations.models.stationary import TessellationModel
from tessellations.models.tessellation import Tessellation, cutout_of
from tessellations.processes.pattern import PointPattern
from tessellations.processes.poisson import check_points
from tessellations.support import checks
from tessellations.support.arrays import Floats, Seed
from tessellations.support.shared_docs import with_shared_docs

__all__ = ["CoxProcess", "ThinnedVertices"]


@with_shared_docs
@dataclass(frozen=True)
class _OnTessellation(ABC):
    tessellation: TessellationModel | Tessellation

    def __post_init__(self) -> None:
        if not isinstance(self.tessellation, TessellationModel | Tessellation):
            raise ValueError(f"`tessellation` must be a model or a sample of one, not {self.tessellation!r}.")

    def sample(self, window: Any = None, rng: Seed = None) -> PointPattern:
        """Draw the points.

        Parameters
        ----------
        window : Polygon, GeoSeries or Box, optional
            Where the points are drawn. On a given sample, the default is its window.
        %(rng)s

        Returns
        -------
        PointPattern
            The points, with the ``tessellation`` that they lie on.

        Raises
        ------
        %(raises_for_window)s
        """
        rng = np.random.default_rng(rng)
        sample = self.tessellation
        if isinstance(sample, TessellationModel):
            window = as_window(window)
            sample = sample.sample(window, rng)
        window = PolygonWindow(sample.window, sample.crs) if window is None else as_window(window)
        window = PolygonWindow(polygon_of(window), window.crs or sample.crs)
        xy = self._points(sample, rng)
        return PointPattern(xy[window.contains(xy)], window, tessellation=sample)

    @abstractmethod
    def _points(self, sample: Tessellation, rng: np.random.Generator) -> Floats: ...


@with_shared_docs
@dataclass(frozen=True)
class CoxProcess(_OnTessellation):
    """Poisson points along the edges of a tessellation.

    Parameters
    ----------
    %(tessellation)s
    linear_intensity : float
        The mean number of points on a unit of length.

    Raises
    ------
    ValueError
        If the intensity is negative or not finite.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.CoxProcess(ts.PoissonLine(2), linear_intensity=0.25).intensity
    0.5
    """

    linear_intensity: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("linear_intensity", self.linear_intensity, zero=True)

    @property
    def intensity(self) -> float:
        """The mean number of points in a unit of area."""
        return self.linear_intensity * self.tessellation.characteristics.length_intensity

    def _points(self, sample: Tessellation, rng: np.random.Generator) -> Floats:
        cutout = cutout_of(sample)
        xy, edges = cutout.own_graph
        mean = self.linear_intensity * cutout.edge_lengths()
        check_points(mean.sum(), 2)
        start, end = np.repeat(edges, rng.poisson(mean), axis=0).T
        return xy[start] + rng.random((len(start), 1)) * (xy[end] - xy[start])


@with_shared_docs
@dataclass(frozen=True)
class ThinnedVertices(_OnTessellation):
    """The vertices of a tessellation, each kept independently of the others.

    Parameters
    ----------
    %(tessellation)s
    probability : float
        The chance that a vertex is kept.

    Raises
    ------
    ValueError
        If the probability is not from 0 to 1.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.ThinnedVertices(ts.PoissonVoronoi(intensity=1), probability=0.25).intensity
    0.5
    """

    probability: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("probability", self.probability, zero=True, most=1)

    @property
    def intensity(self) -> float:
        """The mean number of points in a unit of area."""
        return self.probability * self.tessellation.characteristics.vertex_intensity

    def _points(self, sample: Tessellation, rng: np.random.Generator) -> Floats:
        vertices = cutout_of(sample).vertices
        return vertices[rng.random(len(vertices)) < self.probability]
