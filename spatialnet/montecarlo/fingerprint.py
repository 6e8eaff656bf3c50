"""A simulation's parameters as JSON that is the same in every process, and changes when they do.

Plain values stand for themselves, and large ones for a digest. A user's function or object stands for a digest of all
that it can reach: its code, defaults and state, and the globals, functions and classes that it names. What is installed
stands for its name.
"""

import dataclasses
import dis
import hashlib
import inspect
import json
import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from importlib import import_module
from numbers import Real
from types import CodeType, ModuleType
from typing import Any

import numpy as np
import shapely

from spatialnet.errors import InputError
from tessellations import Box, Tessellation
from tessellations.models.tessellation import cutout_of
from tessellations.palm.poisson_models import PoissonModel

# Code that uses one of these can depend on anything.
_OPEN_ENDED = {"eval", "exec", "globals", "open", "input", "environ", "getenv", "__import__", "import_module"}
# Attributes that using an object changes, and that do not change what it does.
_CACHES = {"__networkx_cache__", "_random_state", "__dict__", "__weakref__", "__doc__", "_abc_impl", "__slotnames__"}
_NOT_PLAIN = object()
_FORMAT_1_DEPTH = 12  # It looked no deeper into an object than this.


def describe(value: Any) -> Any:
    """The description of format 2. It raises an `InputError` if something cannot be recognised again."""
    if isinstance(value, PoissonModel):
        return [type(value).__name__, describe(value.length_intensity)]
    plain = _plain(value, describe) if _is_installed(type(value)) else _NOT_PLAIN
    return _digest(json.dumps(_Walk().state(value)).encode()) if plain is _NOT_PLAIN else plain


def describe_as_format_1(value: Any, depth: int = 0) -> Any:
    """The description in checkpoints of format 1. It knows less of a user's function, and nothing of an object."""
    inner = partial(describe_as_format_1, depth=depth + 1)
    if depth > _FORMAT_1_DEPTH and not (value is None or isinstance(value, str | Real)):
        return None
    if (plain := _plain(value, inner)) is not _NOT_PLAIN:
        return plain
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # A SciPy distribution.
        return [value.dist.name, inner(value.args), inner(value.kwds)]
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.iscode(value):
        return inner([value.co_code, value.co_names, value.co_consts])
    if inspect.isfunction(value):
        named = [value.__globals__.get(name) for name in value.__code__.co_names]
        constants = [item for item in named if isinstance(item, Real | np.ndarray | shapely.Geometry)]
        closed = [cell.cell_contents for cell in value.__closure__ or ()]
        return inner(json.dumps(inner([value.__code__, value.__defaults__, closed, constants])).encode())
    return getattr(value, "__qualname__", type(value).__qualname__)


def _plain(value: Any, inner: Callable[[Any], Any]) -> Any:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return repr(float(value))
    if isinstance(value, dict):
        return {str(name): inner(item) for name, item in value.items()}
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [inner(item) for item in value]
    if isinstance(value, bytes):
        return _digest(value)
    if isinstance(value, np.ndarray):
        return _digest(np.ascontiguousarray(value, "<f8").tobytes())
    if isinstance(value, shapely.Geometry):
        return _digest(shapely.to_wkb(value, byte_order=1))
    if isinstance(value, Tessellation):
        return inner(tuple(cutout_of(value).own_graph))
    if isinstance(value, Box):
        return repr(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [type(value).__name__, *(inner(getattr(value, field.name)) for field in dataclasses.fields(value))]
    return _NOT_PLAIN


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


class _Walk:
    """One walk through all that an object can reach. Whatever is met again stands for its number."""

    def __init__(self) -> None:
        self._met: dict[int, tuple[int, Any]] = {}
        self._names: set[str] = set()  # All that the code uses, and so all that it can ask of a user's module.

    def state(self, value: Any) -> Any:
        if type(value) in (type(None), bool, int, float, complex, str, bytes, range, type(...)):
            return repr(value)
        if type(value) in (set, frozenset):
            return sorted(json.dumps(_Walk().state(item)) for item in value)
        if type(value) is tuple:
            return [self.state(item) for item in value]
        if isinstance(value, ModuleType):
            return self._module(value)
        if id(value) in self._met:
            return f"number {self._met[id(value)][0]}"
        self._met[id(value)] = len(self._met), value  # It is held, so that no other object gets its id.
        return [type(value).__name__, self._contents(value)]

    def _contents(self, value: Any) -> Any:
        if type(value) is list:
            return self.state(tuple(value))
        if type(value) is dict:
            return [self.state(pair) for pair in value.items() if not (type(pair[0]) is str and pair[0] in _CACHES)]
        if type(value) is np.ndarray:
            cells = value.tolist() if value.dtype.hasobject else _digest(np.ascontiguousarray(value).tobytes())
            return self.state((value.dtype.str, value.shape, cells))
        if isinstance(value, shapely.Geometry | Tessellation | PoissonModel):
            return describe(value)
        if isinstance(value, CodeType):
            return self.state((value.co_code, value.co_names, value.co_consts, value.co_exceptiontable))
        if inspect.ismethod(value):
            return self.state((value.__func__, value.__self__))
        if _is_installed(value):
            # Only the package counts, since an upgrade may move a name to another module.
            return f"{value.__module__.partition('.')[0]}.{value.__qualname__}"
        if inspect.isfunction(value):
            return self._function(value)
        if inspect.isclass(value):
            members = {name: item for name, item in vars(value).items() if _is_behaviour(name, item)}
            return self.state((value.__bases__, members))
        if isinstance(value, property):
            return self.state(value.fget)
        if isinstance(value, cached_property):
            return self.state(value.func)
        if _is_installed(type(value)) and hasattr(value, "__wrapped__"):  # A static method, a cache or compiled code.
            return self.state(value.__wrapped__)
        return self._object(value)

    def _function(self, function: Any) -> Any:
        codes = list(_nested(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        names = {name for code in codes for name in code.co_names}
        global_names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        installed = _is_installed_module(function.__module__)
        if not installed and (open_ended := names & _OPEN_ENDED):
            raise _refusal(f"{function.__qualname__} uses {min(open_ended)}")
        self._names |= names
        named = {name: function.__globals__[name] for name in global_names if name in function.__globals__}
        imported = [import_module(step.argval) for step in steps if step.opname == "IMPORT_NAME" and not installed]
        closed = [cell.cell_contents for cell in function.__closure__ or ()]
        own = function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), closed
        return self.state((own, {} if installed else named, imported))

    def _module(self, module: ModuleType) -> Any:
        if _is_installed_module(module.__name__):
            return module.__name__
        used = sorted(self._names & vars(module).keys())
        submodules = [name for name in used if isinstance(vars(module)[name], ModuleType)]
        inside = [name for name in submodules if vars(module)[name].__name__.startswith(f"{module.__name__}.")]
        return [self.state((name, vars(module)[name])) for name in used if name not in submodules or name in inside]

    def _object(self, value: Any) -> Any:
        """What pickle would store of it, and its class."""
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:
            raise _refusal(f"it depends on a {type(value).__name__}, whose state cannot be read") from None
        if isinstance(recipe, str):
            return recipe
        parts = tuple(tuple(part) if isinstance(part, Iterator) else part for part in recipe)
        return self.state((type(value), parts))


def _nested(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the generator expressions and functions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_behaviour(name: str, member: Any) -> bool:
    """Of a class's special members, only the methods say what it does."""
    if name.startswith("__") and name.endswith("__"):
        return inspect.isfunction(member) and name not in ("__repr__", "__replace__")
    return not inspect.ismemberdescriptor(member)


def _is_installed(value: Any) -> bool:
    """Whether it is a function or a class that an installed module holds under its own name."""
    module = getattr(value, "__module__", None)
    name = getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str) or not _is_installed_module(module):
        return False
    found = sys.modules[module]
    for part in name.split("."):
        found = getattr(found, part, None)  # type: ignore[assignment]
    return found is value or (inspect.isclass(value) and "<locals>" not in name)


@cache
def _is_installed_module(name: str | None) -> bool:
    if name is None or name == "__main__" or name not in sys.modules:
        return False
    if name.partition(".")[0] in (*sys.stdlib_module_names, "spatialnet", "tessellations"):
        return True
    path = getattr(sys.modules[name], "__file__", None) or ""
    return path.startswith((sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))) or "site-packages" in path


def _refusal(cause: str) -> InputError:
    return InputError(
        f"A `checkpoint` could not tell whether your function has changed: {cause}. "
        "Hand the function plain values instead, or run without a `checkpoint`."
    )
