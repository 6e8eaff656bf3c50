"""Two uses of kernels as plain Python that shorten a first run: for small work, and to learn what to compile."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from tessellations.support.compiling import Kernel

# A call is small if its arrays hold at most so many numbers.
SMALL_CALL = 50_000
# Kernels are compiled once they have run as plain Python for so many seconds, which is about what compiling takes.
WORTH_COMPILING = 30.0
# This file in the cache folder has the seconds of earlier runs.
_SECONDS_FILE = "plain_seconds"


class _Depth(threading.local):
    """How many kernels this thread is inside of."""

    value = 0


class CompilingIfItPays:
    """Runs kernels as plain Python until a call is large, a kernel has been compiled before, or that has cost as much
    as compiling would, in this run and earlier ones. From then on it compiles all, so that later runs are quick.

    It suits only kernels whose work is bounded by the size of their arguments.
    """

    def __init__(self) -> None:
        self._depth = _Depth()
        self._compiles = False
        self._seen: set[Kernel] = set()
        self._seconds = 0.0
        self._file: Path | None = None

    def call(self, kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
        if self._depth.value:
            return kernel.function(*arguments)
        if kernel.allocates and self._pays(kernel, arguments):
            return kernel.entry(*arguments)
        began = time.perf_counter()
        self._depth.value = 1
        try:
            return kernel.plain(*arguments)
        finally:
            self._depth.value = 0
            self._seconds += time.perf_counter() - began

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                self._file.write_text("0" if self._compiles else str(self._seconds))

    def _pays(self, kernel: Kernel, arguments: tuple[Any, ...]) -> bool:
        if not self._compiles and kernel not in self._seen:
            self._compiles = kernel.entry.is_compiled()
            if not self._seen and not self._compiles:
                self._read_seconds(kernel.entry.cache_folder)
            self._seen.add(kernel)
        self._compiles = self._compiles or self._seconds > WORTH_COMPILING or _size(arguments) > SMALL_CALL
        return self._compiles

    def _read_seconds(self, folder: Path | None) -> None:
        if folder is not None:
            self._file = folder / _SECONDS_FILE
            with suppress(OSError, ValueError):
                self._seconds = float(self._file.read_text())


class Rehearsal:
    """Runs every kernel as plain Python, and notes the types that it is called with."""

    def __init__(self) -> None:
        self._depth = _Depth()
        self._calls: dict[tuple[Kernel, bool], tuple[Any, ...]] = {}
        self._height: Counter[Kernel] = Counter()
        self._deepest = 0

    def call(self, kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
        depth = self._depth.value
        if (kernel, depth > 0) not in self._calls and (depth or kernel.allocates):
            self._calls[kernel, depth > 0] = tuple(map(_type_of, arguments))
        deepest_before = self._deepest
        self._deepest = self._depth.value = depth + 1
        try:
            return kernel.plain(*arguments)
        finally:
            self._depth.value = depth
            self._height[kernel] = max(self._height[kernel], self._deepest - depth)
            self._deepest = max(self._deepest, deepest_before)

    def compile(self) -> None:
        """Compile the noted calls that no other process has taken on.

        A process that does the real work takes them in their order. So this one begins with the last, and takes
        callees before their callers, and the two seldom wait for each other.
        """
        calls = list(reversed(self._calls))
        calls.sort(key=lambda call: self._height[call[0]])
        for kernel, is_callee in calls:
            dispatcher = kernel.callee if is_callee else kernel.entry
            signature = self._calls[kernel, is_callee]
            if not dispatcher.is_compiled(signature) and not dispatcher.is_claimed(signature):
                with suppress(NumbaError):  # Plain Python is looser with types, so a noted signature may be wrong.
                    dispatcher.compile(signature)


@contextmanager
def interpreted_by(interpreter: CompilingIfItPays | Rehearsal | None) -> Iterator[None]:
    """Hand all calls of kernels in this process to an interpreter, or with None to their machine code."""
    earlier = Kernel.interpreter
    Kernel.interpreter = interpreter
    try:
        yield
    finally:
        Kernel.interpreter = earlier


@contextmanager
def compiling_if_it_pays() -> Iterator[None]:
    with closing(CompilingIfItPays()) as interpreter, interpreted_by(interpreter):
        yield


def _type_of(value: Any) -> Any:
    try:
        return numba.typeof(value)
    except (ValueError, NumbaError):
        return numba.types.pyobject


def _size(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_size, value))
    return value.size if isinstance(value, np.ndarray) else 0
