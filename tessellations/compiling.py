"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


variable = cast(Callable[[int], int], np.int64)
"""Wraps a constant that is passed to a compiled function, which Numba would otherwise compile anew for that value."""


def _compile(function: Function, **options: Any) -> Function:
    # No fastmath: the exact predicates rely on every operation being rounded as written.
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(Function, numba.njit(function, **options))


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, and keep the result on disk."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile a small helper into its callers, which spares them counting references to its arrays."""
    return _compile(function, inline="always")
