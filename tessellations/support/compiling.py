"""The one way in which hot loops are compiled."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from tessellations.support.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])


# These two wrap a constant that is passed to a compiled function, which Numba would otherwise compile anew for it.
variable = cast(Callable[[int], int], np.int64)
flag = cast(Callable[[bool], bool], np.bool_)

unsigned = cast(Callable[[int], int], np.uint32)
"""Wraps an index in a hot loop, to spare the check for a negative one."""


class _CompileClock(event.Listener):
    """Adds up the time that Numba compiles. Compilations nest, and one thread compiles at a time."""

    def __init__(self) -> None:
        self._depth = 0
        self._reading: tuple[float, float | None] = 0.0, None  # The seconds before, and the start of what runs now.

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._reading = self.seconds(), time.perf_counter()

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._reading = self.seconds(), None

    def seconds(self) -> float:
        before, start = self._reading
        return before if start is None else before + time.perf_counter() - start


_clock = _CompileClock()
event.register("numba:compile", _clock)
seconds_compiling = _clock.seconds
"""The time that this process has spent compiling."""


def _compile(function: Function, **options: Any) -> Function:
    # No fastmath: the exact predicates rely on every operation being rounded as written.
    options = {"nogil": True, "error_model": "numpy", "_nrt": True, "no_cfunc_wrapper": True, **options}
    dispatcher: Any = numba.njit(function, **options)
    with suppress(RuntimeError, OSError):  # Neither the install nor the user's cache folder can be written.
        dispatcher._cache = CodeCache(function)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, and keep the result on disk."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile a small helper into its callers, which spares them counting references to its arrays."""
    return _compile(function, inline="always")


def internal(function: Function, **options: Any) -> Function:
    """Compile a function that only compiled code calls. Its way in from Python would take most of the time to compile,
    so it has none, and a call from Python is a crash."""
    return _compile(function, no_cpython_wrapper=True, **options)


def bare(function: Function) -> Function:
    """An `internal` function that makes no arrays. It counts no references, which costs most where tuples of arrays
    are handed on."""
    return internal(function, _nrt=False)


def bare_inlined(function: Function) -> Function:
    """A `bare` function that is so small and hot that a call would cost as much as its work."""
    return internal(function, _nrt=False, forceinline=True)
