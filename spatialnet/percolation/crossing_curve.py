"""The chance that a box is crossed, for all intensities from one set of runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spatialnet.limits import check_replication
from spatialnet.montecarlo.draws import Draws
from spatialnet.montecarlo.estimate import wilson
from tessellations.support import drawing
from tessellations.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["CrossingCurve"]

RELIABLE_RUNS = 100
# The standard error of a normal sample's median over that of its mean: about the root of π/2.
MEDIAN_OVER_MEAN = 1.25


class Thresholds(Draws):
    """Each run's intensities of first crossing, a column for each box."""

    def __add__(self, other: Draws) -> Thresholds:
        return type(self)(super().__add__(other).values)

    @property
    def relative_error(self) -> float:  # type: ignore[override]
        """That of the median, if the law were normal."""
        first = self.values[:, 0]
        return float(MEDIAN_OVER_MEAN * first.std() / first.mean() / len(first) ** 0.5)


class CrossingCurve:
    """The probability of a crossing as a function of the intensity: call it with a number or an array.

    Attributes
    ----------
    thresholds : array
        The intensity at which each run first crossed.
    n : int
    reliable, partial : bool
    """

    def __init__(self, thresholds: Floats, partial: bool, reopen: Callable[[int], Any], axis_label: str) -> None:
        self.thresholds = thresholds
        self.n = len(thresholds)
        self.partial = partial
        self.reliable = self.n >= RELIABLE_RUNS
        self._sorted = np.sort(thresholds)
        self._reopen = reopen
        self._axis_label = axis_label

    def __call__(self, intensity: ArrayLike) -> Any:
        return np.searchsorted(self._sorted, intensity, side="right") / self.n

    def standard_error(self, intensity: ArrayLike) -> Any:
        """At least 1/n: where no run or every run has crossed, the probability is still not known."""
        p = self(intensity)
        return np.maximum(np.sqrt(p * (1 - p) / self.n), 1 / self.n)

    def confidence_interval(self, level: float, intensity: ArrayLike) -> tuple[Any, Any]:
        """Wilson's interval, at each intensity."""
        return wilson(self(intensity) * self.n, self.n, level)

    def replication(self, i: int) -> Any:
        """Run i as it first crosses: a `GrainSample`, with the grains in the order in which they came."""
        check_replication(i, self.n)
        return self._reopen(int(i))

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the curve with its 95% band."""
        ax = drawing.chart_axes(ax, self._axis_label, "Probability of a crossing")
        x = np.linspace(0.98 * self._sorted[0], 1.02 * self._sorted[-1], 400)
        (line,) = ax.plot(x, self(x), **{"color": drawing.BLUE, **style})
        ax.fill_between(x, *self.confidence_interval(0.95, x), color=line.get_color(), alpha=0.2, linewidth=0)
        return ax

    def __repr__(self) -> str:
        low, half, high = np.quantile(self._sorted, [0.05, 0.5, 0.95])
        return f"<CrossingCurve: 5% at intensity {low:.4g}, 50% at {half:.4g}, 95% at {high:.4g}; {self.n:,} runs>"
