"""`Estimate`: a probability with its error."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from spatialnet.errors import InputError
from spatialnet.limits import check_replication, upper_quantile
from spatialnet.montecarlo.runner import Interruptible
from spatialnet.montecarlo.weights import Weights
from spatialnet.shared_docs import with_shared_docs
from spatialnet.text import status_marks
from tessellations.support.notebook import ShownAsTable

__all__ = ["Estimate"]

LOG_10 = math.log(10)
# Below ten to this power, a float begins to lose digits.
LEAST_EXPONENT = -300


@with_shared_docs
@dataclass(frozen=True, repr=False, eq=False)
class Estimate(Interruptible, ShownAsTable):
    """An estimated probability, as the models' ``probability`` methods give it; or the mean of a share.

    Attributes
    ----------
    method : str
        The method that was used, or ``"exact"``.
    n : int
        The number of runs. Pilot runs are not counted, and have no part in the estimate.
    doubt : str or None
        Why the estimate is not `reliable`.
    partial : bool
        Whether Ctrl-C or the time limit stopped the run early.
    seconds : float
        The time that it took.

    Examples
    --------
    >>> import spatialnet as sn
    >>> p = sn.GilbertModel([10, 10], intensity=0.3).probability(at_most=2, rel_error=0.01, rng=1)
    >>> round(p.value, 3), p.reliable, p.replication(0).n_edges <= 2
    (0.009, True, True)
    """

    method: str
    n: int
    doubt: str | None
    partial: bool
    seconds: float
    _log_value: float
    _weights: Weights | None = None
    _rebuild: Callable[[int], Any] | None = None
    _example: Callable[[], Any] | None = None
    _interrupted: bool = False
    _shared_error: float = 0.0

    @property
    def value(self) -> float:
        """The probability. Below 1e-308 a float is 0, and `log10_value` has the answer."""
        return math.exp(self._log_value)

    @property
    def log10_value(self) -> float:
        """The probability's logarithm to base 10."""
        return self._log_value / LOG_10

    @property
    def relative_error(self) -> float:
        """The standard error over the value."""
        return 0.0 if self._weights is None else math.hypot(self._weights.relative_error, self._shared_error)

    @property
    def standard_error(self) -> float:
        """The standard error. If no run met the event, it is what one hit would have added."""
        if self._weights is not None and not self._weights.hits:
            return 1 / max(self.n, 1)
        return min(self.value * self.relative_error, 1.0) if self.value else 0.0

    @property
    def reliable(self) -> bool:
        """Whether the interval can be trusted. If not, ``doubt`` says why."""
        return self.doubt is None

    @property
    def effective_sample_size(self) -> float:
        """The number of equal weights that would be worth as much as the independent runs or repeats."""
        return math.inf if self._weights is None else self._weights.effective

    @property
    def variance_reduction(self) -> float:
        """The variance of a crude run over that of one of these."""
        if not 0 < self.value < 1 or not self.relative_error:
            return math.nan
        return (1 - self.value) / self.value / (self.n * self.relative_error**2)

    @property
    def logarithmic_efficiency(self) -> float:
        """log(variance of a run) / log(p²): 1/2 for crude sampling of a rare event, and 1 for an efficient method."""
        if not (-math.inf < self._log_value < 0 and self.relative_error):
            return math.nan
        return 1 + math.log(self.n * self.relative_error**2) / (2 * self._log_value)

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Give a confidence interval for the probability.

        It is Wilson's for counted hits, and Student's on the logarithm for weights. With no hit, it runs from 0 to a
        one-sided bound.

        Parameters
        ----------
        %(level)s

        Returns
        -------
        tuple of float
            The lower and the upper end.
        """
        low, high = self.log10_interval(level)
        return 10**low, 10**high

    def log10_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Give the logarithms of `confidence_interval`, for a probability that is too small for a float.

        Parameters
        ----------
        %(level)s

        Returns
        -------
        tuple of float
            The lower and the upper end.
        """
        upper = upper_quantile(level)
        weights = self._weights
        n = self.n
        if weights is None:
            return self.log10_value, self.log10_value
        if not weights.hits:
            return -math.inf, math.log10(-math.expm1(math.log1p(-level) / n)) if n else 0.0
        if weights.counted:
            low, high = wilson(weights.hits, n, level)
            return math.log10(low), math.log10(high)
        half = float(special.stdtrit(max(weights.groups - 1, 1), upper)) * self.relative_error / LOG_10
        return self.log10_value - half, min(0.0, self.log10_value + half)

    def replication(self, i: int) -> Any:
        """Rebuild one run as geometry.

        Parameters
        ----------
        %(run_number)s

        Returns
        -------
        GilbertGraph, GrainSample or LineOfSightSample
            The run. The mean of all runs' ``weight`` is the `value`.

        Raises
        ------
        InputError
            If there is no such run, as for an exact answer.
        """
        if self._rebuild is None and self.partial:
            raise InputError("No run was done within the `time_limit`.")
        if self._rebuild is None:
            raise InputError("This answer is exact, so it has no runs. Name a `method` that simulates.")
        return self._rebuild(check_replication(i, self.n))

    def example(self) -> Any:
        """Draw a sample given that the event happens.

        Returns
        -------
        GilbertGraph, GrainSample or LineOfSightSample
            The sample.

        Raises
        ------
        InputError
            If the event is impossible, or no run met it.
        """
        if self._example is not None:
            return self._example()
        if (sample := run_by_weight(self)) is None:
            raise InputError("No run met the event, so there is no example of it.")
        return sample

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        if self._weights is None:
            return f"<Estimate: {power_of_ten(self.log10_value, 6)}, exact>"
        figure = f"{power_of_ten(self.log10_value)} ± {100 * self.relative_error:.2g}%"
        if not self._weights.hits:
            figure = f"below {self.confidence_interval()[1]:.2g}"
        marks = status_marks(partial=self.partial, reliable=self.reliable)
        return f"<Estimate: {figure}, {self.method}, {self.n:,} runs{marks}>"

    def _figures(self) -> dict[str, str]:
        low, high = map(power_of_ten, self.log10_interval())
        return {
            "Probability": power_of_ten(self.log10_value),
            "95% interval": f"{low} to {high}",
            "Method": self.method,
            "Runs": f"{self.n:,}" + status_marks(partial=self.partial, reliable=True),
            "Reliable": "yes" if self.reliable else f"no: {self.doubt}",
        }


def run_by_weight(estimate: Estimate) -> Any:
    """One of the runs that met the event, drawn in proportion to its weight; None if there is none."""
    weights = estimate._weights  # noqa: SLF001
    return estimate.replication(weights.pick) if weights is not None and weights.hits else None


def wilson(hits: Any, n: int, level: float) -> tuple[Any, Any]:
    """Wilson's interval for a binomial probability."""
    z = float(special.ndtri(upper_quantile(level)))
    middle = hits + z * z / 2
    half = z * np.sqrt(hits * (n - hits) / n + z * z / 4)
    return np.maximum((middle - half) / (n + z * z), 0), np.minimum((middle + half) / (n + z * z), 1)


def power_of_ten(log10: float, digits: int = 4) -> str:
    """Write a number that a float may be too small to hold.

    >>> power_of_ten(-0.5), power_of_ten(-400.5), power_of_ten(-math.inf)
    ('0.3162', '3.162e-401', '0')
    """
    if log10 > LEAST_EXPONENT or log10 == -math.inf:
        return f"{10**log10:.{digits}g}"
    mantissa, _, carry = f"{10 ** (log10 % 1):.{digits - 1}e}".partition("e")
    return f"{mantissa}e{math.floor(log10) + int(carry)}"
