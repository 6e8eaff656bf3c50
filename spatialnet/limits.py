"""The stated size limits, and checks of single arguments. Input past a limit is refused before work starts."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any

from spatialnet.errors import InputError

LIMITS = {
    "road segments": 5_000_000,
    "hubs": 100_000,
    "customers": 2_000_000,
    "sites": 2_000_000,
    "bytes": 2_000_000_000,
}
MAX_TOLERANCE = 100.0
FileName = str | PathLike[str]
# A confidence level or a share must be below 1.
JUST_BELOW_ONE = 1 - 1e-15


class LimitError(InputError):
    """The input is past a stated limit."""


def check_size(count: int, what: str) -> None:
    """Refuse more of something than the limit allows."""
    if count > LIMITS[what]:
        raise LimitError(
            f"{count:,} {what} are more than the limit of {LIMITS[what]:,}. "
            "Cut the data into regions and run each by itself."
        )


@contextmanager
def refusing() -> Iterator[None]:
    """Pass on a refusal by `tessellations`, which raises plain ValueErrors, as an `InputError`."""
    try:
        yield
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(str(error)) from None


def _checked(check: str, *arguments: Any, **options: Any) -> Any:
    from tessellations.support import checks

    with refusing():
        return getattr(checks, check)(*arguments, **options)


def check_number(name: str, value: float, *, zero: bool = False, most: float = math.inf) -> float:
    return _checked("number", name, value, zero=zero, most=most)


def check_count(name: str, value: int, least: int = 1) -> int:
    return _checked("count", name, value, least)


def check_replication(i: int, n: int) -> int:
    if check_count("i", i, least=0) >= n:
        raise InputError(f"`i` must be below the number of replications, {n:,}.")
    return int(i)


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> str:
    return _checked("choice", name, value, choices)


def upper_quantile(level: float) -> float:
    """The share that lies below the upper end of a two-sided confidence interval."""
    return (1 + check_number("level", level, most=JUST_BELOW_ONE)) / 2
