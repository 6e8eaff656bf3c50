"""The value of a parameter above which there is percolation: in the infinite system, or in a given box."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from spatialnet.errors import warn
from spatialnet.limits import FileName, upper_quantile
from spatialnet.montecarlo.checkpoint import stored_simulation
from spatialnet.percolation.crossing_curve import CrossingCurve, Thresholds, middle_by_ranks
from spatialnet.percolation.scaling import Extrapolation
from spatialnet.shared_docs import with_shared_docs
from spatialnet.text import status_marks
from tessellations.support import drawing
from tessellations.support.arrays import Floats
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["CriticalIntensity", "CriticalValue"]

JACKKNIFE_GROUPS = 20
# The mean of a square's middle quantiles has less noise than its median. Two cubes' curves meet in their lower part.
MIDDLE_SHARES = np.linspace(0.25, 0.75, 11)
LOWER_SHARES = np.linspace(0.05, 0.65, 25)


class InfiniteSystem(NamedTuple):
    """What runs at several sizes have found, and the ``rel_error`` that was asked of them."""

    extrapolation: Extrapolation
    curves: tuple[CrossingCurve, ...]
    axis_label: str
    rel_error: float | None

    def fields(self, doubt: str | None = None) -> dict[str, Any]:
        """Those of a `CriticalValue`. Warn if that is not reliable, for this reason or another, or is too inexact."""
        found = self.extrapolation
        if found.drifts:
            values = ", ".join(f"{value:.4g}" for value in found.values[::-1])
            doubt = doubt or f"it keeps drifting as the system grows ({values}), so the limit may be far off."
        if math.isinf(found.error) and self.curves[0].reliable:
            doubt = doubt or "about half of the runs never cross, so it may be infinite."
        if doubt:
            warn(f"The critical value is not reliable: {doubt}")
        elif found.needs_larger_sizes and self.rel_error and found.error > self.rel_error * found.value:
            warn(
                f"The relative error is {found.error / found.value:.2g}, above the `rel_error` asked for. "
                "Most of it is that of the extrapolation, which more runs would not lower."
            )
        return {
            "value": found.value,
            "standard_error": found.error,
            "curves": self.curves,
            "doubt": doubt,
            "_limit": self,
        }


@with_shared_docs
@dataclass(frozen=True, repr=False, eq=False)
class CriticalValue(ShownAsTable):
    """The value of a parameter above which there is percolation. `LineOfSightModel.critical` makes it.

    Attributes
    ----------
    value : float
        The critical value. It is 0 if the others suffice for percolation, and infinite if no value does.
    standard_error : float
        For the infinite system, that of the runs and of the extrapolation together. For a given box or given streets,
        that of the runs.
    curves : tuple of CrossingCurve
        The curve of each size, from the largest down: of the crossings of a box, or of the wrapping of a torus.
    doubt : str or None
        Why the value is not `reliable`, if the reason is another than too few runs.

    Examples
    --------
    >>> import spatialnet as sn
    >>> import tessellations as ts
    >>> round(sn.LineOfSightModel(ts.PoissonVoronoi(1)).critical("relays", [40, 40], n=200, rng=1).value, 1)
    0.7
    """

    value: float
    standard_error: float
    curves: tuple[CrossingCurve, ...]
    _: KW_ONLY
    doubt: str | None = None
    _limit: InfiniteSystem | None = None

    @property
    def n(self) -> int:
        """The number of runs at each size."""
        return self.curves[0].n

    @property
    def reliable(self) -> bool:
        """Whether there were enough runs for the standard error, and the value has settled as the system grew."""
        return self.curves[0].reliable and self.doubt is None

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Give a confidence interval for the value.

        Parameters
        ----------
        %(level)s

        Returns
        -------
        tuple of float
            The lower and the upper end.
        """
        half = float(ndtri(upper_quantile(level))) * self.standard_error
        if np.isinf(half):
            return 0.0, np.inf
        return self.value - half, self.value + half

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each size's value and the extrapolation, with 95% intervals; or for a given box, its crossing curves.

        %(plot_sections)s
        """
        if self._limit is not None:
            return self._limit.extrapolation.plot(
                ax, self._limit.axis_label, shows_limit=self.doubt is None and math.isfinite(self.value)
            )
        ax = drawing.axes(ax)
        for curve, colour in zip(self.curves, drawing.PALETTE, strict=False):
            curve.plot(ax, color=colour)
        if math.isfinite(self.value):
            ax.axvline(self.value, color=drawing.GREY, linestyle="--")
        return ax

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"<CriticalValue: {self.value:.5g} ± {self.standard_error:.2g}, {self._runs}>"

    @property
    def _runs(self) -> str:
        return f"{self.n:,} runs{status_marks(partial=self.curves[0].partial, reliable=self.reliable)}"

    def _figures(self) -> dict[str, str]:
        return {"Value": f"{self.value:.5g}", "Standard error": f"{self.standard_error:.2g}", "Runs": self._runs}


@dataclass(frozen=True, repr=False, eq=False)
class CriticalIntensity(CriticalValue):
    """The intensity above which grains percolate. `GermGrainModel.critical_intensity` makes it.

    Its ``value`` is in germs for a unit of area or volume.

    Examples
    --------
    >>> import spatialnet as sn
    >>> round(sn.BooleanModel(1).critical_intensity(side=32, n=400, rng=1).reduced, 1)
    1.1
    """

    _grain_volume: float

    @property
    def reduced(self) -> float:
        """The intensity times the mean volume of a grain: λπr² for discs, and 0 for lines."""
        return self.value * self._grain_volume

    def __repr__(self) -> str:
        reduced = f", reduced {self.reduced:.5g}" if self._grain_volume else ""
        return f"<CriticalIntensity: {self.value:.5g} ± {self.standard_error:.2g}{reduced}, {self._runs}>"

    def _figures(self) -> dict[str, str]:
        return super()._figures() | ({"Times a grain's volume": f"{self.reduced:.5g}"} if self._grain_volume else {})


def began_in_one_box(checkpoint: FileName | None) -> bool:
    """Whether a file holds a critical value of one finite box, which was the default up to checkpoint format 2."""
    return stored_simulation(checkpoint).startswith(CriticalThresholds.__name__)


def warn_of_a_box(*, is_given: bool, has_direction: bool) -> None:
    """Say if the value of one box could be taken for that of the infinite system, though it is not."""
    if not is_given:
        warn(
            "This `checkpoint` was begun in one finite box, so the value is that of the box. For the infinite system, "
            "give a new `checkpoint`."
        )
    elif has_direction:
        warn(
            "This model has a preferred direction, so the value at which the given box is crossed half of the time may "
            "be far from that of the infinite system. To get that value, leave the box out."
        )


def critical(thresholds: Floats) -> tuple[float, float]:
    """The critical value of a given square or of two cubes, and its standard error by the jackknife.

    A critical square is crossed half of the time. A cube has no such symmetry, but its chance does not depend on its
    size: so the curves of two meet there. Their quantiles are on a line, since they differ by a scale around it.
    """

    def point(values: Floats) -> float:
        if values.shape[1] == 1:
            return float(np.quantile(values, MIDDLE_SHARES).mean())
        large, small = np.quantile(values, LOWER_SHARES, axis=0).T
        slope = large.std() / small.std()
        return float((large.mean() - slope * small.mean()) / (1 - slope))

    if not (np.isfinite(thresholds).all() and thresholds.all()):  # Some runs never cross, or always do.
        return middle_by_ranks(thresholds[:, 0])
    if len(thresholds) < JACKKNIFE_GROUPS:
        return float(np.median(thresholds[:, 0])), np.inf
    group = np.arange(len(thresholds)) % JACKKNIFE_GROUPS
    without_each = [point(thresholds[group != k]) for k in range(JACKKNIFE_GROUPS)]
    return point(thresholds), float(np.std(without_each) * (JACKKNIFE_GROUPS - 1) ** 0.5)


class CriticalThresholds(Thresholds):
    @property
    def relative_error(self) -> float:  # type: ignore[override]
        value, error = critical(self.values)
        return abs(error / value) if error else 0.0
