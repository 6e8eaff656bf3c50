"""Point processes on the edges and on the vertices of a tessellation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from tessellations.geometry.windows import PolygonWindow, as_window
from tessellations.models.stationary import TessellationModel
from tessellations.models.tessellation import Tessellation
from tessellations.processes.pattern import PointPattern
from tessellations.processes.poisson import check_points
from tessellations.support import checks
from tessellations.support.arrays import Floats, Seed

__all__ = ["CoxProcess", "ThinnedVertices"]


@dataclass(frozen=True)
class _OnTessellation(ABC):
    tessellation: TessellationModel | Tessellation

    def __post_init__(self) -> None:
        if not isinstance(self.tessellation, TessellationModel | Tessellation):
            raise ValueError(f"`tessellation` must be a model or a sample of one, not {self.tessellation!r}.")

    def sample(self, window: Any = None, rng: Seed = None) -> PointPattern:
        """Points on a new sample of the model, or on the given sample, whose window is then the default."""
        rng = np.random.default_rng(rng)
        sample = self.tessellation
        if isinstance(sample, TessellationModel):
            sample = sample.sample(window := as_window(window), rng)
        window = PolygonWindow(sample.window, sample.crs) if window is None else as_window(window)
        window = PolygonWindow(window._polygon, window.crs or sample.crs)
        xy = self._points(sample, rng)
        return PointPattern(xy[window.contains(xy)], window, tessellation=sample)

    @abstractmethod
    def _points(self, sample: Tessellation, rng: np.random.Generator) -> Floats: ...


@dataclass(frozen=True)
class CoxProcess(_OnTessellation):
    """Poisson points along the edges of a model or a sample, with ``linear_intensity`` points a unit of length."""

    linear_intensity: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("linear_intensity", self.linear_intensity, zero=True)

    @property
    def intensity(self) -> float:
        return self.linear_intensity * self.tessellation.characteristics.length_intensity

    def _points(self, sample: Tessellation, rng: np.random.Generator) -> Floats:
        xy, edges = sample._graph
        mean = self.linear_intensity * sample._lengths
        check_points(mean.sum(), 2)
        start, end = np.repeat(edges, rng.poisson(mean), axis=0).T
        return xy[start] + rng.random((len(start), 1)) * (xy[end] - xy[start])


@dataclass(frozen=True)
class ThinnedVertices(_OnTessellation):
    """The vertices of a model or a sample, each kept independently with a ``probability``."""

    probability: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("probability", self.probability, zero=True, most=1)

    @property
    def intensity(self) -> float:
        return self.probability * self.tessellation.characteristics.vertex_intensity

    def _points(self, sample: Tessellation, rng: np.random.Generator) -> Floats:
        return sample._graph.xy[np.flatnonzero(rng.random(sample._n_vertices) < self.probability)]
