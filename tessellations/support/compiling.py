"""The one way in which hot loops are compiled.

With ``NUMBA_DISABLE_JIT=1`` nothing is compiled, and every kernel runs as plain Python, for a debugger or coverage.
"""

import time
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import typeof_impl

from tessellations.support.numba_internals import attach_cache, usable_options

Function = TypeVar("Function", bound=Callable[..., Any])


# These two wrap a constant that is passed to a compiled function, which Numba would otherwise compile anew for it.
variable = cast(Callable[[int], int], np.int64)
flag = cast(Callable[[bool], bool], np.bool_)

unsigned = cast(Callable[[int], int], np.uint32)
"""Wraps an index in a hot loop, to spare the check for a negative one."""

one_if = cast(Callable[[Any], int], np.int64)
"""Counts a condition without a jump, where the processor would mispredict an ``if`` half of the time."""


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


class _Internal:
    """A function that compiled code calls in its compiled form, and Python in its plain form."""

    def __init__(self, function: Callable[..., Any], dispatcher: Any) -> None:
        update_wrapper(self, function)
        self.plain = _as_plain_python(function)
        self.dispatcher = dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self.plain(*arguments)


typeof_impl.register(_Internal)(lambda function, _: numba.typeof(function.dispatcher))


def _as_plain_python(function: Function) -> Function:
    """Compiled code lets integers wrap and divides by zero without a word, and NumPy would warn of both."""
    return np.errstate(all="ignore")(function)


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _as_plain_python(function)
    # No fastmath: the exact predicates rely on every operation being rounded as written.
    options = {"nogil": True, "error_model": "numpy", "_nrt": True, "no_cfunc_wrapper": True, **options}
    dispatcher = numba.njit(function, **usable_options(options))
    attach_cache(dispatcher, function)
    if options.get("no_cpython_wrapper"):
        return cast(Function, _Internal(function, dispatcher))
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, and keep the result on disk."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile a small helper into its callers, which spares them counting references to its arrays."""
    return _compile(function, inline="always")


def first_class(function: Function) -> Function:
    """Compile a function that is handed to other compiled code as a value.

    Numba optimises a function anew inside each of its callers. One that is a value is compiled once, and only if used.
    """
    return _compile(function, no_cfunc_wrapper=False)


def internal(function: Function) -> Function:
    """Compile a function for compiled callers only, which is quicker. A call from Python runs it as plain Python."""
    return _compile(function, no_cpython_wrapper=True)


def bare(function: Function) -> Function:
    """An `internal` function that makes no arrays, and so need not count references to those that it is handed."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def bare_inlined(function: Function) -> Function:
    """A `bare` function that is so small and hot that a call would cost as much as its work."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)
