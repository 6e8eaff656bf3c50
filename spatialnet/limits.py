"""The stated size limits, and checks of single arguments. Input past a limit is refused before work starts."""

import math
from collections.abc import Callable
from typing import Any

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


def _checked(name: str, *arguments: Any, **options: Any) -> Any:
    """Run one of the checks of `tessellations`, which is imported late so that the command line's help is quick."""
    from tessellations import checks

    check: Callable[..., Any] = getattr(checks, name)
    try:
        return check(*arguments, **options)
    except ValueError as error:
        raise InputError(str(error)) from None


def check_number(name: str, value: float, *, zero: bool = False, most: float = math.inf) -> float:
    return _checked("number", name, value, zero=zero, most=most)


def check_count(name: str, value: int, least: int = 1) -> int:
    return _checked("count", name, value, least)


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> str:
    return _checked("choice", name, value, choices)
