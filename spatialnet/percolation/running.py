"""Run crossings until there are enough, and make curves of their thresholds."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from spatialnet.errors import warn
from spatialnet.montecarlo.runner import Job, Running, stopping_by_default
from spatialnet.percolation.critical import InfiniteSystem
from spatialnet.percolation.crossing_curve import RELIABLE_RUNS, CrossingCurve, Thresholds
from spatialnet.percolation.scaling import SizeScan

CURVE_RUNS = 1000


class Crossings(Protocol):
    """Batches of runs in one or more boxes."""

    @property
    def kind(self) -> type[Thresholds]: ...

    @property
    def batch_size(self) -> int: ...

    @property
    def rebuild_run(self) -> Callable[[int, int, int], Any]:
        """Given the box, the seed and the run, that run as it first crosses."""

    def __call__(self, seed: int, first: int, count: int) -> Thresholds: ...


def curve_job(parameters: dict[str, Any], running: Running) -> Job:
    """The job of a curve, which makes the usual number of runs unless it is told when to stop."""
    return Job(parameters, **stopping_by_default(running, {"n": CURVE_RUNS}))


def run_curves(crossings: Crossings, job: Job, quantity: str, axis_label: str) -> tuple[CrossingCurve, ...]:
    """A curve for each box."""
    return _run(crossings, job, quantity, axis_label)[0]


def run_sizes(crossings: Crossings, job: Job, quantity: str, axis_label: str) -> InfiniteSystem:
    """Make runs whose tally is a `SizeScan`, and go from their sizes to the infinite system."""
    curves, tally = _run(crossings, job, quantity, axis_label)
    assert isinstance(tally, SizeScan)
    return InfiniteSystem(tally.extrapolation, curves, axis_label, job.rel_error)


def _run(crossings: Crossings, job: Job, quantity: str, label: str) -> tuple[tuple[CrossingCurve, ...], Thresholds]:
    done = job.run(crossings, crossings.kind, crossings.batch_size, least=2 * RELIABLE_RUNS)
    if done.n < RELIABLE_RUNS:
        warn(f"{done.n} runs are too few for a reliable curve. Raise `n`.")
    curves = tuple(
        CrossingCurve(thresholds, done.partial, partial(crossings.rebuild_run, k, done.seed), label, quantity)
        for k, thresholds in enumerate(done.tally.by_box)
    )
    return curves, done.tally
