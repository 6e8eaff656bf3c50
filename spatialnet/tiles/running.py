"""Run a pass over all tiles, here or on a Dask cluster, and skip those that an earlier run has finished."""

import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from spatialnet import dask_cluster
from spatialnet.text import counted
from spatialnet.tiles.country import Country
from spatialnet.tiles.margins import Tile
from spatialnet.tiles.work_folder import Tables, is_finished, missing_files
from tessellations.support.arrays import Floats

# A worker on a tile needs so much memory at most, and the command itself about as much.
BYTES_FOR_A_TILE = 4_000_000_000
# A network disk may take so many seconds to show what another machine has written.
ARRIVAL_SECONDS = 30.0

Progress = Callable[[str, int, int], None]
"""It is told what is being done, how many tiles are finished, and how many there are."""


class Pass(Protocol):
    """The work for each tile. Its ``repr`` must show all that the result depends on, besides the country."""

    @property
    def doing(self) -> str: ...

    def __call__(self, tile: Tile) -> Tables: ...


@dataclass(frozen=True)
class Runner:
    """``client`` is a `distributed.Client`, or None to work on the tiles in turn."""

    cores: list[Floats]
    client: Any
    progress: Progress

    def run(self, work: Pass, country: Country) -> list[Path]:
        """The folders with each tile's tables."""
        places = [country.folder.place_for(country.identity, work, core.tolist()) for core in self.cores]
        to_do = {place: core for place, core in zip(places, self.cores, strict=True) if not is_finished(place)}
        for place in to_do:
            shutil.rmtree(place, ignore_errors=True)  # What is left of a damaged tile would be in the way.
        tasks = [partial(_run_tile, work, country, core, place) for place, core in to_do.items()]

        def tell(done: int) -> None:
            self.progress(work.doing, len(places) - len(tasks) + done, len(places))

        tell(0)
        remedy = "The finished tiles are kept, and the same command goes on from them."
        with dask_cluster.reporting_lost_workers(self.client, remedy):
            dask_cluster.run_all(self.client, tasks, tell)
        _wait_for(list(to_do), country)
        return places


def _run_tile(work: Pass, country: Country, core: Floats, place: Path) -> None:
    if not country.folder.path.is_dir():
        raise missing_files(country.folder.path, "a worker cannot see this folder")
    try:
        tables = work(Tile(country, core))
    except OSError as error:
        raise missing_files(
            country.folder.path, f"a worker cannot read a file there ({error.strerror or error})"
        ) from None
    country.folder.keep_tables(tables, place)


def _wait_for(places: list[Path], country: Country) -> None:
    """A worker may have written its tile to a disk of its own that has the same path."""
    end = time.monotonic() + ARRIVAL_SECONDS
    while places := [place for place in places if not is_finished(place)]:
        if time.monotonic() > end:
            raise missing_files(country.folder.path, f"{counted(len(places), 'tile')} that workers made did not arrive")
        time.sleep(dask_cluster.POLL_ALL_SECONDS)
