"""The value of a parameter above which there is percolation, from the crossings of one or two boxes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from spatialnet.limits import upper_quantile
from spatialnet.percolation.crossing_curve import CrossingCurve, Thresholds, middle_by_ranks
from tessellations.support.arrays import Floats
from tessellations.support.notebook import ShownAsTable

__all__ = ["CriticalIntensity", "CriticalValue"]

JACKKNIFE_GROUPS = 20
# The mean of a square's middle quantiles has less noise than its median. Two cubes' curves meet in their lower part.
MIDDLE_SHARES = np.linspace(0.25, 0.75, 11)
LOWER_SHARES = np.linspace(0.05, 0.65, 25)


@dataclass(frozen=True, repr=False, eq=False)
class CriticalValue(ShownAsTable):
    """The value of a parameter above which there is percolation. `LineOfSightModel.critical` makes it.

    Attributes
    ----------
    value : float
        The critical value. It is 0 if the others suffice for percolation, and infinite if no value does.
    standard_error : float
        That of the runs. It leaves out the bias of a finite box, which a larger one lowers.
    curves : tuple of CrossingCurve
        The crossings of the one square or the two cubes that it comes from.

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

    @property
    def n(self) -> int:
        """The number of runs."""
        return self.curves[0].n

    @property
    def reliable(self) -> bool:
        """Whether there were enough runs for the standard error."""
        return self.curves[0].reliable

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Give a confidence interval for the value.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1.

        Returns
        -------
        tuple of float
            The lower and the upper end.
        """
        half = float(ndtri(upper_quantile(level))) * self.standard_error
        if np.isinf(half):
            return 0.0, np.inf
        return self.value - half, self.value + half

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"<CriticalValue: {self.value:.5g} ± {self.standard_error:.2g}, {self.n:,} runs>"

    def _figures(self) -> dict[str, str]:
        return {"Value": f"{self.value:.5g}", "Standard error": f"{self.standard_error:.2g}", "Runs": f"{self.n:,}"}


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
        return f"<CriticalIntensity: {self.value:.5g} ± {self.standard_error:.2g}{reduced}, {self.n:,} runs>"

    def _figures(self) -> dict[str, str]:
        return super()._figures() | ({"Times a grain's volume": f"{self.reduced:.5g}"} if self._grain_volume else {})


def critical(thresholds: Floats) -> tuple[float, float]:
    """The critical value, and its standard error by the jackknife.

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
