"""The cache of compiled code, which is never stale and never fatal.

Numba's own cache notices a change to a function's file, but not to the files that it calls into, and it raises if an
entry is damaged or the disk is full. This one keeps Numba's folders and its way to store machine code. It stamps each
entry with all the sources, and takes any entry that it cannot use for a missing one.
"""

import hashlib
import logging
import pickle
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

logger = logging.getLogger(__name__)

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CodeCache(FunctionCache):
    """The compiled forms of one function. It raises `RuntimeError` if no cache folder can be written."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        own_package = function.__module__.partition(".")[0]
        versions = f"{numba.__version__} {np.__version__}".encode()
        stamp = versions + _digest_of_sources("tessellations") + _digest_of_sources(own_package)
        self._cache_file = _Entries(Path(self.cache_path), self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            logger.debug("An entry of %s cannot be read.", self.cache_path, exc_info=True)
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            logger.debug("%s cannot be written.", self.cache_path, exc_info=True)


class _Entries:
    """One file for each signature. It begins with a checksum of the stamp and of the rest of the file."""

    def __init__(self, folder: Path, name: str, stamp: bytes) -> None:
        self._folder = folder
        self._name = name
        self._stamp = stamp

    def load(self, key: Any) -> Any:
        path = self._path(key)
        if not path.exists():
            return None
        content = path.read_bytes()
        payload = content[_CHECKSUM_BYTES:]
        if content[:_CHECKSUM_BYTES] != self._checksum(payload):
            return None
        stored_key, data = pickle.loads(payload)
        return data if stored_key == key else None

    def save(self, key: Any, data: Any) -> None:
        payload = dumps((key, data))
        unfinished = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            unfinished.write_bytes(self._checksum(payload) + payload)
            unfinished.replace(self._path(key))
        finally:
            unfinished.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            with suppress(OSError):
                path.unlink()

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc"


@cache
def _digest_of_sources(name: str) -> bytes:
    """The hash of all Python files of an imported package, or of a lone module."""
    module = sys.modules[name]
    paths = [path for folder in getattr(module, "__path__", []) for path in sorted(Path(folder).rglob("*.py"))]
    digest = hashlib.sha256()
    for path in paths or [Path(module.__file__ or "")]:
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.digest()
