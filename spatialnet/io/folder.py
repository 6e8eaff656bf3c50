"""Put a set of result files into a folder: all of them or none, and never over anyone else's.

A run holds the folder's lock while it writes. It writes into ``.spatialnet-*/new``, and renames that to ``ready`` when
all is on the disk. Then it moves the earlier files to ``old``, and the new ones into their places. After a kill,
`recover` finishes the moves if there is a ``ready``, and otherwise only clears up, so one whole result remains.
"""

import json
import os
import secrets
import shutil
import signal
import stat
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from spatialnet.io.locks import locked
from spatialnet.io.write_errors import WriteError, advice_for
from spatialnet.text import literal

# Another run holds the lock only while it writes, which takes a minute or two for the largest input.
LOCK_SECONDS = 300

_LOCK = ".spatialnet.lock"
_WORK_PREFIX = ".spatialnet-"
_STAGES = _NEW, _READY, _OLD = "new", "ready", "old"
# An empty file with this ending, among the new ones, says that an earlier file has no successor.
_GONE = ".gone"
# SQLite keeps these beside a database that is open, and would apply them to a new one of the same name.
_DATABASE_LOGS = ("-wal", "-shm", "-journal")


def check_folder(folder: Path, names: Sequence[str], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse a folder in which these files would replace anything but an earlier result. The first is the summary."""
    check_writable(folder)
    recover(folder)
    _check_replaceable(folder, names, inputs)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, before any work is done."""
    existing = next((path for path in (folder, *folder.resolve().parents) if path.exists()), None)
    if existing is None:
        raise WriteError(f"{literal(folder)}: its drive or network share cannot be reached. Choose another place.")
    if not existing.is_dir():
        raise WriteError(f"{literal(existing)}: it is a file, not a folder. Choose another place for the results.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise WriteError(f"{literal(existing)}: you may not write there. Choose another place for the results.")


def recover(folder: Path) -> None:
    """Finish or undo what a killed run left in a folder, or wait for a run that is writing there."""
    if not (_leftovers(folder) or (folder / _LOCK).exists()):
        return
    try:
        with _locked(folder):
            _clear_leftovers(folder)
    except OSError as error:
        if any(map(_unfinished, _leftovers(folder))):
            raise WriteError(
                f"{literal(folder)}: a run was killed while it moved its results in, and they cannot be put in place "
                f"({error.strerror or error}). Make the folder writable, or copy it, and try again."
            ) from None


@contextmanager
def staged(folder: Path, names: Sequence[str] = (), inputs: Sequence[Path | None] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into ``folder`` together, if the block ends without an error.

    If their ``names`` are given, as for `check_folder`, the folder is checked again just before they move.
    An earlier result then leaves whole, whichever command wrote it, but for files that are among the ``inputs``.
    """
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder), _work_folder(folder) as work:
            yield work / _NEW
            _settle(work)
            if names:
                _check_replaceable(folder, names, ())
                for path in _without_successor(folder, names, inputs):
                    _check_closed(path)
                    (work / _NEW / f"{path.name}{_GONE}").touch()
            with _uninterrupted():
                _swap(work, folder)
    except OSError as error:
        raise WriteError(
            f"{literal(folder)}: the results cannot be written ({error.strerror or error}), and nothing was changed. "
            f"{advice_for(error)}"
        ) from None
    finally:
        for path in created:
            with suppress(OSError):  # It goes only if it is still empty.
                path.rmdir()


def _check_replaceable(folder: Path, names: Sequence[str], inputs: Iterable[Path | None]) -> None:
    ours = _earlier_files(folder / names[0])
    for path in (folder / name for name in names):
        _check_closed(path)
        if not path.exists():
            continue
        if _is_among(path, inputs):
            raise WriteError(f"{literal(path)}: this input would be replaced by a result. Give another `output`.")
        if path.name not in ours or not path.is_file():
            raise WriteError(
                f"{literal(path)}: it is not an earlier result, and would be lost. Move it, or give another `output`."
            )


def _without_successor(folder: Path, names: Sequence[str], inputs: Sequence[Path | None]) -> list[Path]:
    earlier = _earlier_files(folder / names[0])
    others = (path for path in folder.iterdir() if path.name in earlier and path.name not in names)
    return [path for path in others if path.is_file() and not _is_among(path, inputs)]


def _is_among(path: Path, inputs: Iterable[Path | None]) -> bool:
    return any(source and source.exists() and path.samefile(source) for source in inputs)


def _check_closed(path: Path) -> None:
    for log in (path.with_name(path.name + ending) for ending in _DATABASE_LOGS):
        if log.exists():
            raise WriteError(
                f"{literal(path)}: it is open in another program, as {log.name} shows. Close it there, or give "
                "another `output`. If that program crashed, open and close the file once."
            )


def _earlier_files(path: Path) -> list[str]:
    """The files that a summary lists as its own."""
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        return list(summary["files"]) if "format_version" in summary else []
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _locked(folder: Path) -> AbstractContextManager[None]:
    refusal = f"{literal(folder)}: another run is writing there. Wait for it, or choose another place."
    return locked(folder.resolve() / _LOCK, LOCK_SECONDS, refusal)


@contextmanager
def _work_folder(folder: Path) -> Iterator[Path]:
    """Not one from `tempfile`, whose files would inherit that only their owner may read them."""
    _clear_leftovers(folder)
    work = folder / f"{_WORK_PREFIX}{secrets.token_hex(4)}"
    try:
        (work / _NEW).mkdir(parents=True)
        (work / _OLD).mkdir()
        yield work
    finally:
        if not _unfinished(work):
            shutil.rmtree(work, ignore_errors=True)


def _settle(work: Path) -> None:
    """Put the new files on the disk, with the permissions that any new file gets there. SQLite sets its own."""
    probe = work / _NEW / ".probe"
    probe.touch()
    usual_mode = stat.S_IMODE(probe.stat().st_mode)
    probe.unlink()
    for path in (work / _NEW).iterdir():
        with suppress(OSError):  # Some file systems have no permissions.
            path.chmod(usual_mode)
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _swap(work: Path, folder: Path) -> None:
    ready = (work / _NEW).rename(work / _READY)
    moved: list[tuple[Path, Path]] = []
    try:
        for source, target in _moves(ready, folder):
            source.replace(target)
            moved.append((source, target))
    except BaseException:
        for source, target in reversed(moved):
            target.replace(source)
        ready.rename(work / _NEW)
        raise


def _moves(ready: Path, folder: Path) -> list[tuple[Path, Path]]:
    """All earlier files leave before any new one comes, so that the folder never shows a mixture. The summary leaves
    first and comes last, so that it stands only beside a whole result."""
    names = sorted((path.name for path in ready.iterdir()), key=lambda name: name.endswith(".json"))
    old = ready.with_name(_OLD)
    earlier = [name.removesuffix(_GONE) for name in reversed(names)]
    leaving = [(folder / name, old / name) for name in earlier if (folder / name).exists()]
    return leaving + [(ready / name, (old if name.endswith(_GONE) else folder) / name) for name in names]


def _leftovers(folder: Path) -> list[Path]:
    found = (path for path in folder.glob(f"{_WORK_PREFIX}*") if path.is_dir())
    with suppress(OSError):
        return [path for path in found if {item.name for item in path.iterdir()} <= set(_STAGES)]
    return []


def _unfinished(work: Path) -> Path | None:
    """The new files of a swap that has begun and not ended. Version 0.1 left them in ``new``."""
    has_begun = any((work / _OLD).glob("*"))
    stage = work / _NEW if has_begun and (work / _NEW).exists() else work / _READY
    return stage if any(stage.glob("*")) else None


def _clear_leftovers(folder: Path) -> None:
    for work in _leftovers(folder):
        if ready := _unfinished(work):
            for path in ready.iterdir():
                _check_closed(folder / path.name)
            with _uninterrupted():
                for source, target in _moves(ready, folder):
                    source.replace(target)
        shutil.rmtree(work, ignore_errors=True)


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
