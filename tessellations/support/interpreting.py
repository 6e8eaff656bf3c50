"""Two uses of kernels as plain Python that shorten a first run: for small work, and to learn what to compile."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from tessellations.support.compiling import Kernel
from tessellations.support.numba_internals import Signature, is_claimed, is_compiled

# A call is small if its arrays hold at most so many numbers.
SMALL_CALL = 100_000
# A kernel is compiled once it has run for so many seconds, which is about what compiling the first one takes.
WORTH_COMPILING = 4.0


class _Depth(threading.local):
    """How many kernels this thread is inside of."""

    value = 0


class CompilingIfItPays:
    """Runs small calls as plain Python, unless the kernel is compiled already, or has cost as much as that would.

    It suits only kernels whose work is bounded by the size of their arguments.
    """

    def __init__(self) -> None:
        self._depth = _Depth()
        self._seconds: Counter[Kernel] = Counter()
        self._has_code: dict[Kernel, bool] = {}

    def call(self, kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
        if self._depth.value:
            return kernel.function(*arguments)
        if not kernel.is_internal and self._pays(kernel, arguments):
            self._has_code[kernel] = True
            return kernel.entry(*arguments)
        began = time.perf_counter()
        self._depth.value = 1
        try:
            return kernel.plain(*arguments)
        finally:
            self._depth.value = 0
            self._seconds[kernel] += time.perf_counter() - began  # type: ignore[assignment]

    def _pays(self, kernel: Kernel, arguments: tuple[Any, ...]) -> bool:
        if kernel not in self._has_code:
            self._has_code[kernel] = is_compiled(kernel.entry)
        return self._has_code[kernel] or self._seconds[kernel] > WORTH_COMPILING or _size(arguments) > SMALL_CALL


class Rehearsal:
    """Runs every kernel as plain Python, and notes the types that it is called with."""

    def __init__(self) -> None:
        self._depth = _Depth()
        self._calls: dict[tuple[Kernel, bool], Signature] = {}
        self._height: Counter[Kernel] = Counter()
        self._deepest = 0

    def call(self, kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
        depth = self._depth.value
        if (kernel, depth > 0) not in self._calls and (depth or not kernel.is_internal):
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
            if not is_compiled(dispatcher, signature) and not is_claimed(dispatcher, signature):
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


def _type_of(value: Any) -> Any:
    try:
        return numba.typeof(value)
    except (ValueError, NumbaError):
        return numba.types.pyobject


def _size(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_size, value))
    return value.size if isinstance(value, np.ndarray) else 0
