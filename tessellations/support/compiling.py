"""The one way in which hot loops are compiled: `compiled`, and for what they call `nonallocating` and `inlined`.

On a release of Numba that we have tested, each function becomes a `Kernel`, which rests on `numba_internals`. On any
other it is compiled by Numba's documented interface alone. That gives the same figures, and is slower.

With ``NUMBA_DISABLE_JIT=1`` nothing is compiled, and every kernel runs as plain Python, for a debugger or coverage.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from tessellations.support.code_cache import folder_for_stamp, stamp_of

Function = TypeVar("Function", bound=Callable[..., Any])

TESTED_NUMBA = ("0.62", "0.63", "0.64", "0.65", "0.66", "0.67", "0.68")
# With this variable set, a tested release is treated like any other.
DOCUMENTED_ONLY = "SPATIALNET_DOCUMENTED_NUMBA"
USES_INTERNALS = ".".join(numba.__version__.split(".")[:2]) in TESTED_NUMBA and not os.environ.get(DOCUMENTED_ONLY)

# No fastmath: the exact predicates rely on every operation being rounded as written.
_OPTIONS = {"nogil": True, "error_model": "numpy"}

as_int64 = cast(Callable[[Any], int], np.int64)
"""Wraps a 32-bit number that is passed to a kernel, which would otherwise be compiled for both widths."""

unsigned = cast(Callable[[int], int], np.uint32)
"""Wraps an index in a hot loop, to spare the check for a negative one."""

one_if = cast(Callable[[Any], int], np.int64)
"""Counts a condition without a jump, where the processor would mispredict an ``if`` half of the time."""


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, and keep the result on disk."""
    return _kernel(function, _OPTIONS, allocates=True)


def nonallocating(function: Function) -> Function:
    """Compile a function that only other kernels call, and that makes no arrays, so it need not count references."""
    return _kernel(function, _OPTIONS, allocates=False)


def inlined(function: Function) -> Function:
    """A `nonallocating` function that is so small and hot that a call would cost as much as its work."""
    return _kernel(function, _OPTIONS | {"forceinline": True}, allocates=False)


def as_value(function: Function) -> Function:
    """A `compiled` function in the form that is handed to a kernel as an argument. It is compiled only if it is."""
    return function.entry if isinstance(function, Kernel) else function


def is_kept_on_disk(function: Any) -> bool:
    """Whether a `compiled` function is compiled at all, and a cache folder can be written."""
    if isinstance(function, Kernel):
        return function.entry.cache_folder is not None
    return hasattr(function, "stats") and function.stats.cache_path is not None


class Kernel:
    """A function in three forms, each made when it is first needed.

    While there is an ``interpreter``, every call from Python is handed to that, with its arguments.
    """

    interpreter: ClassVar[Any] = None

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], *, allocates: bool) -> None:
        update_wrapper(self, function)
        self.function = function
        self.allocates = allocates
        self._options = options

    @cached_property
    def plain(self) -> Callable[..., Any]:
        """The function as plain Python. That is how Python calls one that is meant for other kernels."""
        return _without_warnings(self.function)

    @cached_property
    def entry(self) -> Any:
        """The machine code that Python calls."""
        from tessellations.support.numba_internals import new_entry

        return new_entry(self.function, self._options)

    @cached_property
    def callee(self) -> Any:
        """The form that other kernels call. It becomes machine code only as a part of them."""
        from tessellations.support.numba_internals import new_callee

        return new_callee(self, self.function, self._options, allocates=self.allocates)

    def __call__(self, *arguments: Any) -> Any:
        if Kernel.interpreter is not None:
            return Kernel.interpreter.call(self, arguments)
        return self.entry(*arguments) if self.allocates else self.plain(*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__


typeof_impl.register(Kernel)(lambda kernel, _: numba.typeof(kernel.callee))


def _kernel(function: Function, options: dict[str, Any], *, allocates: bool) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _without_warnings(function)
    if USES_INTERNALS:
        return cast(Function, Kernel(function, options, allocates=allocates))
    return cast(Function, _as_documented(function, options))


def _as_documented(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Numba's own cache misses a change to a file that a function calls into, so each stamp gets its own folder."""
    config: Any = numba.config
    chosen = config.CACHE_DIR
    try:
        with suppress(OSError, RuntimeError):  # No folder can be written.
            folder = folder_for_stamp(chosen, stamp_of(function.__module__))
            config.CACHE_DIR = str(folder)
            dispatcher: Any = numba.njit(function, cache=True, **options)
            if Path(dispatcher.stats.cache_path).is_relative_to(folder):
                return dispatcher
    finally:
        config.CACHE_DIR = chosen
    return numba.njit(function, **options)


def _without_warnings(function: Function) -> Function:
    """Compiled code lets integers wrap and divides by zero without a word, and NumPy would warn of both."""
    return np.errstate(all="ignore")(function)
