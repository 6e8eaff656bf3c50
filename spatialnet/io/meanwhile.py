"""Write a file on another core, while this process goes on.

GDAL holds Python's lock while it writes, so a thread would gain nothing, and a new process would have to import
everything again. So it is a fork, where forks are safe.
"""

import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection

from spatialnet.montecarlo.executors import cores


@contextmanager
def meanwhile(write: Callable[[], None]) -> Iterator[None]:
    """Call a function during the block, or else before it. Its error is raised here."""
    if sys.platform != "linux" or cores() == 1 or multiprocessing.current_process().daemon:
        write()
        yield
        return
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)
    writer = context.Process(target=_write_and_tell, args=(write, sending))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # The other threads are idle pools.
        writer.start()
    sending.close()
    try:
        yield
        try:
            error = receiving.recv()
        except EOFError:
            error = OSError("the process that wrote them was stopped, perhaps for lack of memory")
        if error is not None:
            raise error
    finally:
        writer.kill()
        writer.join()
        receiving.close()


def _write_and_tell(write: Callable[[], None], sending: Connection) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # The parent hears them too, and ends this process.
    try:
        write()
    except Exception as error:
        sending.send(error)
    else:
        sending.send(None)
