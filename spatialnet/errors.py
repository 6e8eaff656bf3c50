"""The errors and warnings that the library raises.

A message names an argument in backticks, such as `max_snap`; the command line shows it as its flag. Users' own text
enters a message through `text.literal`, so that it is never taken for such a name or for a terminal's escape code.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from traceback import walk_stack
from typing import Any

from spatialnet.text import literal

__all__ = ["InputError", "SpatialnetError", "SpatialnetWarning"]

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
