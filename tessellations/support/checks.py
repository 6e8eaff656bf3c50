"""Checks of parameters, and of whether a request fits in memory."""

import math
import os
from contextlib import suppress
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

# What a cell of a sample takes at the peak, as geometry and as arrays.
BYTES_PER_CELL = 1500
# A request may take this share of the memory. Where the system does not tell its size, it is taken to be this.
USABLE_SHARE = 0.8
USUAL_MEMORY = 16e9
# The keys of `arrays.stable_order` have room for twice so many objects.
MOST_OBJECTS = 2**26
# Intensities are squared on the way, and must stay within floating point.
LEAST_INTENSITY = 1e-100
MOST_INTENSITY = 1e100


def number(name: str, value: Any, *, zero: bool = False, most: float = math.inf) -> float:
    """Return a finite number above 0 (or 0, if allowed) and up to ``most``, or name it in an error."""
    x = float(value) if isinstance(value, Real) else math.nan
    if not (math.isfinite(x) and (x >= 0 if zero else x > 0) and x <= most):
        bounds = ("of 0 or more" if zero else "above 0") + (f" and at most {most:g}" if most < math.inf else "")
        raise ValueError(f"`{name}` must be a finite number {bounds}, not {value!r}.")
    return x


def length_intensity(value: Any) -> float:
    """Return a model's γ, or name it in an error."""
    if (x := number("length_intensity", value, most=MOST_INTENSITY)) < LEAST_INTENSITY:
        raise ValueError(f"`length_intensity` must be at least {LEAST_INTENSITY}, not {value!r}.")
    return x


def angle(value: Any) -> float:
    """Return an angle in degrees, or name it in an error."""
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise ValueError(f"`angle` must be a finite number of degrees, not {value!r}.")
    return float(value)


def count(name: str, value: Any, least: int = 1) -> int:
    """Return a whole number of at least ``least``, or name it in an error."""
    if not (isinstance(value, Real) and float(value).is_integer()) or value < least:
        raise ValueError(f"`{name}` must be a whole number of {least} or more, not {value!r}.")
    return int(value)  # type: ignore[call-overload]


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """Return one of the choices, or list them in an error."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


@cache
def memory() -> float:
    """The bytes that this machine, or this container, has."""
    size = USUAL_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            size = min(size, int(Path("/sys/fs/cgroup", limit).read_text()))
    return size


def fits(expected: float, what: str, bytes_each: float) -> None:
    """Refuse a request for more objects than memory holds."""
    most = min(USABLE_SHARE * memory() / bytes_each, MOST_OBJECTS)
    if not expected <= most:
        raise ValueError(
            f"This needs about {expected:.3g} {what}, and memory has room for {most:.3g}. "
            "Ask for fewer, or take a smaller window or a lower intensity; check their units."
        )
