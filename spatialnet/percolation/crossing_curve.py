"""The chance that a box is crossed, for all values of a parameter from one set of runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spatialnet.limits import check_replication
from spatialnet.montecarlo.draws import Draws
from spatialnet.montecarlo.estimate import wilson
from spatialnet.shared_docs import with_shared_docs
from tessellations.support import drawing
from tessellations.support.arrays import Floats
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["CrossingCurve"]

RELIABLE_RUNS = 100
# The standard error of a normal sample's median over that of its mean: about the root of π/2.
MEDIAN_OVER_MEAN = 1.25


class Thresholds(Draws):
    """Each run's threshold, a column for each box. It is infinite where a run never crosses."""

    @property
    def by_box(self) -> Floats:
        """A row of thresholds for each box."""
        return self.values.T

    @property
    def relative_error(self) -> float:  # type: ignore[override]
        """That of the median, if the law were normal."""
        first = self.values[:, 0]
        if not (np.isfinite(first).all() and first.any()):
            value, error = middle_by_ranks(first)
            return error / value if error else 0.0
        return float(MEDIAN_OVER_MEAN * first.std() / first.mean() / len(first) ** 0.5)


def middle_by_ranks(thresholds: Floats) -> tuple[float, float]:
    """The median and its standard error, which need no finite or smooth law. Its rank varies by half the root of n."""
    step = min(1 / len(thresholds) ** 0.5, 0.5)
    low, value, high = np.quantile(thresholds, [0.5 - step, 0.5, 0.5 + step], method="inverted_cdf").tolist()
    return value, 0.0 if low == high else (high - low) / 4


@with_shared_docs
class CrossingCurve(ShownAsTable):
    """The probability of a crossing as a function of one parameter, as a model's ``crossing_curve`` gives it.

    For grains that is their intensity. Call the curve with a value of it, or with an array of values.

    Attributes
    ----------
    thresholds : numpy.ndarray
        The value at which each run first crossed. It is infinite for a run that no value makes cross.
    n : int
        The number of runs.
    reliable : bool
        Whether there are at least 100 runs.
    partial : bool
        Whether Ctrl-C or the time limit stopped the runs early.

    Examples
    --------
    >>> import spatialnet as sn
    >>> curve = sn.BooleanModel(0.3).crossing_curve([20, 20], n=200, rng=1)
    >>> curve([0.1, 1.0]).tolist()
    [0.0, 1.0]
    """

    def __init__(
        self,
        thresholds: Floats,
        partial: bool,
        rebuild_run: Callable[[int], Any],
        axis_label: str,
        quantity: str = "intensity",
    ) -> None:
        self.thresholds = thresholds
        self.n = len(thresholds)
        self.partial = partial
        self.reliable = self.n >= RELIABLE_RUNS
        self._sorted = np.sort(thresholds[np.isfinite(thresholds)])
        self._reopen = rebuild_run
        self._axis_label = axis_label
        self._quantity = quantity

    def __call__(self, intensity: ArrayLike) -> Any:
        return np.searchsorted(self._sorted, intensity, side="right") / self.n

    def standard_error(self, intensity: ArrayLike) -> Any:
        """Give the standard error of the curve.

        It is at least 1/n: where no run or every run has crossed, the probability is still not known.

        Parameters
        ----------
        intensity : float or array_like
            The value of the curve's parameter.

        Returns
        -------
        float or numpy.ndarray
            The standard error at each value.
        """
        p = self(intensity)
        return np.maximum(np.sqrt(p * (1 - p) / self.n), 1 / self.n)

    def confidence_interval(self, level: float, intensity: ArrayLike) -> tuple[Any, Any]:
        """Give Wilson's interval for the curve.

        Parameters
        ----------
        %(level)s
        intensity : float or array_like
            The value of the curve's parameter.

        Returns
        -------
        tuple
            The lower and the upper end at each value.
        """
        return wilson(self(intensity) * self.n, self.n, level)

    def replication(self, i: int) -> Any:
        """Rebuild one run as it first crosses.

        Parameters
        ----------
        %(run_number)s

        Returns
        -------
        GrainSample or LineOfSightSample
            Its grains, in the order in which they came; or its devices.

        Raises
        ------
        InputError
            If there is no such run, or it never crosses.
        """
        check_replication(i, self.n)
        return self._reopen(int(i))

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the curve with its 95% band.

        %(styled_plot_sections)s
        """
        ax = drawing.chart_axes(ax, self._axis_label, "Probability of a crossing")
        low, high = self._sorted[[0, -1]] if self._sorted.any() else (0, 1)
        x = np.linspace(0.98 * low, 1.02 * high, 400)
        (line,) = ax.plot(x, self(x), **{"color": drawing.BLUE, **style})
        ax.fill_between(x, *self.confidence_interval(0.95, x), color=line.get_color(), alpha=0.2, linewidth=0)
        return ax

    def __repr__(self) -> str:
        low, half, high = self._levels().values()
        return (
            f"<CrossingCurve: 5% at {self._quantity} {low:.4g}, 50% at {half:.4g}, 95% at {high:.4g}; {self.n:,} runs>"
        )

    def _levels(self) -> dict[float, float]:
        return {share: np.quantile(self.thresholds, share, method="inverted_cdf") for share in (0.05, 0.5, 0.95)}

    def _figures(self) -> dict[str, str]:
        figures = {f"{share:.0%} cross at {self._quantity}": f"{at:.4g}" for share, at in self._levels().items()}
        return figures | {"Runs": f"{self.n:,}"}
