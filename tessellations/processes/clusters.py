"""Poisson cluster processes, with the clusters of parents outside the window, however far."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tessellations.geometry.windows import as_window, box_around, widened
from tessellations.processes.pattern import PointPattern
from tessellations.processes.poisson import check_points, directions, poisson_points
from tessellations.support import checks
from tessellations.support.arrays import Floats, Ints, Seed
from tessellations.support.shared_docs import with_shared_docs

__all__ = ["MaternCluster", "ThomasCluster"]


@with_shared_docs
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
        """The mean number of points in a unit of area or volume."""
        return self.parent_intensity * self.mean_size

    def sample(self, window: Any, rng: Seed = None) -> PointPattern:
        """Draw the points in a window, with those of parents outside it.

        Parameters
        ----------
        %(window_of_sample)s
        %(rng)s

        Returns
        -------
        PointPattern
            The points, with their ``parents`` and the ``cluster`` of each.

        Raises
        ------
        %(raises_for_window)s
        """
        window = as_window(window)
        rng = np.random.default_rng(rng)
        near = widened(window, self._reach)
        if near.volume > box_around(window).volume * (1 + self.mean_size):  # Then the second way below is the cheaper.
            near = box_around(window)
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


@with_shared_docs
@dataclass(frozen=True)
class MaternCluster(ClusterProcess):
    """Clusters of points that are uniform in a ball around Poisson parents.

    Parameters
    ----------
    %(parent_intensity)s
    %(mean_size)s
    radius : float
        The radius of the balls, in the window's unit.

    Raises
    ------
    ValueError
        If a parameter is not a finite number above 0.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.MaternCluster(parent_intensity=0.5, mean_size=8, radius=1).intensity
    4.0
    """

    radius: float

    @property
    def _reach(self) -> float:
        return self.radius

    def _offsets(self, n: int, dim: int, rng: np.random.Generator) -> Floats:
        return self.radius * rng.random((n, 1)) ** (1 / dim) * directions(n, dim, rng)


@with_shared_docs
@dataclass(frozen=True)
class ThomasCluster(ClusterProcess):
    """Clusters of points that are normally distributed around Poisson parents.

    Parameters
    ----------
    %(parent_intensity)s
    %(mean_size)s
    scale : float
        The standard deviation of each coordinate, in the window's unit.

    Raises
    ------
    ValueError
        If a parameter is not a finite number above 0.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.ThomasCluster(parent_intensity=0.5, mean_size=8, scale=1).intensity
    4.0
    """

    scale: float

    @property
    def _reach(self) -> float:
        return 3 * self.scale

    def _offsets(self, n: int, dim: int, rng: np.random.Generator) -> Floats:
        return self.scale * rng.standard_normal((n, dim))
