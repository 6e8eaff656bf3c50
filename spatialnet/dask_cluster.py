"""The one way to Dask: start or reach a cluster, hand it tasks, and notice when its workers are lost.

Dask is optional, so it is imported only when a cluster is wanted. A client is a `distributed.Client`.
"""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from spatialnet.errors import InputError, SpatialnetError, warn
from spatialnet.threads import cores

CONNECT_SECONDS = 10
# Futures are polled once in so many seconds, which sends no message.
POLL_SECONDS = 0.002
# While many long tasks run, they are polled less often.
POLL_ALL_SECONDS = 0.02


def is_client(workers: Any) -> bool:
    return hasattr(workers, "scheduler_info") and hasattr(workers, "submit")


def connect(address: str) -> Any:
    """A client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("`scheduler` needs Dask. In the clone, run: pip install '.[dask]'") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # It logs a lost scheduler as a traceback.
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler', and give the "
            "address that it prints as `scheduler`."
        ) from None
    if not thread_count(client):
        warn(f"The cluster has no workers yet, so the run waits. Start one with: dask worker {address}")
    return client


@contextmanager
def cluster_for(n_tasks: int, bytes_for_a_task: int, workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client of the scheduler, or of new processes on this machine; or None if the tasks are to run in turn.

    By default there is a process for each core, as far as the memory holds them and the caller.
    """
    if scheduler:
        with connect(scheduler) as client:
            yield client
        return
    count = min(workers or cores(), n_tasks)
    if count > 1 and find_spec("distributed") is None:
        warn("Without Dask only one core is used. To use all cores, run: pip install '.[dask]'")
        count = 1
    if count == 1:
        yield None
        return
    from distributed import Client, LocalCluster
    from distributed.system import MEMORY_LIMIT

    if workers is None:
        count = max(min(count, MEMORY_LIMIT // bytes_for_a_task - 1), 1)
    cluster = LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        memory_limit=0,  # Dask knows nothing of what a task needs, and would only warn of it.
        silence_logs=logging.CRITICAL,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


def thread_count(client: Any) -> int:
    """How many tasks the cluster can run at once."""
    return int(sum(client.nthreads().values()))


def submit(client: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """Start a task, and return its future. If its worker dies, Dask hands it to another."""
    return client.submit(function, *arguments, pure=False)


def is_done_within(future: Any, seconds: float) -> bool:
    """Dask's own ``result(timeout)`` can raise an UnboundLocalError if the result comes as the time runs out."""
    end = time.monotonic() + seconds
    while not future.done() and time.monotonic() < end:
        time.sleep(POLL_SECONDS)
    return bool(future.done())


def run_all(client: Any, tasks: Sequence[Callable[[], None]], progress: Callable[[int], None]) -> None:
    """Run the tasks, in turn if there is no client. ``progress`` is told how many are done."""
    if client is None:
        for done, task in enumerate(tasks, start=1):
            task()
            progress(done)
        return
    running = [submit(client, task) for task in tasks]
    while running:
        time.sleep(POLL_ALL_SECONDS)
        for future in [future for future in running if future.done()]:
            future.result()  # It raises the task's error.
            running.remove(future)
        progress(len(tasks) - len(running))


@contextmanager
def reporting_lost_workers(executor: Any, remedy: str) -> Iterator[None]:
    """Tell the loss of the workers from an error in a task, which is passed on as it is."""
    try:
        yield
    except Exception as error:
        are_lost = (
            isinstance(error, BrokenExecutor | CancelledError)
            or type(error).__module__.startswith("distributed")
            or (is_client(executor) and executor.status != "running")
        )
        if not are_lost:
            raise
        raise SpatialnetError(f"The workers were lost ({error!s:.200}). {remedy}") from error
