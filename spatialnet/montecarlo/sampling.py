"""How a sampler's weights become an `Estimate`: the one way for all probabilities."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spatialnet.errors import warn
from spatialnet.montecarlo.estimate import LOG_10, Estimate, power_of_ten
from spatialnet.montecarlo.runner import Job, OutOfTimeError, Run, Running, stopping_by_default
from spatialnet.montecarlo.weights import Weights
from tessellations.support.arrays import Bools, Floats

DEFAULT_REL_ERROR = 0.05
REPEATS = 32
"""The least number of independent repeats of a method whose runs depend on each other."""
# An estimate may be below a lower bound by so many standard errors, since the bound may be the very truth.
BOUND_ERRORS = 4
# A shared error above this is no longer a relative one.
MOST_SHARED_ERROR = 0.2
# A run of independent weights takes at least so many, and is given up after so many batches if it stays unreliable.
LEAST_RUNS = 100
GIVE_UP_BATCHES = 1000
GIVE_UP_GROUPS = 10 * REPEATS


class Sampler(ABC):
    """A method, set up for one event. The mean of its runs' weights is the event's probability.

    Runs come in batches of ``size``; if they are ``grouped``, those of a batch depend on each other. ``correction``
    says why its runs differ from those in checkpoint format 1, if they do. A ``remark`` is a warning about its choice.
    A ``shared_error`` is the relative standard error of a factor that all weights have. A run to a `rel_error` takes
    ``least_runs`` or more.
    """

    size: int
    grouped = False
    correction: str | None = None
    remark: str | None = None
    shared_error = 0.0
    least_runs = 0
    advice = "Raise `n`, or leave the `method` to the default."

    @abstractmethod
    def log_weights(self, seed: int, first: int, count: int) -> Floats: ...

    @abstractmethod
    def rebuild(self, seed: int, first: int, count: int, i: int) -> Any:
        """Run i, of the batch of ``count`` from ``first``, as a sample with its ``log_weight``."""

    def reason_for_doubt(self, weights: Weights) -> str | None:
        """A reason to distrust the result that the weights alone do not show."""
        return None

    @cached_property
    def stop(self) -> Bools:
        """A flag that long batches look at, also in compiled code. Once it is set, their results are not wanted."""
        return np.zeros(1, bool)

    def __call__(self, seed: int, first: int, count: int) -> Weights:
        return Weights.of(self.log_weights(seed, first, count), seed, first, self.grouped)


class Bound(NamedTuple):
    """The logarithm of a probability that cannot be larger than the event's, and what it is of."""

    log_value: float
    cause: str

    def reason_for_doubt(self, weights: Weights) -> str | None:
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


def probability_job(parameters: dict[str, Any], running: Running) -> Job:
    """The job of a probability, which stops at the default error unless it is told when to stop."""
    return Job(parameters, **stopping_by_default(running, {"rel_error": DEFAULT_REL_ERROR}))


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
    bound: Callable[[], Bound | None] | None = None,
    example: Callable[[], Any] | None = None,
) -> Estimate:
    """Choose and tune a sampler, run it, and warn if the result cannot be trusted. ``method`` is the one asked for.

    ``bound`` gives a lower bound, if it knows one, which the estimate is held against.
    """
    try:
        sampler, method = job.wait_for(choose)
        least = job.wait_for(bound) if bound else None
        shared_error = job.wait_for(lambda: sampler.shared_error)
        refuse_format_1(job, sampler.correction)
        if sampler.remark:
            warn(sampler.remark)
        done = _run(sampler, job)
    except OutOfTimeError:
        doubt = "the `time_limit` passed before the first run was done."
        warn(f"There is no estimate: {doubt}")
        return Estimate(method or "none", 0, doubt, True, job.seconds, -math.inf, Weights.of(np.empty(0), 0, 0))
    weights = done.tally
    objections = [least and least.reason_for_doubt(weights), sampler.reason_for_doubt(weights), weights.doubt]
    if shared_error > MOST_SHARED_ERROR:
        objections.append(f"all weights share a factor that is only known to {shared_error:.0%}.")
    doubt = " Also, ".join(filter(None, objections))
    if doubt:
        warn(f"The estimate is not reliable: {doubt} {sampler.advice}")
    return Estimate(
        method=method,
        n=done.n,
        doubt=doubt or None,
        partial=done.partial,
        seconds=job.seconds,
        _log_value=min(weights.log_mean, 0.0),
        _weights=weights,
        _rebuild=_Rebuilding(sampler, done),
        _example=example,
        _interrupted=done.interrupted,
        _shared_error=shared_error,
    )


def _run(original: Sampler, job: Job) -> Run[Weights]:
    sampler = copy.copy(original)  # It is stopped at the end, and the original rebuilds its runs.
    vars(sampler)["stop"] = np.zeros(1, bool)
    try:
        return job.run(
            sampler,
            Weights,
            sampler.size,
            least=REPEATS * sampler.size if sampler.grouped else max(LEAST_RUNS, sampler.least_runs),
            sound=lambda tally: tally.doubt is None,
            give_up_after=sampler.size * (GIVE_UP_GROUPS if sampler.grouped else GIVE_UP_BATCHES),
            may_give_nothing=True,
            shared_error=sampler.shared_error,
        )
    finally:
        sampler.stop[0] = True


def refuse_format_1(job: Job, correction: str | None) -> None:
    """Refuse a probability's sums of checkpoint format 1, if there has been this ``correction`` since."""
    job.refuse_format_1(correction, Weights, _in_words)


def _in_words(weights: Weights) -> str:
    if not weights.hits:
        return "no hit"
    return f"{power_of_ten(weights.log_mean / LOG_10)} ± {100 * weights.relative_error:.2g}%"
