"""Finite-size scaling: from the critical values of a few finite systems to that of the infinite one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spatialnet.percolation.crossing_curve import Thresholds
from tessellations.support import drawing
from tessellations.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A difference is real if it is so many of its standard errors.
SIGNIFICANT = 4
# Bars and bands span so many standard errors on each side, which is 95%.
BAND = 1.96


@dataclass(frozen=True)
class Extrapolation:
    """Independent ``values`` with their ``errors``, at three ``sides`` that fall by one ratio from the largest on.

    They are fitted by limit + constant × side ** −exponent. That law is only the leading term, so the fit is made again
    with the ``slow_exponent``, and the difference between the two limits counts as an error. ``unseen`` is a further
    relative error, for what no system of these sizes holds.
    """

    sides: Floats
    values: Floats
    errors: Floats
    exponent: float
    slow_exponent: float
    unseen: float

    @property
    def value(self) -> float:
        return float(self._limit_weights(self.exponent) @ self.values) if self._can_fit else float(self.values[0])

    @property
    def error(self) -> float:
        if not self._can_fit:
            return float(self.errors[0])
        return math.hypot(self._error_of_runs, self._error_of_exponent, self.unseen * self.value)

    @property
    def drifts(self) -> bool:
        """Whether the value really moves, and its last step has shrunk less than the slow exponent has it."""
        if not self._can_fit:
            return False
        shrinking = (self.sides[1] / self.sides[0]) ** self.slow_exponent
        last, before = np.abs(np.diff(self.values))
        excess = last - shrinking * before
        if last > SIGNIFICANT * math.hypot(*self.errors[:2]):
            return bool(excess > 0)
        moves = abs(self.values[0] - self.values[2]) > SIGNIFICANT * math.hypot(*self.errors[::2])
        return bool(moves and excess > BAND * np.linalg.norm(self.errors * [1, 1 + shrinking, shrinking]))

    @property
    def needs_larger_sizes(self) -> bool:
        """Whether more runs would be in vain, since most of the error is that of the extrapolation."""
        if not self._can_fit:
            return False
        noise = float(np.linalg.norm(self._weights_of_exponent * self.errors))
        certain = math.hypot(max(self._error_of_exponent - SIGNIFICANT * noise, 0), self.unseen * self.value)
        return self.drifts or certain > self._error_of_runs

    def plot(self, ax: Axes | None, quantity: str, *, shows_limit: bool) -> Axes:
        ax = drawing.chart_axes(ax, "1 / side", quantity)
        shown = np.isfinite(self.values) & np.isfinite(self.errors)
        bars = BAND * self.errors[shown]
        ax.errorbar(1 / self.sides[shown], self.values[shown], bars, fmt="o", color=drawing.BLUE, label="finite sizes")
        x = np.linspace(0, 1 / self.sides[-1], 200)
        if self._can_fit and shows_limit:
            limit, constant = self._fit(self.exponent) @ self.values
            ax.plot(x, limit + constant * (x / x[-1]) ** self.exponent, color=drawing.BLUE, linewidth=1, label="fit")
            ax.errorbar(0, limit, BAND * self.error, fmt="s", color=drawing.ORANGE, label="infinite system")
        ax.set_xlim(-0.05 * x[-1], 1.05 * x[-1])
        ax.ticklabel_format(useOffset=False)
        ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
        return ax

    @property
    def _can_fit(self) -> bool:
        """Where most runs never cross, or always do, the largest size decides alone."""
        return bool(np.isfinite([self.values, self.errors]).all() and self.errors.all() and self.values.all())

    def _fit(self, exponent: float) -> Floats:
        """The matrix of weighted least squares, from the values to the limit and the constant."""
        terms = np.column_stack([np.ones(len(self.sides)), (self.sides[-1] / self.sides) ** exponent])
        return np.linalg.pinv(terms / self.errors[:, None]) / self.errors

    def _limit_weights(self, exponent: float) -> Floats:
        return self._fit(exponent)[0]

    @property
    def _error_of_runs(self) -> float:
        return float(np.linalg.norm(self._limit_weights(self.exponent) * self.errors))

    @property
    def _weights_of_exponent(self) -> Floats:
        return self._limit_weights(self.exponent) - self._limit_weights(self.slow_exponent)

    @property
    def _error_of_exponent(self) -> float:
        return abs(float(self._weights_of_exponent @ self.values))


@dataclass(frozen=True)
class SizeScan(Thresholds):
    """The tally of runs at several sizes. ``values[run, size]`` begins with the threshold that a curve shows.

    The other fields are those of the `Extrapolation`.
    """

    sides: Floats
    exponent: float
    slow_exponent: float
    unseen: float

    def at_size(self, k: int) -> tuple[float, float]:
        """The critical value of one size, and its standard error."""
        raise NotImplementedError

    @property
    def by_box(self) -> Floats:
        return self.values[:, :, 0].T

    @cached_property
    def extrapolation(self) -> Extrapolation:
        values, errors = np.array([self.at_size(k) for k in range(len(self.sides))]).T
        return Extrapolation(self.sides, values, errors, self.exponent, self.slow_exponent, self.unseen)

    @property
    def relative_error(self) -> float:  # type: ignore[override]
        """It is 0 once more runs are in vain, which ends them."""
        found = self.extrapolation
        if found.needs_larger_sizes or not found.error:
            return 0.0
        return found.error / found.value if 0 < found.value < math.inf else math.inf
