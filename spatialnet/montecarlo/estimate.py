"""`Estimate`: a probability with its error, and the one way in which a sampler's weights become one."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from spatialnet.errors import InputError, warn
from spatialnet.limits import check_number, check_replication
from spatialnet.montecarlo.runner import Job, OutOfTimeError, Run
from spatialnet.montecarlo.weights import Weights
from spatialnet.text import status_marks
from tessellations.support.arrays import Bools, Floats

__all__ = ["Estimate"]

DEFAULT_REL_ERROR = 0.05
REPEATS = 32
"""The least number of independent repeats of a method whose runs depend on each other."""
# An estimate may be below a lower bound by so many standard errors, since the bound may be the very truth.
BOUND_ERRORS = 4
LOG_10 = math.log(10)


class Sampler(ABC):
    """A method, set up for one event. The mean of its runs' weights is the event's probability.

    Runs come in batches of ``size``; if they are ``grouped``, those of a batch depend on each other. ``correction``
    says why its runs differ from those of the first release, if they do. A ``remark`` is a warning about its choice.
    """

    size: int
    grouped = False
    correction: str | None = None
    remark: str | None = None
    advice = "Raise `n`, or leave the `method` to the default."

    @abstractmethod
    def log_weights(self, seed: int, first: int, count: int) -> Floats: ...

    @abstractmethod
    def rebuild(self, seed: int, first: int, count: int, i: int) -> Any:
        """Run i, of the batch of ``count`` from ``first``, as a sample with its ``log_weight``."""

    def objection(self, weights: Weights) -> str | None:
        """A reason to distrust the result that the weights alone do not show."""
        return None

    @cached_property
    def stop(self) -> Bools:
        """A flag that long batches look at, also in compiled code. Once it is set, their results are not wanted."""
        return np.zeros(1, bool)

    def __call__(self, seed: int, first: int, count: int) -> Weights:
        return Weights.of(self.log_weights(seed, first, count), seed, first, self.grouped)


class Bound(NamedTuple):
    """The logarithm of a probability that is known exactly and cannot be larger than the event's, and what it is of."""

    log_value: float
    cause: str

    def objection(self, weights: Weights) -> str | None:
        """Object to an estimate that is below the bound by more than its error explains."""
        if not weights.hits or weights.log_mean + BOUND_ERRORS * min(weights.relative_error, 1) >= self.log_value:
            return None
        return (
            f"{self.cause} has a probability of {power_of_ten(self.log_value / LOG_10, 3)}, which is more than the "
            "estimate, so the runs have missed it."
        )


def group_size(job: Job, usual: int, most: int) -> int:
    """The runs in a group: the usual number, or a share of a given n."""
    return min(usual, most) if job.n is None else max(1, min(most, math.ceil(job.n / REPEATS)))


def probability_job(
    parameters: dict[str, Any], n: int | None = None, rel_error: float | None = None, **running: Any
) -> Job:
    return Job(
        parameters, n=n, rel_error=DEFAULT_REL_ERROR if n is None and rel_error is None else rel_error, **running
    )


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """An estimated probability.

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

    @property
    def value(self) -> float:
        """The probability. Below 1e-308 a float is 0, and `log10_value` has the answer."""
        return math.exp(self._log_value)

    @property
    def log10_value(self) -> float:
        return self._log_value / LOG_10

    @property
    def relative_error(self) -> float:
        """The standard error over the value."""
        return 0.0 if self._weights is None else self._weights.relative_error

    @property
    def standard_error(self) -> float:
        """If no run met the event, it is what one hit would have added."""
        if self._weights is not None and not self._weights.hits:
            return 1 / max(self.n, 1)
        return min(self.value * self.relative_error, 1.0) if self.value else 0.0

    @property
    def reliable(self) -> bool:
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
        """Wilson's interval for counted hits, and Student's on the logarithm for weights. With no hit, it runs from
        0 to a one-sided bound."""
        low, high = self.log10_interval(level)
        return 10**low, 10**high

    def log10_interval(self, level: float = 0.95) -> tuple[float, float]:
        """The logarithms of `confidence_interval`."""
        upper = (1 + check_number("level", level, most=1 - 1e-15)) / 2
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
        """Run i, rebuilt as geometry. The mean of all runs' ``weight`` is the `value`."""
        if self._rebuild is None and self.partial:
            raise InputError("No run was done within the `time_limit`.")
        if self._rebuild is None:
            raise InputError("This answer is exact, so it has no runs. Name a `method` that simulates.")
        return self._rebuild(check_replication(i, self.n))

    def example(self) -> Any:
        """A sample drawn given that the event happens."""
        if self._example is not None:
            return self._example()
        if (sample := self._run_by_weight()) is None:
            raise InputError("No run met the event, so there is no example of it.")
        return sample

    def _run_by_weight(self) -> Any:
        if self._weights is None or not self._weights.hits:
            return None
        return self.replication(self._weights.pick)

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


def wilson(hits: Any, n: int, level: float) -> tuple[Any, Any]:
    """Wilson's interval for a binomial probability."""
    z = float(special.ndtri((1 + check_number("level", level, most=1 - 1e-15)) / 2))
    middle = hits + z * z / 2
    half = z * np.sqrt(hits * (n - hits) / n + z * z / 4)
    return np.maximum((middle - half) / (n + z * z), 0), np.minimum((middle + half) / (n + z * z), 1)


def power_of_ten(log10: float, digits: int = 4) -> str:
    """Write a number that a float may be too small to hold.

    >>> power_of_ten(-0.5), power_of_ten(-400.5), power_of_ten(-math.inf)
    ('0.3162', '3.162e-401', '0')
    """
    if log10 > -300 or log10 == -math.inf:
        return f"{10**log10:.{digits}g}"
    mantissa, _, carry = f"{10 ** (log10 % 1):.{digits - 1}e}".partition("e")
    return f"{mantissa}e{math.floor(log10) + int(carry)}"


def exact(log_value: float, job: Job, method: str | None, example: Callable[[], Any] | None = None) -> Estimate:
    """An answer that needs no runs. ``method`` is the one that was asked for."""
    if method not in (None, "exact"):
        warn(f"The `method` {method!r} was not run, because the event is {'impossible' if log_value else 'certain'}.")
    return Estimate("exact", 0, None, False, job.seconds, min(log_value, 0.0), _example=example)


@dataclass(frozen=True)
class _Rebuilding:
    sampler: Sampler
    run: Run[Weights]

    def __call__(self, i: int) -> Any:
        first = i - i % self.sampler.size
        return self.sampler.rebuild(self.run.seed, first, min(self.sampler.size, self.run.n - first), i)


def estimate(
    choose: Callable[[], tuple[Sampler, str]],
    job: Job,
    *,
    method: str | None = None,
    bound: Bound | None = None,
    example: Callable[[], Any] | None = None,
) -> Estimate:
    """Choose and tune a sampler, run it, and warn if the result cannot be trusted. ``method`` is the one asked for."""
    try:
        sampler, method = job.wait_for(choose)
        refuse_format_1(job, sampler.correction)
        if sampler.remark:
            warn(sampler.remark)
        done = _run(sampler, job)
    except OutOfTimeError:
        doubt = "the `time_limit` passed before the first run was done."
        warn(f"There is no estimate: {doubt}")
        return Estimate(method or "none", 0, doubt, True, job.seconds, -math.inf, Weights.of(np.empty(0), 0, 0))
    weights = done.tally
    objections = [bound and bound.objection(weights), sampler.objection(weights), weights.doubt]
    doubt = " Also, ".join(filter(None, objections))
    if doubt:
        warn(f"The estimate is not reliable: {doubt} {sampler.advice}")
    return Estimate(
        method,
        done.n,
        doubt or None,
        done.partial,
        job.seconds,
        min(weights.log_mean, 0.0),
        weights,
        _Rebuilding(sampler, done),
        example,
        done.interrupted,
    )


def _run(original: Sampler, job: Job) -> Run[Weights]:
    sampler = copy.copy(original)  # It is stopped at the end, and the original rebuilds its runs.
    vars(sampler)["stop"] = np.zeros(1, bool)
    try:
        return job.run(
            sampler,
            Weights,
            sampler.size,
            least=REPEATS * sampler.size if sampler.grouped else 100,
            sound=lambda tally: tally.doubt is None,
            patience=sampler.size * (10 * REPEATS if sampler.grouped else 1000),
            may_give_nothing=True,
        )
    finally:
        sampler.stop[0] = True


def refuse_format_1(job: Job, correction: str | None) -> None:
    """Refuse a probability's sums from the first release, if there has been this ``correction`` since."""
    job.refuse_format_1(correction, Weights, _in_words)


def _in_words(weights: Weights) -> str:
    if not weights.hits:
        return "no hit"
    return f"{power_of_ten(weights.log_mean / LOG_10)} ± {100 * weights.relative_error:.2g}%"
