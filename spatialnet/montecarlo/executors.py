"""Where batches run: on threads, on any `concurrent.futures` executor, or on a Dask cluster."""

import os
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from spatialnet.errors import InputError, SpatialnetError
from spatialnet.limits import check_count

Workers = Any
"""A number of threads, None for one a core, a `concurrent.futures.Executor`, or a `distributed.Client`."""

# Batches are sent to other processes in bundles that take about so many seconds, lest the messages cost more.
BUNDLE_SECONDS = 0.25
MOST_IN_A_BUNDLE = 100
# A cluster is asked for its size at most once in so many seconds.
ASK_EVERY = 2
# Its futures are looked at once in so many seconds, which sends no message.
LOOK_EVERY = 0.002

# Parts differ in their work, and several for each core even that out.
PARTS_PER_CORE = 4
T = TypeVar("T")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(function: Callable[[range], T], n: int, least_in_a_part: int) -> list[T]:
    """Call a function on consecutive parts of ``range(n)``, in threads if there is more than one part."""
    n_parts = min(n // max(least_in_a_part, 1) + 1, PARTS_PER_CORE * cores())
    parts = [range(n * k // n_parts, n * (k + 1) // n_parts) for k in range(n_parts)]
    if n_parts == 1:
        return [function(parts[0])]
    with ThreadPoolExecutor(min(cores(), n_parts)) as threads:
        return list(threads.map(function, parts))


def _is_dask(workers: Workers) -> bool:
    return hasattr(workers, "scheduler_info") and hasattr(workers, "submit")


def check_workers(workers: Workers) -> None:
    if not (workers is None or isinstance(workers, Executor) or _is_dask(workers)):
        check_count("workers", workers)


@contextmanager
def _sending() -> Iterator[None]:
    try:
        yield
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"This simulation cannot be sent to other processes ({error!s:.200}). Define its functions at the top "
            "level of a module, or give a number of threads as `workers`."
        ) from error


@contextmanager
def watching(executor: Any, remedy: str) -> Iterator[None]:
    """Tell the loss of the workers from an error in a task, which is passed on as it is."""
    try:
        yield
    except Exception as error:
        lost = (
            isinstance(error, BrokenExecutor | CancelledError)
            or type(error).__module__.startswith("distributed")
            or (_is_dask(executor) and executor.status != "running")
        )
        if not lost:
            raise
        raise SpatialnetError(f"The workers were lost ({error!s:.200}). {remedy}") from error


class _Task:
    """A batch function in a wrapper that Dask does not look into."""

    def __init__(self, batch: Callable[[int, int, int], Any], seed: int) -> None:
        self.batch = batch
        self.seed = seed

    def itself(self) -> "_Task":
        return self


def _work(task: _Task, first: int, last: int, size: int) -> tuple[list[Any], float]:
    start = time.perf_counter()
    tallies = [task.batch(task.seed, k, min(size, last - k)) for k in range(first, last, size)]
    return tallies, (time.perf_counter() - start) / len(tallies)


class Pool:
    """Hands out bundles of batches. Their tallies come back one by one, so bundling cannot change a sum."""

    def __init__(self, workers: Workers, batch: Callable[[int, int, int], Any], seed: int) -> None:
        check_workers(workers)
        self._task: Any = _Task(batch, seed)
        self._own = not (isinstance(workers, Executor) or _is_dask(workers))
        self._executor: Any = ThreadPoolExecutor(int(workers or cores())) if self._own else workers
        self._options = {}
        self._width = getattr(self._executor, "_max_workers", cores())
        self._asked = -float("inf")
        self.bundle = 1
        if _is_dask(workers):
            # The model is sent once. Unlike scattered data, a task's result is made anew if its worker dies.
            self._options = {"pure": False}
            with _sending():
                self._task = workers.submit(self._task.itself, pure=False)
        elif isinstance(workers, ProcessPoolExecutor):
            with _sending():
                pickle.dumps(self._task)

    @property
    def width(self) -> int:
        """How many bundles can run at once. A cluster may grow or shrink."""
        if _is_dask(self._executor) and time.monotonic() > self._asked + ASK_EVERY:
            with self._watching():
                self._width = max(1, sum(self._executor.nthreads().values()))
                self._asked = time.monotonic()
        return int(self._width)

    def submit(self, first: int, last: int, size: int) -> Any:
        with self._watching():
            return self._executor.submit(_work, self._task, first, last, size, **self._options)

    def tallies(self, future: Any, patience: float) -> list[Any]:
        """The bundle's tallies, or none if they are not there within so many seconds."""
        with self._watching():
            if not self._is_done_within(future, patience):
                return []
            tallies, seconds = future.result()
        if not isinstance(self._executor, ThreadPoolExecutor):
            fitting = max(BUNDLE_SECONDS / (seconds + 1e-6), 1)
            self.bundle = int(min(fitting, 2 * self.bundle, MOST_IN_A_BUNDLE))
        return list(tallies)

    def _is_done_within(self, future: Any, seconds: float) -> bool:
        """Dask's own ``result(timeout)`` can raise an UnboundLocalError if the result comes as the time runs out."""
        if isinstance(future, Future):
            return bool(wait([future], seconds).done) or future.cancelled()
        end = time.monotonic() + seconds
        while not future.done() and time.monotonic() < end:
            time.sleep(LOOK_EVERY)
        return bool(future.done())

    def _watching(self) -> AbstractContextManager[None]:
        return watching(self._executor, "With a `checkpoint`, the same call goes on from here.")

    def close(self) -> None:
        if self._own:
            self._executor.shutdown(wait=False)
