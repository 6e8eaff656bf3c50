"""The one way in which hot loops are compiled.

With ``NUMBA_DISABLE_JIT=1`` nothing is compiled, and every kernel runs as plain Python, for a debugger or coverage.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, update_wrapper
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from tessellations.support.numba_internals import new_dispatcher, type_of_callee

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: the exact predicates rely on every operation being rounded as written.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": True, "no_cfunc_wrapper": True}

wide = cast(Callable[[int], int], np.int64)
"""Wraps a 32-bit number that is passed to a kernel, which would otherwise be compiled for both widths."""

unsigned = cast(Callable[[int], int], np.uint32)
"""Wraps an index in a hot loop, to spare the check for a negative one."""

one_if = cast(Callable[[Any], int], np.int64)
"""Counts a condition without a jump, where the processor would mispredict an ``if`` half of the time."""

before_compiling: list[Callable[[], None]] = []
"""Functions that are called whenever this process begins to compile."""


class _CompileClock:
    """Adds up the time in which any thread compiles, or waits for another that does."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._reading: tuple[float, float | None] = 0.0, None  # The seconds before, and the start of what runs now.

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._lock:
            if not self._depth:
                for listener in list(before_compiling):
                    listener()
                self._reading = self.seconds(), time.perf_counter()
            self._depth += 1
        try:
            yield
        finally:
            with self._lock:
                self._depth -= 1
                if not self._depth:
                    self._reading = self.seconds(), None

    def seconds(self) -> float:
        before, start = self._reading
        return before if start is None else before + time.perf_counter() - start


_clock = _CompileClock()
seconds_compiling = _clock.seconds
"""The time that this process has spent compiling."""


class Kernel:
    """A function in three forms, each made when it is first needed.

    While there is an ``interpreter``, every call from Python is handed to that, with its arguments.
    """

    interpreter: ClassVar[Any] = None

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], *, is_internal: bool) -> None:
        update_wrapper(self, function)
        self.function = function
        self.is_internal = is_internal
        self._options = _OPTIONS | options

    @cached_property
    def plain(self) -> Callable[..., Any]:
        """The function as plain Python."""
        return _without_warnings(self.function)

    @cached_property
    def entry(self) -> Any:
        """The machine code that Python calls."""
        return new_dispatcher(self.function, self._options, _clock.running)

    @cached_property
    def callee(self) -> Any:
        """The form that other kernels call. It becomes machine code only as a part of them."""
        return new_dispatcher(self.function, self._options | {"no_cpython_wrapper": True}, _clock.running)

    def __call__(self, *arguments: Any) -> Any:
        if Kernel.interpreter is not None:
            return Kernel.interpreter.call(self, arguments)
        return self.plain(*arguments) if self.is_internal else self.entry(*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__


typeof_impl.register(Kernel)(lambda kernel, _: type_of_callee(kernel, kernel.callee))


def _without_warnings(function: Function) -> Function:
    """Compiled code lets integers wrap and divides by zero without a word, and NumPy would warn of both."""
    return np.errstate(all="ignore")(function)


def _kernel(function: Function, *, is_internal: bool, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _without_warnings(function)
    return cast(Function, Kernel(function, options, is_internal=is_internal))


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, and keep the result on disk."""
    return _kernel(function, is_internal=False)


def internal(function: Function) -> Function:
    """Compile a function for compiled callers only. A call from Python runs it as plain Python."""
    return _kernel(function, is_internal=True)


def bare(function: Function) -> Function:
    """An `internal` function that makes no arrays, and so need not count references to those that it is handed."""
    return _kernel(function, is_internal=True, _nrt=False)


def bare_inlined(function: Function) -> Function:
    """A `bare` function that is so small and hot that a call would cost as much as its work."""
    return _kernel(function, is_internal=True, _nrt=False, forceinline=True)


def first_class(function: Function) -> Function:
    """Compile a function that is handed to other compiled code as a value, and so is compiled only if it is used."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _without_warnings(function)
    return cast(Function, new_dispatcher(function, _OPTIONS | {"no_cfunc_wrapper": False}, _clock.running))
