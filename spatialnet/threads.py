"""The cores of this machine, and work that is shared among them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

# Parts differ in their work, and several for each core even that out.
PARTS_PER_CORE = 4
T = TypeVar("T")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(function: Callable[[range], T], n: int, least_in_a_part: int) -> list[T]:
    """Call a function on consecutive parts of ``range(n)``, in threads if there is more than one part."""
    n_parts = min(n // max(least_in_a_part, 1) + 1, PARTS_PER_CORE * cores())
    parts = [range(n * k // n_parts, n * (k + 1) // n_parts) for k in range(n_parts)]
    if n_parts == 1:
        return [function(parts[0])]
    with ThreadPoolExecutor(min(cores(), n_parts)) as threads:
        return list(threads.map(function, parts))
