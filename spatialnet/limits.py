"""The stated size limits, and checks of single arguments. Input past a limit is refused before work starts."""

import math
from numbers import Real

from spatialnet.errors import InputError

LIMITS = {"road segments": 5_000_000, "hubs": 100_000, "customers": 2_000_000, "bytes": 2_000_000_000}
MAX_TOLERANCE = 100.0


def check_size(count: int, what: str) -> None:
    """Refuse more of something than the limit allows."""
    if count > LIMITS[what]:
        raise InputError(
            f"{count:,} {what} are more than the limit of {LIMITS[what]:,}. "
            "Cut the data into regions and run each by itself."
        )


def check_number(name: str, value: float, *, zero: bool = False, most: float = math.inf) -> float:
    """Return a finite number above 0 (or 0, if allowed) and up to ``most``, or name it in an error."""
    number = float(value) if isinstance(value, Real) else math.nan
    if not (math.isfinite(number) and (number >= 0 if zero else number > 0) and number <= most):
        bounds = ("of 0 or more" if zero else "above 0") + (f" and at most {most:g}" if most < math.inf else "")
        raise InputError(f"`{name}` must be a finite number {bounds}, not {value!r}.")
    return number


def check_count(name: str, value: int, least: int = 1) -> int:
    """Return a whole number of at least ``least``, or name it in an error."""
    if not (isinstance(value, Real) and float(value).is_integer()) or value < least:
        raise InputError(f"`{name}` must be a whole number of {least} or more, not {value!r}.")
    return int(value)


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> str:
    """Return one of the choices, or list them in an error."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value
