"""Start the processes that compile. They hand their work over through the cache on the disk."""

import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from spatialnet.errors import InputError, SpatialnetError
from spatialnet.threads import cores
from tessellations.support.compiling import USES_INTERNALS, is_kept_on_disk
from tessellations.support.streams import derive

# More helpers would mostly repeat each other's start.
MOST_HELPERS = 3
# A process that compiles needs about half a gigabyte.
MOST_PROCESSES = 8


def can_keep_code() -> bool:
    """Whether kernels are compiled at all, and a cache folder can be written."""
    return is_kept_on_disk(derive)


def start_helpers(sample: str) -> list[subprocess.Popen[bytes]]:
    """On the spare cores, compile what a sample calls, while this process compiles what it meets."""
    count = min(cores() - 1, MOST_HELPERS) if USES_INTERNALS and can_keep_code() else 0
    quiet = subprocess.DEVNULL
    try:
        return [
            subprocess.Popen(_command("rehearse", sample), stdin=quiet, stdout=quiet, stderr=quiet, env=_environment())
            for _ in range(count)
        ]
    except OSError:
        return []


def fill_cache(workers: int | None, progress: Callable[[int, int | None], None]) -> None:
    """Run all samples, several at a time."""
    from spatialnet.precompiling.samples import SAMPLES

    if not can_keep_code():
        raise InputError(
            "Compiled code cannot be kept: no cache folder can be written, or NUMBA_DISABLE_JIT is set. "
            "Set NUMBA_CACHE_DIR to a folder that can be written."
        )
    # Numba's own cache has no locks, so several processes must not fill it at once.
    threads = ThreadPoolExecutor((workers or min(cores(), MOST_PROCESSES)) if USES_INTERNALS else 1)
    try:
        for done, _ in enumerate(threads.map(_run, SAMPLES), start=1):
            progress(done, len(SAMPLES))
    finally:
        threads.shutdown(cancel_futures=True)


def _run(sample: str) -> None:
    done = subprocess.run(_command("run", sample), capture_output=True, text=True, env=_environment())
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        raise SpatialnetError(f"The kernels of {sample} could not be compiled ({cause}).")


def _command(task: str, sample: str) -> list[str]:
    return [sys.executable, "-P", "-m", "spatialnet.precompiling", task, sample]


def _environment() -> dict[str, str]:
    """The same import path as ours, and no idle threads for linear algebra."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
