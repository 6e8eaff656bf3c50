"""Independent points: Poisson and binomial processes, in a window or from the origin outward."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tessellations.geometry.windows import Window, as_window
from tessellations.processes.pattern import PointPattern
from tessellations.support import checks
from tessellations.support.arrays import Floats, Seed
from tessellations.support.streams import new_seed

__all__ = ["BinomialProcess", "PoissonProcess", "RadialPoisson"]


def check_points(expected: float, dim: int) -> None:
    checks.fits(expected, "points", 60 * dim)


def poisson_points(intensity: float, window: Window, rng: np.random.Generator) -> Floats:
    check_points(intensity * window.volume, window.dim)
    return window._uniform(rng.poisson(intensity * window.volume), rng)


def directions(n: int, dim: int, rng: np.random.Generator) -> Floats:
    """Uniform unit vectors."""
    normal = rng.standard_normal((n, dim))
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


@dataclass(frozen=True)
class PoissonProcess:
    """The Poisson process with a constant ``intensity``, or with a function that never exceeds ``bound``.

    The function takes one array for each coordinate, as in ``lambda x, y: 50 * x``.

    >>> from tessellations import Box
    >>> PoissonProcess(100).sample(Box([1, 1, 1]), rng=1).coordinates.shape[1]
    3
    """

    intensity: float | Callable[..., Any]
    bound: float | None = None

    def __post_init__(self) -> None:
        checks.number(
            *(("bound", self.bound) if callable(self.intensity) else ("intensity", self.intensity)), zero=True
        )

    def sample(self, window: Any, rng: Seed = None) -> PointPattern:
        window = as_window(window)
        rng = np.random.default_rng(rng)
        if not callable(self.intensity):
            return PointPattern(poisson_points(self.intensity, window, rng), window)
        xy = poisson_points(bound := self.bound or 0.0, window, rng)
        value = np.asarray(self.intensity(*xy.T), float)
        if value.shape not in ((), (len(xy),)):
            raise ValueError(f"`intensity` must return one number for each point, not an array of shape {value.shape}.")
        value = np.broadcast_to(value, len(xy))
        for k in np.flatnonzero(~((value >= 0) & (value <= bound)))[:1]:
            raise ValueError(
                f"`intensity` is {value[k]:g} at {xy[k]}, which is not between 0 and the `bound` {bound:g}."
            )
        return PointPattern(xy[rng.random(len(xy)) * bound < value], window)


@dataclass(frozen=True)
class BinomialProcess:
    """Exactly ``n`` independent uniform points."""

    n: int

    def __post_init__(self) -> None:
        checks.count("n", self.n, least=0)

    def sample(self, window: Any, rng: Seed = None) -> PointPattern:
        window = as_window(window)
        check_points(self.n, window.dim)
        return PointPattern(window._uniform(int(self.n), np.random.default_rng(rng)), window)


class RadialPoisson:
    """One realisation of a Poisson process in all of space, in order of distance from the origin.

    Asking for more continues it, and the points do not depend on the steps in which they were asked for.

    >>> points = RadialPoisson(1.0, rng=1)
    >>> bool((points.nearest(3) == points.within(50)[:3]).all())
    True
    """

    def __init__(self, intensity: float, dim: int = 2, rng: Seed = None) -> None:
        self.intensity = checks.number("intensity", intensity)
        self.dim = checks.count("dim", dim)
        self._rng = np.random.default_rng(new_seed(rng))
        self._count = 0.0
        self._points = np.empty((0, self.dim))
        self._radii = np.empty(0)
        # The logarithm of the mean number of points in the unit ball.
        self._log_mean = math.log(intensity) + dim / 2 * math.log(math.pi) - math.lgamma(dim / 2 + 1)

    def nearest(self, n: int) -> Floats:
        """The coordinates of the first n points."""
        check_points(2 * checks.count("n", n, least=0), self.dim)
        while len(self._radii) < n:
            self._extend()
        return self._points[: int(n)].copy()

    def within(self, radius: float) -> Floats:
        """The coordinates of all points up to this distance."""
        if checks.number("radius", radius, zero=True):
            check_points(2 * math.exp(min(self._log_mean + self.dim * math.log(radius), 700)), self.dim)
        while not len(self._radii) or self._radii[-1] <= radius:
            self._extend()
        return self._points[: np.searchsorted(self._radii, radius, side="right")].copy()

    def __repr__(self) -> str:
        return f"RadialPoisson(intensity={self.intensity:g}, dim={self.dim})"

    def _extend(self) -> None:
        # The mean numbers of points in the balls through successive points differ by standard exponentials.
        counts = self._count + np.cumsum(self._rng.standard_exponential(max(len(self._radii), 32)))
        radii = np.exp((np.log(counts) - self._log_mean) / self.dim)
        self._count = counts[-1]
        self._points = np.concatenate([self._points, radii[:, None] * directions(len(radii), self.dim, self._rng)])
        self._radii = np.concatenate([self._radii, radii])
