"""Poisson cluster processes, with the clusters of parents outside the window, however far."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tessellations.geometry.windows import as_window
from tessellations.processes.pattern import PointPattern
from tessellations.processes.poisson import check_points, directions, poisson_points
from tessellations.support import checks
from tessellations.support.arrays import Floats, Ints, Seed

__all__ = ["MaternCluster", "ThomasCluster"]


@dataclass(frozen=True)
class ClusterProcess(ABC):
    """Poisson parents, each with a Poisson number of points, of mean ``mean_size``, scattered around it."""

    parent_intensity: float
    mean_size: float

    def __post_init__(self) -> None:
        for field in fields(self):
            checks.number(field.name, getattr(self, field.name))

    @property
    def intensity(self) -> float:
        return self.parent_intensity * self.mean_size

    def sample(self, window: Any, rng: Seed = None) -> PointPattern:
        window = as_window(window)
        rng = np.random.default_rng(rng)
        near = window._box._widened(self._reach)
        if near.volume > window._box.volume * (1 + self.mean_size):  # Then the second way below is the cheaper.
            near = window._box
        check_points(self.intensity * near.volume, window.dim)
        parents = poisson_points(self.parent_intensity, near, rng)
        xy, cluster = self._scatter(parents, rng)

        # Farther parents are found backwards, from one of their points in the window. That finds a cluster with
        # k points there k times too often, so it is kept with probability 1/k.
        first = poisson_points(self.intensity, window, rng)
        far = first - self._offsets(len(first), window.dim, rng)
        first = first[~near.contains(far)]
        far = far[~near.contains(far)]
        more, family = self._scatter(far, rng)
        kept = rng.random(len(far)) * (1 + np.bincount(family[window.contains(more)], minlength=len(far))) < 1
        xy = np.concatenate([xy, first[kept], more[kept[family]]])
        cluster = np.concatenate([cluster, len(parents) + np.flatnonzero(kept), len(parents) + family[kept[family]]])

        inside = window.contains(xy)
        used, cluster = np.unique(cluster[inside], return_inverse=True)
        return PointPattern(xy[inside], window, parents=np.concatenate([parents, far])[used], cluster=cluster)

    def _scatter(self, parents: Floats, rng: np.random.Generator) -> tuple[Floats, Ints]:
        check_points(len(parents) * self.mean_size, parents.shape[1])
        cluster = np.repeat(np.arange(len(parents)), rng.poisson(self.mean_size, len(parents)))
        return parents[cluster] + self._offsets(len(cluster), parents.shape[1], rng), cluster

    @property
    @abstractmethod
    def _reach(self) -> float:
        """A distance that most offsets stay within. It affects the speed only."""

    @abstractmethod
    def _offsets(self, n: int, dim: int, rng: np.random.Generator) -> Floats: ...


@dataclass(frozen=True)
class MaternCluster(ClusterProcess):
    """Clusters of on average ``mean_size`` points, uniform in a ball of this ``radius`` around Poisson parents."""

    radius: float

    @property
    def _reach(self) -> float:
        return self.radius

    def _offsets(self, n: int, dim: int, rng: np.random.Generator) -> Floats:
        return self.radius * rng.random((n, 1)) ** (1 / dim) * directions(n, dim, rng)


@dataclass(frozen=True)
class ThomasCluster(ClusterProcess):
    """Clusters of on average ``mean_size`` points, normal with standard deviation ``scale`` around Poisson parents."""

    scale: float

    @property
    def _reach(self) -> float:
        return 3 * self.scale

    def _offsets(self, n: int, dim: int, rng: np.random.Generator) -> Floats:
        return self.scale * rng.standard_normal((n, dim))
