"""All that we use of Numba beyond its documented interface. Each part has a fallback, in case a release removes it.

**The cache.** Numba's own notices a change to a function's file, but not to the files that it calls into, and it raises
if an entry is damaged or the disk is full. Ours keeps Numba's folders and its way to store machine code. It stamps each
entry with all the sources that the function's file imports, and takes any entry that it cannot use for a missing one.
The fallback is to compile in every process.

**Three options.** ``_nrt=False`` turns off the counting of references, which the Gilbert and grain samplers would spend
most of their time on. The other two leave out a function's ways in from Python and from C, which shortens the first
run. The fallback is to compile without them. ``benchmarks/bench_fast_paths.py`` measures what they gain.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

logger = logging.getLogger(__name__)

UNDOCUMENTED_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")
# With this variable set, the options are left out even where Numba has them.
WITHOUT_OPTIONS = "SPATIALNET_DOCUMENTED_NUMBA"

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_IMPORT = re.compile(rb"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def usable_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options of ``numba.njit``, less the undocumented ones that this Numba lacks."""
    return {name: value for name, value in options.items() if name not in UNDOCUMENTED_OPTIONS or _has_option(name)}


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Keep a function's machine code on disk, unless no folder can be written or Numba has changed too much."""
    try:
        dispatcher._cache = _cache_class()(function)  # noqa: SLF001
    except Exception:
        logger.debug("%s is compiled anew in each process.", function.__qualname__, exc_info=True)


@cache
def _has_option(name: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name) and not os.environ.get(WITHOUT_OPTIONS)


@cache
def _cache_class() -> type:
    from numba.core.caching import FunctionCache

    class CodeCache(FunctionCache):
        """The compiled forms of one function."""

        def __init__(self, function: Any) -> None:
            super().__init__(function)
            if not hasattr(self, "_cache_file"):  # Numba would go on with its own entries, which may be stale.
                raise RuntimeError("Numba keeps its entries elsewhere.")
            self._cache_file = _Entries(Path(self.cache_path), self._impl.filename_base, _stamp(function.__module__))

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                return super().load_overload(sig, target_context)
            except Exception:
                logger.debug("An entry of %s cannot be read.", self.cache_path, exc_info=True)
                return None

        def save_overload(self, sig: Any, data: Any) -> None:
            try:
                super().save_overload(sig, data)
            except Exception:
                logger.debug("%s cannot be written.", self.cache_path, exc_info=True)

    return CodeCache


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
        from numba.core.serialize import dumps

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
def _stamp(module: str) -> bytes:
    """A hash of the versions, of a module's source, and of all in its package and ours that it imports, in turn."""
    packages = ("tessellations", module.partition(".")[0])
    digests = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and name.partition(".")[0] in packages:
            digests[name], imported = _read_source(name)
            waiting.extend(imported)
    versions = f"{numba.__version__} {np.__version__} {[_has_option(name) for name in UNDOCUMENTED_OPTIONS]}"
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
