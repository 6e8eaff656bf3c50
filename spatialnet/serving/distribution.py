"""`LengthDistribution`: a distribution whose density is a step function."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spatialnet.errors import InputError
from spatialnet.limits import check_choice, check_count
from spatialnet.shared_docs import with_shared_docs
from tessellations.support import drawing
from tessellations.support.arrays import Floats, Seed
from tessellations.support.compiling import compiled
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["LengthDistribution"]

# A plot shows the lengths of this share of the road in so many bins, and has a few more for the rest.
PLOTTED_SHARE = 0.995
PLOT_BINS = 200
TAIL_BINS = 40


@with_shared_docs
class LengthDistribution(ShownAsTable):
    """The distribution of a length over the points of the roads, with the methods of `scipy.stats`.

    The density at x is the number of pieces of road whose lengths span x, over their total length. So every value is
    computed, and none is sampled. On real roads, lengths are metres.

    References
    ----------
    Voss, Gloaguen, Fleischer and Schmidt, "Density estimation of shortest path lengths in spatial stochastic networks".

    Examples
    --------
    A hub is 100 m from one end of a road, and 300 m from the other:

    >>> import spatialnet as sn
    >>> lengths = sn.LengthDistribution.from_pieces([0, 0], [100, 300])
    >>> lengths.mean(), float(lengths.cdf(100)), float(lengths.ppf(0.75))
    (125.0, 0.5, 200.0)
    """

    def __init__(self, knots: Floats, height: Floats) -> None:
        """``height[i]`` is the road per unit of length between ``knots[i]`` and ``knots[i + 1]``."""
        self._knots = knots
        self._height = height
        self._below = np.zeros(len(knots))
        np.cumsum(height * np.diff(knots), out=self._below[1:])
        self._total = float(self._below[-1])

    @staticmethod
    def from_pieces(start: ArrayLike, end: ArrayLike) -> LengthDistribution:
        """Make the distribution over pieces of road along which the length grows at slope 1.

        Parameters
        ----------
        start : array_like
            The length at the near end of each piece.
        end : array_like
            The length at its far end.

        Returns
        -------
        LengthDistribution
            The distribution at a uniform point of all the pieces.

        Raises
        ------
        InputError
            If a piece ends before it starts, or all are points.
        """
        start = np.asarray(start, float)
        end = np.asarray(end, float)
        if start.ndim != 1 or start.shape != end.shape or not ((start <= end) & np.isfinite(end - start)).all():
            raise InputError("`start` and `end` must be equally long lists of finite numbers, with start <= end.")
        if not (start < end).any():
            raise InputError("There is no road to take a distribution over.")
        return LengthDistribution(*_steps(np.sort(start), np.sort(end)))

    def merge(self, *others: LengthDistribution) -> LengthDistribution:
        """Join the distributions of several regions, each counted by its length of road.

        Counts of pieces are added, so the result is the same, to the bit, in any order and grouping.

        Parameters
        ----------
        *others : LengthDistribution
            The other regions' distributions.

        Returns
        -------
        LengthDistribution
            The distribution over all their road.

        Raises
        ------
        InputError
            If one is simulated or predicted, and so stands for no given road.

        Examples
        --------
        >>> import spatialnet as sn
        >>> north = sn.LengthDistribution.from_pieces([0], [100])
        >>> north.merge(sn.LengthDistribution.from_pieces([0], [300])).mean()
        125.0
        """
        parts = (self, *others)
        for part in parts:
            if not isinstance(part, LengthDistribution):
                raise InputError(f"Give distributions one by one, as in merge(*parts), not {part!r:.60}.")
            if type(part) is not LengthDistribution:
                raise InputError(
                    "A simulated or predicted distribution has no length of road to weight it by, so it cannot merge."
                )
        all_knots, all_steps = zip(*map(LengthDistribution._jumps, parts), strict=True)
        knots = np.concatenate(all_knots)
        order = np.argsort(knots, kind="stable")
        steps = np.concatenate(all_steps)
        knots = knots[order]
        height = np.cumsum(steps[order])
        last = np.append(knots[1:] > knots[:-1], True)
        knots = knots[last]
        height = height[last]
        changes = np.diff(height, prepend=0) != 0
        return LengthDistribution(knots[changes], height[changes][:-1])

    def support(self) -> tuple[float, float]:
        """Give the range of the lengths.

        Returns
        -------
        tuple of float
            The shortest and the longest length.
        """
        return float(self._knots[0]), float(self._knots[-1])

    def pdf(self, x: ArrayLike) -> Any:
        """Give the density, which is continuous from the right.

        Parameters
        ----------
        %(lengths)s

        Returns
        -------
        float or numpy.ndarray
            The share of the road for each unit of length.
        """
        height = np.concatenate([[0], self._height, [0]])[np.searchsorted(self._knots, x, side="right")]
        return np.where(np.isnan(x), np.nan, height / self._total)[()]

    def cdf(self, x: ArrayLike) -> Any:
        """Give the share of the road with a length of at most x.

        Parameters
        ----------
        %(lengths)s

        Returns
        -------
        float or numpy.ndarray
            Shares from 0 to 1.
        """
        return np.interp(np.asarray(x, float), self._knots, self._below) / self._total

    def sf(self, x: ArrayLike) -> Any:
        """Give the share of the road with a length above x.

        Parameters
        ----------
        %(lengths)s

        Returns
        -------
        float or numpy.ndarray
            Shares from 0 to 1.
        """
        return 1 - self.cdf(x)

    def ppf(self, q: ArrayLike) -> Any:
        """Give the least length that a share of the road is within.

        Parameters
        ----------
        q : float or array_like
            Shares from 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            The quantiles, or NaN for a share outside that range.
        """
        q = np.asarray(q, float)
        road = np.minimum(q * self._total, self._below[-1])
        step = np.clip(np.searchsorted(self._below, road) - 1, 0, len(self._height) - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            x = self._knots[step] + np.nan_to_num((road - self._below[step]) / self._height[step])
        return np.where((q >= 0) & (q <= 1), np.minimum(x, self._knots[step + 1]), np.nan)[()]

    def moment(self, order: int) -> float:
        """Give the mean of a power of the length.

        Parameters
        ----------
        order : int
            The power, 0 or more.

        Returns
        -------
        float
            The moment about zero.
        """
        order = check_count("order", order, least=0)
        low = self._knots[:-1]
        high = self._knots[1:]
        # The mean of x**order over a step, in a form that does not cancel when the step is narrow.
        power = sum(low**k * high ** (order - k) for k in range(order + 1)) / (order + 1)
        return float((self._height * (high - low) * power).sum() / self._total)

    def mean(self) -> float:
        """Give the mean.

        Returns
        -------
        float
            The mean of the length at a uniform point of the road.
        """
        return self.moment(1)

    def median(self) -> float:
        """Give the median.

        Returns
        -------
        float
            The median of the length at a uniform point of the road.
        """
        return float(self.ppf(0.5))

    def var(self) -> float:
        """Give the variance.

        Returns
        -------
        float
            The variance of the length at a uniform point of the road.
        """
        return max(self.moment(2) - self.mean() ** 2, 0.0)

    def std(self) -> float:
        """Give the standard deviation.

        Returns
        -------
        float
            The standard deviation of the length at a uniform point of the road.
        """
        return self.var() ** 0.5

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Seed = None, *, random_state: Seed = None) -> Any:
        """Draw random lengths.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default it is one length.
        %(rng)s
        random_state : int or numpy.random.Generator, optional
            SciPy's name for ``rng``.

        Returns
        -------
        float or numpy.ndarray
            Independent lengths.
        """
        return self.ppf(np.random.default_rng(random_state if rng is None else rng).random(size))

    def plot(self, ax: Axes | None = None, *, kind: str = "pdf", **style: Any) -> Axes:
        """Draw the density, averaged over 200 bins, or the cumulative curve.

        Parameters
        ----------
        %(ax)s
        kind : {"pdf", "cdf"}
            The density or the cumulative curve.
        %(style)s

        Returns
        -------
        %(axes_drawn_on)s
        """
        check_choice("kind", kind, ("pdf", "cdf"))
        ax = drawing.chart_axes(ax, "Length", "Density" if kind == "pdf" else "Share of the road within")
        shown = self._plot_range()
        x = np.unique(
            np.append(np.linspace(0, shown, PLOT_BINS + 1), np.linspace(shown, self._knots[-1], TAIL_BINS + 1))
        )
        share = self.cdf(x)
        if kind == "cdf":
            ax.plot(x, share, **style)
        else:
            density = np.diff(share) / np.diff(x)
            ax.plot((x[:-1] + x[1:]) / 2, density, **style)
        ax.set_xlim(0, max(shown, ax.get_xlim()[1] if len(ax.lines) > 1 else 0), auto=False)
        ax.set_ylim(0, 1.05 * max(np.max(line.get_ydata()) for line in ax.lines))
        return ax

    def _jumps(self) -> tuple[Floats, Floats]:
        """The knots, and the change of the height at each."""
        return self._knots, np.diff(self._height, prepend=0, append=0)

    def _figures(self) -> dict[str, str]:
        figures = {"Mean": self.mean(), "Standard deviation": self.std(), "Median": self.median()}
        figures |= {"95% within": self.ppf(0.95), "99% within": self.ppf(0.99)}
        return {name: f"{value:,.5g}" for name, value in figures.items()}

    def _plot_range(self) -> float:
        return float(self.ppf(PLOTTED_SHARE * self.cdf(np.inf)))

    def __repr__(self) -> str:
        figures = f"mean {self.mean():.6g}, std {self.std():.6g}, 95% within {self.ppf(0.95):.6g}"
        return f"<{type(self).__name__}: {figures}>"


@compiled
def _steps(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Merge the sorted ends of intervals into knots, and count the intervals that are open after each."""
    knots = np.empty(2 * len(ends))
    height = np.empty(2 * len(ends))
    opened = closed = size = 0
    while closed < len(ends):
        x = min(starts[opened], ends[closed]) if opened < len(starts) else ends[closed]
        while opened < len(starts) and starts[opened] == x:
            opened += 1
        while closed < len(ends) and ends[closed] == x:
            closed += 1
        if opened - closed != (height[size - 1] if size else 0):
            knots[size] = x
            height[size] = opened - closed
            size += 1
    return knots[:size].copy(), height[: size - 1].copy()
