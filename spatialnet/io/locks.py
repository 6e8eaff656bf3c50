"""A lock that keeps two runs out of one folder, also on a file system that has no locks."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from spatialnet.io.write_errors import WriteError
from spatialnet.text import literal

# As on NFS without its lock daemon, and on some shares and mounts of cloud storage.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_MARKER_SUFFIX = ".pid"


@contextmanager
def locked(path: Path, seconds: float, refusal: str) -> Iterator[None]:
    """Hold the lock of this name. If another run holds it for so many seconds, raise the ``refusal``.

    The system frees a lock when its process dies, so a lock file that is left over is harmless.
    """
    lock: BaseFileLock = FileLock(path, timeout=seconds)
    try:
        lock.acquire()
    except Timeout:
        raise WriteError(refusal) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        lock = _marker(path.with_name(path.name + _MARKER_SUFFIX), seconds, refusal)
    try:
        yield
    finally:
        with suppress(OSError):  # Before the release, so that whoever waits sees that it must make a new file.
            path.unlink()
        lock.release()


def _marker(path: Path, seconds: float, refusal: str) -> BaseFileLock:
    """A file that names its process. Only a run on the same machine can tell that this process has died."""
    lock = SoftFileLock(path, timeout=seconds)
    try:
        lock.acquire()
    except Timeout:
        raise WriteError(f"{refusal} If no run is going on, delete {literal(path)}.") from None
    return lock
