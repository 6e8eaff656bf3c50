"""The errors and warnings that the library raises.

A message names an argument in backticks, such as `max_snap`; the command line shows it as its flag. Users' own text
enters a message through `literal`, so that it is never taken for such a name or for a terminal's escape code.
"""

import re
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from pathlib import Path
from traceback import walk_stack
from typing import Any

__all__ = ["InputError", "SpatialnetError", "SpatialnetWarning"]

# Control codes, the marks that reverse the direction of writing, and the bytes of a file name that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_warning_prefix: ContextVar[str] = ContextVar("warning_prefix", default="")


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
    warnings.warn(_warning_prefix.get() + message, SpatialnetWarning, stacklevel=depth + 1)


@contextmanager
def naming(file: Any) -> Iterator[None]:
    """Put the name of the file at fault before every error and warning about it. None names nothing."""
    if file is None:
        yield
        return
    earlier = _warning_prefix.set(f"{_warning_prefix.get()}{literal(Path(file).name or file)}: ")
    try:
        yield
    except InputError as error:
        raise type(error)(f"{literal(file)}: {error}") from None
    finally:
        _warning_prefix.reset(earlier)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop the warnings of a trial run, which the real one will give."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpatialnetWarning)
        yield


def printable(text: object) -> str:
    r"""Spell out the characters that a terminal would obey, or that no file can hold.

    >>> print(printable("Café\x1b[2J\n"))
    Café\x1b[2J\n
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def literal(text: object) -> str:
    r"""Users' text as a part of a message: printable, and with a backslash before each backtick.

    >>> print(literal("`crs`"))
    \`crs\`
    """
    return re.sub(r"\\?`", r"\\`", printable(text))


def first_few(names: Collection[object], most: int = 5) -> str:
    """List the first names, and say how many more there are.

    >>> first_few(range(8), 3)
    '0, 1, 2 and 5 more'
    """
    listed = ", ".join(literal(name) for name in islice(names, most))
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
