"""Run replications in batches, on any number of workers, until there are enough.

Replication i draws from a stream that only the seed and i decide, and batches are added up in their order. So one
seed gives one result, to the bit, whatever the workers, and any replication can be rebuilt alone.
"""

import logging
import math
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

from spatialnet.errors import InputError, warn
from spatialnet.limits import check_count, check_number
from tessellations.arrays import Seed
from tessellations.streams import new_seed

logger = logging.getLogger(__name__)

Workers = int | Executor | None
Progress = Callable[[int, int | None], None]
"""Called with the replications done, and how many there will be as far as is known."""


class Tally(Protocol):
    """Sums over some replications."""

    def __add__(self, other: Self) -> Self: ...

    @property
    def relative_error(self) -> float: ...


T = TypeVar("T", bound=Tally)


@dataclass(frozen=True)
class Run(Generic[T]):
    """``partial`` says that the run was interrupted."""

    tally: T
    n: int
    seed: int
    partial: bool


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def seed_from(rng: Seed) -> int:
    try:
        return new_seed(rng)
    except (TypeError, ValueError):
        raise InputError(f"`rng` must be a whole number of 0 or more or a NumPy Generator, not {rng!r}.") from None


def run(
    batch: Callable[[int, int, int], T],
    batch_size: int,
    *,
    n: int | None,
    rel_error: float | None,
    seed: int,
    workers: Workers,
    least: int = 1,
    progress: Progress | None = None,
) -> Run[T]:
    """Add up ``batch(seed, first, count)`` until there are ``n`` replications, or ``rel_error`` is met by ``least``
    or more. Compiled batches release the interpreter's lock, so the default workers are threads."""
    most = math.inf if n is None else check_count("n", n)
    target = None if rel_error is None else check_number("rel_error", rel_error, most=1)
    width = cores() if workers is None or isinstance(workers, Executor) else check_count("workers", workers)
    pool = workers if isinstance(workers, Executor) else ThreadPoolExecutor(width)
    pending: deque[tuple[Future[T], int]] = deque()
    state: tuple[T, int] | None = None  # One name, so that Ctrl-C cannot part the sums from their count.
    started, partial = 0, False
    try:
        while True:
            while started < most and len(pending) < 3 * width:
                count = int(min(batch_size, most - started))
                pending.append((pool.submit(batch, seed, started, count), started + count))
                started += count
            if not pending:
                break
            future, done = pending.popleft()
            state = (future.result() if state is None else state[0] + future.result()), done
            needed = most
            if target is not None and math.isfinite(error := state[0].relative_error):
                needed = min(most, max(least, done, math.ceil(done * (error / target) ** 2)))
            if progress is not None:
                progress(done, None if math.isinf(needed) else int(needed))
            if done >= needed:
                break
    except KeyboardInterrupt:
        if state is None:
            raise
        partial = True
        warn(f"Interrupted after {state[1]:,} replications: the result is partial.")
    finally:
        for future, _ in pending:
            future.cancel()
        if pool is not workers:
            pool.shutdown(wait=False)
    assert state is not None
    if target is not None and not partial and not state[0].relative_error <= target:
        warn(f"The relative error is {state[0].relative_error:.2g} at the given `n`, above the `rel_error` asked for.")
    logger.info("%d replications from seed %d", state[1], seed)
    return Run(state[0], state[1], seed, partial)
