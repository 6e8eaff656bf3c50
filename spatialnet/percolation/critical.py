"""The intensity above which there is percolation, from the crossings of one or two boxes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from spatialnet.limits import upper_quantile
from spatialnet.percolation.crossing_curve import CrossingCurve, Thresholds
from tessellations.support.arrays import Floats
from tessellations.support.notebook import ShownAsTable

__all__ = ["CriticalIntensity"]

JACKKNIFE_GROUPS = 20
# The mean of a square's middle quantiles has less noise than its median. Two cubes' curves meet in their lower part.
MIDDLE_SHARES = np.linspace(0.25, 0.75, 11)
LOWER_SHARES = np.linspace(0.05, 0.65, 25)


@dataclass(frozen=True, repr=False, eq=False)
class CriticalIntensity(ShownAsTable):
    """The intensity above which grains percolate. `BooleanModel.critical_intensity` makes it.

    Attributes
    ----------
    value : float
        The intensity, in germs for a unit of area or volume.
    standard_error : float
        That of the runs. It leaves out the bias of a finite cube, which a larger ``side`` lowers.
    curves : tuple of CrossingCurve
        The crossings of the one square or the two cubes that it comes from.

    Examples
    --------
    >>> import spatialnet as sn
    >>> round(sn.BooleanModel(1).critical_intensity(side=32, n=400, rng=1).reduced, 1)
    1.1
    """

    value: float
    standard_error: float
    curves: tuple[CrossingCurve, ...]
    _grain_volume: float

    @property
    def n(self) -> int:
        """The number of runs."""
        return self.curves[0].n

    @property
    def reliable(self) -> bool:
        """Whether there were enough runs for the standard error."""
        return self.curves[0].reliable

    @property
    def reduced(self) -> float:
        """The intensity times the mean volume of a grain: λπr² for discs."""
        return self.value * self._grain_volume

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Give a confidence interval for the intensity.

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
        return self.value - half, self.value + half

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        figure = f"{self.value:.5g} ± {self.standard_error:.2g}"
        return f"<CriticalIntensity: {figure}, reduced {self.reduced:.5g}, {self.n:,} runs>"

    def _figures(self) -> dict[str, str]:
        return {
            "Intensity": f"{self.value:.5g}",
            "Standard error": f"{self.standard_error:.2g}",
            "Times a grain's volume": f"{self.reduced:.5g}",
            "Runs": f"{self.n:,}",
        }


def critical(thresholds: Floats) -> tuple[float, float]:
    """The critical intensity, and its standard error by the jackknife.

    A critical square is crossed half of the time. A cube has no such symmetry, but its chance does not depend on its
    size: so the curves of two meet there. Their quantiles are on a line, since they differ by a scale around it.
    """

    def point(values: Floats) -> float:
        if values.shape[1] == 1:
            return float(np.quantile(values, MIDDLE_SHARES).mean())
        large, small = np.quantile(values, LOWER_SHARES, axis=0).T
        slope = large.std() / small.std()
        return float((large.mean() - slope * small.mean()) / (1 - slope))

    if len(thresholds) < JACKKNIFE_GROUPS:
        return float(np.median(thresholds[:, 0])), np.inf
    group = np.arange(len(thresholds)) % JACKKNIFE_GROUPS
    without_each = [point(thresholds[group != k]) for k in range(JACKKNIFE_GROUPS)]
    return point(thresholds), float(np.std(without_each) * (JACKKNIFE_GROUPS - 1) ** 0.5)


class CriticalThresholds(Thresholds):
    @property
    def relative_error(self) -> float:  # type: ignore[override]
        value, error = critical(self.values)
        return abs(error / value)
