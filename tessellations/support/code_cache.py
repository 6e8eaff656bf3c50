"""Compiled code on the disk: one file for each signature of a function, which several processes may share.

Each entry is stamped with all the sources that the function's file imports. One that is stale or damaged counts as
missing.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

# A process waits so many seconds for another that compiles the same entry, and then compiles it itself.
LOCK_TIMEOUT = 120

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_IMPORT = re.compile(rb"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


class Entries:
    """The files of one function. Each begins with a checksum of the stamp and of the rest of the file.

    They are written to the first of the ``folders``, and looked for in all.
    """

    def __init__(self, folders: list[Path], name: str, stamp: bytes, dumps: Callable[[Any], bytes]) -> None:
        self._folders = folders
        self._folder = folders[0]
        self._name = name
        self._stamp = stamp
        self._dumps = dumps

    def has(self, key: Any) -> bool:
        return self._found(key) is not None

    def has_any(self) -> bool:
        return any(self._payload(path) is not None for path in self._paths())

    def load(self, key: Any) -> Any:
        if (payload := self._found(key)) is None:
            return None
        stored_key, data = pickle.loads(payload)
        return data if stored_key == key else None

    def save(self, key: Any, data: Any) -> None:
        payload = self._dumps((key, data))
        unfinished = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            unfinished.write_bytes(self._checksum(payload) + payload)
            unfinished.replace(self._path(key))
        finally:
            unfinished.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._paths():
            with suppress(OSError):
                path.unlink()

    @contextmanager
    def claim(self, key: Any, timeout: float) -> Iterator[bool]:
        """Keep other processes from compiling an entry during the block, and say whether that succeeded."""
        from filelock import FileLock

        path = self._path(key).with_suffix(".lock")
        with ExitStack() as stack:
            try:
                stack.enter_context(FileLock(path, timeout=timeout))
            except (OSError, NotImplementedError):  # The time ran out, or this file system has no locks.
                is_ours = False
            else:
                is_ours = True
            yield is_ours
            if is_ours:
                with suppress(OSError):
                    path.unlink()

    def _found(self, key: Any) -> bytes | None:
        name = self._path(key).name
        return next(filter(None, (self._payload(folder / name) for folder in self._folders)), None)

    def _payload(self, path: Path) -> bytes | None:
        try:
            content = path.read_bytes()
        except OSError:
            return None
        payload = content[_CHECKSUM_BYTES:]
        return payload if content[:_CHECKSUM_BYTES] == self._checksum(payload) else None

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc"

    def _paths(self) -> Iterator[Path]:
        for folder in self._folders:
            yield from folder.glob(f"{self._name}.*.nbc")


def folder_for_stamp(chosen: str, stamp: bytes) -> Path:
    """Make a folder for Numba's own cache, within the ``chosen`` one or else within the user's cache folder."""
    base = chosen or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "spatialnet"
    folder = Path(base, stamp.hex()[:16]).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def stamp_of(module: str) -> bytes:
    """A hash of a module's source, of all in its package and ours that it imports, and of the libraries' versions."""
    versions = f"{numba.__version__} {np.__version__}"
    packages = ("tessellations", module.partition(".")[0])
    digests = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and name.partition(".")[0] in packages:
            digests[name], imported = _read_source(name)
            waiting.extend(imported)
    return hashlib.sha256(versions.encode() + b"".join(sorted(digests.values()))).digest()


@cache
def _read_source(module: str) -> tuple[bytes, list[str]]:
    """The hash of a module, and the names that it imports, some of which are modules. Both are empty for no module."""
    package, *inner = module.split(".")
    top = Path(sys.modules[package].__file__ or "")
    place = top.parent.joinpath(*inner)
    candidates = [place.with_suffix(".py"), place / "__init__.py"] if inner else [top]
    source = next((path.read_bytes() for path in candidates if path.is_file()), None)
    if source is None:
        return b"", []
    imported = []
    for origin, listed in _IMPORT.findall(source):
        names = re.findall(r"[\w.]+", listed.decode())
        if origin:
            names = [origin.decode(), *(f"{origin.decode()}.{name}" for name in names)]
        imported.extend(names)
    return hashlib.sha256(source).digest(), imported
