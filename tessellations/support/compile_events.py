"""When this process compiles, and for how long, as Numba's events tell it."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core import event


class _Stopwatch(event.Listener):
    """Adds up the time in which any thread holds Numba's compiler lock, or waits for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._reading: tuple[float, float | None] = 0.0, None  # The seconds before, and the start of what runs now.

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if not self._depth:
                self._reading = self.seconds(), time.perf_counter()
            self._depth += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth = max(self._depth - 1, 0)  # The lock may have been taken before this module was imported.
            if not self._depth:
                self._reading = self.seconds(), None

    def seconds(self) -> float:
        before, start = self._reading
        return before if start is None else before + time.perf_counter() - start


class _Once(event.Listener):
    def __init__(self, callback: Callable[[], None]) -> None:
        self._pending = [callback]

    def on_start(self, _: event.Event) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _stopwatch)

seconds_compiling = _stopwatch.seconds
"""The time that this process has spent on compiling, and on loading compiled code."""


def on_first_compile(callback: Callable[[], None]) -> AbstractContextManager[object]:
    """Within the block, call a function once when compiling begins."""
    return event.install_listener("numba:compile", _Once(callback))
