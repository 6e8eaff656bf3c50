"""A simulation's parameters as JSON, and whether two such descriptions are of one run.

A model is known by what the user gave. Processors round the last digits of logarithms and sines differently, and users
compute their arguments too. So numbers are compared to `DIGITS` digits, and arrays by sums that rounding barely moves.
"""

import dataclasses
import json
import math
import re
import sys
from collections.abc import Iterator
from importlib.metadata import version
from numbers import Real
from typing import Any

import numpy as np
import shapely

from spatialnet.montecarlo.user_code import digest, digest_of_code, is_installed
from tessellations import Box, Tessellation
from tessellations.models.tessellation import cutout_of
from tessellations.palm.poisson_models import PoissonModel

DIGITS = 10
# Numbers within a user's code are rounded for its digest. Fewer digits make it rarer that two processors round apart.
DIGITS_IN_CODE = 8

_DIGEST = re.compile("[0-9a-f]{16}")


@dataclasses.dataclass(frozen=True)
class Derived:
    """A parameter as it was ``given``, and the numbers ``computed`` from it, by which formats 1 and 2 know it."""

    given: Any
    computed: Any


def describe(value: Any) -> Any:
    """The description of format 3. It raises an `InputError` if something cannot be recognised again."""
    if isinstance(value, Derived):
        return describe(value.given)
    if callable(value) and not is_installed(type(value)):  # Even if it is a named tuple, its code counts.
        return digest_of_code(value, _rounded)
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, dict):
        return {str(name): describe(item) for name, item in value.items()}
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [describe(item) for item in value]
    if (numbers := _numbers_of(value)) is not None:
        return numbers
    if _is_named_distribution(value):
        return [value.dist.name, describe(_distribution_parameters(value))]
    if dataclasses.is_dataclass(value) and is_installed(type(value)):
        return [type(value).__name__, *(describe(getattr(value, field.name)) for field in dataclasses.fields(value))]
    return digest_of_code(value, _rounded)


def differences(ours: Any, theirs: Any) -> Iterator[tuple[Any, Any]]:
    """The pairs of corresponding parts in which two descriptions differ."""
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        for name in ours:
            yield from differences(ours[name], theirs[name])
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for our_item, their_item in zip(ours, theirs, strict=True):
            yield from differences(our_item, their_item)
    elif ours != theirs and not _are_close(ours, theirs):
        yield ours, theirs


def is_digest(part: Any) -> bool:
    return isinstance(part, str) and _DIGEST.fullmatch(part) is not None


def software() -> dict[str, str]:
    """The versions that the digest of a user's code or object depends on."""
    python = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
    return {"python": python} | {name: version(name) for name in ("networkx", "numpy", "pandas", "scipy")}


def _numbers_of(value: Any) -> Any:
    """The description of a value that is made of numbers, or None. Numbers are text, since JSON has no infinity."""
    if isinstance(value, Real):
        return repr(float(value))
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return _sums_of(value.astype(float))
    if isinstance(value, shapely.Geometry):
        return [value.geom_type, describe(shapely.get_coordinates(value))]
    if isinstance(value, Box):
        return ["Box", describe(value.low.tolist()), describe(value.high.tolist())]
    if isinstance(value, Tessellation):
        return describe(tuple(cutout_of(value).own_graph))
    if isinstance(value, PoissonModel):
        return [type(value).__name__, describe(value.length_intensity)]
    return None


def _sums_of(array: np.ndarray) -> dict[str, Any]:
    """The norm tells the scale, and the checksum where each value stands."""
    values = array.ravel()
    is_finite = np.isfinite(values)
    others = str((np.flatnonzero(~is_finite).tolist(), values[~is_finite].tolist()))
    values = values[is_finite]
    norm = math.sqrt(np.sum(values**2))
    irregular_weights = np.cos(np.arange(len(values), dtype=float) ** 2)
    # The sum may be near 0. Its exponential is not, and so can be compared by its digits.
    checksum = math.exp(np.sum(irregular_weights * values) / (norm or 1))
    return {
        "shape": list(array.shape),
        "norm": repr(norm),
        "checksum": repr(checksum),
        "not_finite": None if is_finite.all() else f"at {digest(others.encode())}",
    }


def _rounded(value: Any) -> str | None:
    def rounded(number: re.Match[str]) -> str:
        return f"{float(number[1]):.{DIGITS_IN_CODE}g}"

    numbers = _numbers_of(value)
    return None if numbers is None else re.sub(r'"(-?\d[\d.e+-]*)"', rounded, json.dumps(numbers))


def _are_close(ours: Any, theirs: Any) -> bool:
    if not (isinstance(ours, str) and isinstance(theirs, str)) or is_digest(ours):
        return False
    try:
        return math.isclose(float(ours), float(theirs), rel_tol=10.0**-DIGITS)
    except ValueError:
        return False


def _is_named_distribution(value: Any) -> bool:
    """Whether it is like ``scipy.stats.gamma(2)``: one of SciPy's own families, with its parameters."""
    family = getattr(value, "dist", None)
    name = getattr(family, "name", None)
    return isinstance(name, str) and type(getattr(sys.modules.get("scipy.stats"), name, None)) is type(family)


def _distribution_parameters(distribution: Any) -> dict[str, Any]:
    names = [*re.findall(r"\w+", distribution.dist.shapes or ""), "loc", "scale"]
    return {"loc": 0, "scale": 1} | dict(zip(names, distribution.args, strict=False)) | distribution.kwds
