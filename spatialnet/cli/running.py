"""The options of every command that simulates, and the library's arguments that they become."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import progress_bar, seed_option, status, together
from spatialnet.errors import InputError, warn

NEW_FILE = click.Path(path_type=Path, dir_okay=False)
CONNECT_SECONDS = 10
# A worker on a tile needs so much memory at most, and the command itself about as much.
BYTES_FOR_A_WORKER = 4_000_000_000
FIRST_RUNS = "making the first runs"

time_limit_option = click.option(
    "--time-limit", type=float, metavar="SECONDS", help="Stop then, and give the result so far."
)
running_options = together(
    time_limit_option,
    seed_option,
    click.option("--workers", type=click.IntRange(min=1), help="Cores to use.  [default: all]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler."),
    click.option("--checkpoint", type=NEW_FILE, help="Save the run here, and go on from it after a stop."),
)


def take_running(options: dict[str, Any]) -> dict[str, Any]:
    """Take the `running_options` out of a command's options."""
    taken = {name: options.pop(name) for name in ("time_limit", "seed", "workers", "scheduler", "checkpoint")}
    check_one_place(taken["workers"], taken["scheduler"])
    return taken


def check_one_place(workers: int | None, scheduler: str | None) -> None:
    if workers and scheduler:
        raise InputError("Give `workers` or `scheduler`, not both.")


@contextmanager
def running(
    unit: str,
    time_limit: float | None,
    seed: int | None,
    workers: Any,
    scheduler: str | None,
    checkpoint: Any,
    otherwise: str = FIRST_RUNS,
) -> Iterator[Any]:
    """The arguments that every simulation takes. ``unit`` is what the progress bar counts.

    ``otherwise`` says what goes on while there is nothing to count.
    """
    with ExitStack() as stack:
        if scheduler:
            workers = stack.enter_context(cluster_at(scheduler))
        progress = stack.enter_context(progress_bar(unit, otherwise))
        yield {
            "time_limit": time_limit,
            "rng": seed,
            "workers": workers,
            "progress": progress,
            "checkpoint": checkpoint,
        }


def cluster_at(address: str) -> Any:
    """A client of the Dask scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("`scheduler` needs Dask. In the clone, run: pip install '.[dask]'") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # It logs a lost scheduler as a traceback.
    status("Connecting")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler', and give the "
            "address that it prints as `scheduler`."
        ) from None
    if not client.nthreads():
        warn(f"The cluster has no workers yet, so the run waits. Start one with: dask worker {address}")
    return client


@contextmanager
def cluster_for_tiles(workers: int | None, scheduler: str | None, tiles: int) -> Iterator[Any]:
    """A client of the given Dask cluster or of a new one on this machine, or None to work on the tiles in turn."""
    if scheduler:
        with cluster_at(scheduler) as client:
            yield client
        return
    from spatialnet.montecarlo.executors import cores

    count = min(workers or cores(), tiles)
    if count > 1 and find_spec("distributed") is None:
        warn("Without Dask the tiles are worked on one at a time. To use all cores, run: pip install '.[dask]'")
        count = 1
    if count == 1:
        yield None
        return
    from distributed import Client, LocalCluster
    from distributed.system import MEMORY_LIMIT

    if workers is None:
        count = max(min(count, MEMORY_LIMIT // BYTES_FOR_A_WORKER - 1), 1)
    status("Starting the workers")
    # Dask's own watch over memory is off, since it knows nothing of a tile's and would only warn of it.
    options: dict[str, Any] = {"threads_per_worker": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
    options |= {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=count, **options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client
