"""The errors and warnings that the library raises.

A message names an argument in backticks, such as `max_snap`; the command line shows it as its flag.
"""

import sys
import warnings
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from traceback import walk_stack

__all__ = ["InputError", "SpatialnetError", "SpatialnetWarning"]


class SpatialnetError(Exception):
    """Base class of the errors that spatialnet raises."""


class InputError(SpatialnetError, ValueError):
    """The input is at fault. The message names the cause and the fix."""


class SpatialnetWarning(UserWarning):
    """There is a result, but something about it needs a look."""


def warn(message: str) -> None:
    """Issue a `SpatialnetWarning` that points at the caller's own code."""
    package = str(Path(__file__).parent)
    files = (frame.f_code.co_filename for frame, _ in walk_stack(sys._getframe()))
    depth = next((i for i, name in enumerate(files) if not name.startswith(package)), 0)
    warnings.warn(message, SpatialnetWarning, stacklevel=depth + 1)


def first_few(names: Collection[object], most: int = 5) -> str:
    """List the first names, and say how many more there are.

    >>> first_few(range(8), 3)
    '0, 1, 2 and 5 more'
    """
    listed = ", ".join(str(name) for name in islice(names, most))
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def counted(n: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "hub"), counted(1200, "hub")
    ('1 hub', '1,200 hubs')
    """
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def metres(length: float) -> str:
    """A length for people.

    >>> metres(0.42), metres(1709.3), metres(2659289)
    ('0.4 m', '1,709 m', '2,659 km')
    """
    if length >= 10_000:
        return f"{length / 1000:,.{0 if length >= 100_000 else 1}f} km"
    return f"{length:,.{0 if length >= 10 else 1}f} m"
