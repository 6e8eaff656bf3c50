"""Run replications in batches, on any number of workers, until there are enough.

Replication i draws from a stream that only the seed and i decide, and batches are added up in their order. So one
seed gives one result, to the bit, whatever the workers and however often the run is resumed, and any replication
can be rebuilt alone.
"""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Protocol, Self, TypedDict, TypeVar, cast

from spatialnet.errors import InputError, SpatialnetError, warn
from spatialnet.limits import FileName, check_count, check_number
from spatialnet.montecarlo.checkpoint import Checkpoint
from spatialnet.montecarlo.executors import Pool, Workers, check_workers
from spatialnet.montecarlo.repeating import repeat
from tessellations.support.arrays import Seed
from tessellations.support.compile_events import seconds_compiling
from tessellations.support.streams import derive, new_seed

logger = logging.getLogger(__name__)

Progress = Callable[[int, int | None], None]
"""Called with the replications done, and how many there will be as far as is known."""

# Progress is reported at least so often, in seconds, also while pilot runs or long batches give nothing to count.
HEARTBEAT = 1.0
# More replications are of no use once their own error is this share of one that they cannot lower.
LEAST_OWN_SHARE = 0.5
_QUEUED = 3  # So many bundles wait for each worker, so that none is idle while the sums are added.
_POLL = 0.1  # Seconds between two looks at the clock while a batch runs.


class OutOfTimeError(SpatialnetError):
    """The time limit has passed before there was anything to report."""


class Running(TypedDict, total=False):
    """The arguments that every simulation takes, as they are handed on within the library."""

    n: int | None
    rel_error: float | None
    time_limit: float | None
    rng: Seed
    workers: Workers
    progress: Progress | None
    checkpoint: FileName | None


class Tally(Protocol):
    """Sums over some replications: a dataclass of numbers and arrays, so that a checkpoint can hold it."""

    def __add__(self, other: Self) -> Self: ...

    @property
    def relative_error(self) -> float: ...


T = TypeVar("T", bound=Tally)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Run(Generic[T]):
    """``partial`` says that the run was stopped early: by the time limit, or by Ctrl-C if it was ``interrupted``."""

    tally: T
    n: int
    seed: int
    partial: bool
    interrupted: bool = False


@dataclass(frozen=True)
class _Stopping:
    """When a run has enough: at ``most``, or from ``least`` on with a ``sound`` tally that meets the ``rel_error``."""

    least: int
    most: float
    rel_error: float | None
    sound: Callable[[Any], bool]
    give_up_after: float

    def wanted(self, tally: Tally, done: int) -> float:
        """The number of replications that it will take, as far as these tell."""
        if self.rel_error is None:
            return self.most
        if not (math.isfinite(tally.relative_error) and self.sound(tally)):
            gives_up = done >= self.give_up_after and math.isinf(self.most)
            return done if gives_up else self.most
        expected = math.ceil(done * (tally.relative_error / self.rel_error) ** 2)
        return min(self.most, max(self.least, done, expected))


class _Batches:
    """The batches of one run: they are started ahead, and come back in their order."""

    def __init__(self, pool: Pool, size: int, first: int, most: float) -> None:
        self._pool = pool
        self._size = size
        self._started = first
        self._most = most
        self._pending: deque[Any] = deque()
        self._ready: deque[Any] = deque()

    def next_tally(self, horizon: float) -> Any:
        """Keep the workers busy up to so many replications. Return the next tally, or None if it takes longer."""
        while self._started < horizon and len(self._pending) < _QUEUED * self._pool.width:
            first = self._started
            self._started = int(min(first + self._pool.bundle * self._size, self._most))
            self._pending.append(self._pool.submit(first, self._started, self._size))
        if not self._ready:
            self._ready.extend(self._pool.tallies(self._pending[0], _POLL))
            if not self._ready:
                return None
            self._pending.popleft()
        return self._ready.popleft()

    def close(self) -> None:
        for future in self._pending:
            future.cancel()
        self._pool.close()


class Interruptible:
    """A result that Ctrl-C may have cut short, which the command line tells from a time limit."""

    _interrupted: bool = False


def was_interrupted(result: Interruptible) -> bool:
    """Whether Ctrl-C stopped the simulation that gave this result."""
    return result._interrupted  # noqa: SLF001


def seed_from(rng: Seed) -> int:
    try:
        return new_seed(rng)
    except (TypeError, ValueError):
        raise InputError(f"`rng` must be a whole number of 0 or more or a NumPy Generator, not {rng!r}.") from None


def _start(work: Callable[[], Result]) -> Future[Result]:
    """The thread is a daemon, so that nobody need wait for it after Ctrl-C."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return future


class Job:
    """The arguments that every simulation takes. ``parameters`` are all else that its result depends on."""

    def __init__(
        self,
        parameters: dict[str, Any],
        *,
        n: int | None = None,
        rel_error: float | None = None,
        time_limit: float | None = None,
        rng: Seed = None,
        workers: Workers = None,
        progress: Progress | None = None,
        checkpoint: FileName | None = None,
    ) -> None:
        self.n = None if n is None else check_count("n", n)
        self.rel_error = None if rel_error is None else check_number("rel_error", rel_error, most=1)
        check_workers(workers)
        self.time_limit = math.inf if time_limit is None else check_number("time_limit", time_limit)
        self.seed = seed_from(rng)
        self._workers = workers
        self._progress = progress
        self._checkpoint = None
        self._stage = 0
        self._given_up = False
        self.interrupted = False
        self._began = self._reported = time.perf_counter()
        self._compiling_before = seconds_compiling()
        if checkpoint is not None:
            parameters = parameters | {"n": self.n, "rel_error": self.rel_error}
            self._checkpoint = Checkpoint(checkpoint, parameters, self.seed, rng is not None)
            self.seed = self._checkpoint.seed

    @property
    def pilot_seed(self) -> int:
        """For runs that tune a method, and must have no part in its estimate."""
        return derive(self.seed, -7)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def resumes_format_1(self) -> bool:
        """Whether there are sums of checkpoint format 1, which go on only with the sampler that made them."""
        return self._checkpoint is not None and self._checkpoint.begun_in == 1

    @property
    def resumes_format_1_or_2(self) -> bool:
        """The same for both earlier formats."""
        return self._checkpoint is not None and self._checkpoint.begun_in <= 2

    def wait_for(self, pilot: Callable[[], Result], *, needed: bool = False) -> Result:
        """Make pilot runs on another thread, so that this one shows progress and sees the time limit and Ctrl-C.

        Work that is ``needed`` for any result at all goes on past the limit.
        """
        future = _start(pilot)
        try:
            while not wait([future], _POLL).done:
                self._report_progress()
                if not needed:
                    self.tick()
        except BaseException:
            self._given_up = True
            raise
        return future.result()

    def search(self, work: Callable[[], Result], on_this_thread: Callable[[], None] | None = None) -> Result:
        """Run a search that watches `seconds_left` on another thread, and something else on this one meanwhile.

        The first Ctrl-C leaves the search no time, so that it gives the best so far. The second is raised.
        """
        future = _start(work)
        try:
            with suppress(KeyboardInterrupt):
                if on_this_thread is not None:
                    on_this_thread()
                while not wait([future], _POLL).done:
                    self._report_progress()
                return future.result()
            self.interrupted = True
            return self.wait_for(future.result, needed=True)
        finally:
            self._given_up = True

    def seconds_left(self) -> float:
        """Compiling does not count, or a short limit would leave the first run after an install with no result."""
        if self._given_up or self.interrupted:
            return 0.0
        return self.time_limit - self.seconds + seconds_compiling() - self._compiling_before

    def tick(self) -> None:
        """For the loops of pilot runs: end them at the time limit, or once nobody waits for them."""
        if self.is_over():
            raise OutOfTimeError

    def is_over(self) -> bool:
        """Whether work that runs in `wait_for` should end."""
        return self.seconds_left() <= 0

    def _report_progress(self, done: int = 0, needed: float = math.inf, *, now: bool = False) -> None:
        """Report progress, if told to or if there was none for a while."""
        if self._progress is not None and (now or time.perf_counter() > self._reported + HEARTBEAT):
            self._reported = time.perf_counter()
            self._progress(done, None if math.isinf(needed) else int(needed))

    def skip_stage(self, runs: int) -> None:
        """Leave the checkpoint's next so many runs as they are, and save later ones after them."""
        self._stage += runs

    def refuse_format_1(self, correction: str | None, kind: type[T], so_far: Callable[[T], str]) -> None:
        """Refuse sums of checkpoint format 1 if their sampler has had this ``correction`` since."""
        if correction and self._checkpoint is not None and self.resumes_format_1:
            state = self._checkpoint.load(1, kind)
            assert state is not None
            raise self._checkpoint.refusal(correction, f"{so_far(state[0])} from {state[1]:,} runs")

    def run(
        self,
        batch: Callable[[int, int, int], T],
        kind: type[T],
        batch_size: int,
        *,
        n: int | None = None,
        least: int = 1,
        sound: Callable[[T], bool] = lambda tally: True,
        give_up_after: float = math.inf,
        may_give_nothing: bool = False,
        shared_error: float = 0.0,
    ) -> Run[T]:
        """Add up ``batch(seed, first, count)`` until there are ``n`` replications (by default the job's), or until
        ``least`` or more meet ``rel_error`` with a ``sound`` tally. Without any n, a run that is not sound after
        ``give_up_after`` replications is given up. Compiled batches release the interpreter's lock, so the default
        workers are threads.

        At the time limit it waits for the first batch, or raises `OutOfTimeError` if it ``may_give_nothing``.
        A ``shared_error`` is a relative one that more replications do not lower, and that they leave room for.
        """
        most = n or self.n or math.inf
        own_error = self.rel_error
        if own_error is not None and shared_error:
            own_error = math.sqrt(max(own_error**2 - shared_error**2, (LEAST_OWN_SHARE * shared_error) ** 2))
        stopping = _Stopping(least, most, own_error, sound, give_up_after)
        self._stage += 1

        # One name, so that Ctrl-C cannot part the sums from their count.
        state = loaded = self._stored(batch, kind, batch_size)
        done = 0 if state is None else state[1]
        needed = min(most, max(least, batch_size)) if state is None else stopping.wanted(*state)
        interrupted = False
        batches = _Batches(Pool(self._workers, batch, self.seed), batch_size, done, most)
        try:
            while done < needed and not (self.is_over() and (state is not None or may_give_nothing)):
                tally = batches.next_tally(most if self.rel_error is None else needed)
                if tally is not None:
                    done = int(min(done + batch_size, most))
                    state = (tally if state is None else state[0] + tally), done
                    needed = stopping.wanted(*state)
                    if self._checkpoint is not None:
                        self._checkpoint.save(self._stage, *state)
                self._report_progress(done, needed, now=tally is not None)
        except KeyboardInterrupt:
            if state is None:
                raise
            interrupted = True
        finally:
            batches.close()
            if self._checkpoint is not None and state is not None and state is not loaded:
                self._checkpoint.save(self._stage, *state, now=True)
        if state is None:
            raise OutOfTimeError
        run = Run(state[0], state[1], self.seed, interrupted or done < needed, interrupted)
        self._report(run, shared_error)
        return run

    def _stored(self, batch: Callable[[int, int, int], T], kind: type[T], batch_size: int) -> tuple[T, int] | None:
        """The checkpoint's tally for this stage and its number of runs, once they are known to be of this job."""
        checkpoint = self._checkpoint
        state = None if checkpoint is None else checkpoint.load(self._stage, kind)
        if checkpoint is not None and state is not None and checkpoint.unconfirmed:
            tally, done = state
            checkpoint.confirm(repeat(tally, done, batch_size, partial(self._tally_of, batch, batch_size)), done)
        return state

    def _tally_of(self, batch: Callable[[int, int, int], T], batch_size: int, first: int, last: int) -> T:
        tallies: list[T] = []
        with closing(_Batches(Pool(self._workers, batch, self.seed), batch_size, first, last)) as batches:
            while first + len(tallies) * batch_size < last:
                if (tally := batches.next_tally(last)) is not None:
                    tallies.append(tally)
                self._report_progress()
        return sum(tallies[1:], tallies[0])

    def _report(self, run: Run[Any], shared_error: float) -> None:
        error = math.hypot(run.tally.relative_error, shared_error)
        if run.partial:
            cause = "Interrupted" if run.interrupted else "The `time_limit` passed"
            warn(f"{cause} after {run.n:,} replications: the result is partial.")
        elif self.rel_error is not None and not error <= self.rel_error:
            warn(f"The relative error is {error:.2g} after {run.n:,} runs, above the `rel_error` asked for.")
        logger.info("%d replications from seed %d", run.n, self.seed)


def running_arguments(given: dict[str, Any]) -> Running:
    """Pick the arguments that every simulation takes from a function's ``locals()``."""
    return cast(Running, {name: given[name] for name in Running.__annotations__ if name in given})


def stopping_by_default(running: Running, default: Running) -> Running:
    """The arguments, with a ``default`` number of runs or relative error unless they say when to stop."""
    is_told = running.get("n") is not None or running.get("rel_error") is not None
    return running if is_told else running | default
