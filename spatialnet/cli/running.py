"""The options of every command that simulates, and the library's arguments that they become."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from spatialnet import dask_cluster
from spatialnet.cli.console import progress_bar, seed_option, status, together
from spatialnet.errors import InputError

NEW_FILE = click.Path(path_type=Path, dir_okay=False)
FIRST_RUNS = "making the first runs"

time_limit_option = click.option(
    "--time-limit", type=float, metavar="SECONDS", help="Stop after this time, and give the result so far."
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
            status("Connecting")
            workers = stack.enter_context(dask_cluster.connect(scheduler))
        progress = stack.enter_context(progress_bar(unit, otherwise))
        yield {
            "time_limit": time_limit,
            "rng": seed,
            "workers": workers,
            "progress": progress,
            "checkpoint": checkpoint,
        }
