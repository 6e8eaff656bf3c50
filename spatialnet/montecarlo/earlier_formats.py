"""How checkpoints of formats 1 and 2 describe a simulation's parameters.

They hold digests of computed floats. Equal digests show equal parameters, but another processor may give other ones.
"""

import dataclasses
import inspect
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import shapely

from spatialnet.montecarlo.fingerprint import Derived
from spatialnet.montecarlo.user_code import digest, digest_of_code, is_installed
from tessellations import Box, Tessellation
from tessellations.models.tessellation import cutout_of
from tessellations.palm.poisson_models import PoissonModel

# Format 1 knows too little of a user's function to recognise it. This digest matches none that is stored.
_ANY_FUNCTION = digest(b"")
_NOT_PLAIN = object()


def describe_as_format_2(value: Any) -> Any:
    if isinstance(value, PoissonModel):
        return [type(value).__name__, describe_as_format_2(value.length_intensity)]
    plain = _plain(value, describe_as_format_2) if is_installed(type(value)) else _NOT_PLAIN
    return digest_of_code(value, _within_code) if plain is _NOT_PLAIN else plain


def describe_as_format_1(value: Any) -> Any:
    if (plain := _plain(value, describe_as_format_1)) is not _NOT_PLAIN:
        return plain
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # A SciPy distribution.
        return [value.dist.name, *describe_as_format_1([value.args, value.kwds])]
    if isinstance(value, partial):
        return describe_as_format_1([value.func, value.args, value.keywords])
    if inspect.isfunction(value):
        return _ANY_FUNCTION
    return getattr(value, "__qualname__", type(value).__qualname__)


def _within_code(value: Any) -> Any:
    is_plain = type(value) is float or isinstance(value, shapely.Geometry | Tessellation | PoissonModel)
    return describe_as_format_2(value) if is_plain else None


def _plain(value: Any, inner: Callable[[Any], Any]) -> Any:
    if isinstance(value, Derived):
        return inner(value.computed)
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return repr(float(value))
    if isinstance(value, dict):
        return {str(name): inner(item) for name, item in value.items()}
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [inner(item) for item in value]
    if isinstance(value, bytes):
        return digest(value)
    if isinstance(value, np.ndarray):
        return digest(np.ascontiguousarray(value, "<f8").tobytes())
    if isinstance(value, shapely.Geometry):
        return digest(shapely.to_wkb(value, byte_order=1))
    if isinstance(value, Tessellation):
        return inner(tuple(cutout_of(value).own_graph))
    if isinstance(value, Box):
        return repr(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [type(value).__name__, *(inner(getattr(value, field.name)) for field in dataclasses.fields(value))]
    return _NOT_PLAIN
