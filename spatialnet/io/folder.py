"""Put a set of result files into a folder: all of them or none, and never over anyone else's."""

import json
import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from spatialnet.errors import InputError


def check_folder(folder: Path, names: Sequence[str], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse a folder in which these files would replace anything but an earlier result. The first is the summary."""
    check_writable(folder)
    ours = _earlier_files(folder / names[0])
    for name in names:
        path = folder / name
        if not path.exists():
            continue
        if any(source and source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path}: this input would be replaced by a result. Give another `output`.")
        if name not in ours or not path.is_file():
            raise InputError(
                f"{path}: it is not an earlier result, and would be lost. Move it, or give another `output`."
            )
        # SQLite would apply the old file's log to the new one.
        if (log := path.with_name(f"{name}-wal")).exists() and log.stat().st_size:
            raise InputError(f"{path}: it is open in another program. Close it there, or give another `output`.")


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, before any work is done."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing}: it is a file, not a folder. Choose another place for the results.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: you may not write there. Choose another place for the results.")


def _earlier_files(path: Path) -> list[str]:
    """The files that a summary lists as its own."""
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        return list(summary["files"]) if "format_version" in summary else []
    except (OSError, ValueError, KeyError, TypeError):
        return []


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into ``folder`` together, if the block ends without an error."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".spatialnet-", dir=folder) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            with _uninterrupted():
                _swap(new, old, folder)
    except OSError as error:
        raise InputError(
            f"{folder}: the results cannot be written ({error.strerror or error}), and nothing was changed. "
            "Free some space, close programs that have them open, or choose another place."
        ) from None
    finally:
        for path in created:
            with suppress(OSError):  # It goes only if it is still empty.
                path.rmdir()


def _swap(new: Path, old: Path, folder: Path) -> None:
    moved = []
    try:
        for path in sorted(new.iterdir()):
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        for path in sorted(new.iterdir()):
            for source, target in ((folder / path.name, old / path.name), (path, folder / path.name)):
                if source.exists():
                    source.replace(target)
                    moved.append((source, target))
    except BaseException:
        for source, target in reversed(moved):
            target.replace(source)
        raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and polite kills for the moment that the files take to move."""
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
