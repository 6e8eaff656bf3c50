"""A digest of a user's function or object, which changes when anything that it can reach does.

That is its code, defaults and state, and the globals, functions and classes that it names. What is installed stands for
its name. The digest includes bytecode, so it holds for one version of Python only.
"""

import dis
import hashlib
import inspect
import json
import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from importlib import import_module
from types import CodeType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from spatialnet.errors import InputError

# Code that uses one of these can depend on anything.
_OPEN_ENDED = {"eval", "exec", "globals", "open", "input", "environ", "getenv", "__import__", "import_module"}
# Attributes that using an object changes, and that do not change what it does.
_CACHES = {"__networkx_cache__", "_random_state", "__dict__", "__weakref__", "__doc__", "_abc_impl", "__slotnames__"}
# Those of SciPy's newer distributions.
_CACHES |= {"_constant_cache", "_method_cache", "_moment_methods", "_support_cache"}
_CACHES |= {f"_moment_{kind}_cache" for kind in ("central", "raw", "standardized")}
# Special methods that show or annotate an object, and have no part in what it does.
_DESCRIPTIVE_METHODS = ("__repr__", "__replace__", "__annotate__", "__annotate_func__")

Summary = Callable[[Any], Any]
"""It gives the JSON for a number, an array or a geometry, and None for anything else."""


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def digest_of_code(value: Any, summary: Summary) -> str:
    """It raises an `InputError` if the value depends on something that cannot be recognised again."""
    return digest(json.dumps(_Walk(summary).state(value)).encode())


class _Walk:
    """One walk through all that an object can reach. Whatever is met again stands for its number."""

    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._met: dict[int, tuple[int, Any]] = {}
        self._names: set[str] = set()  # All that the code uses, and so all that it can ask of a user's module.

    def state(self, value: Any) -> Any:
        if type(value) is float:
            return self._summary(value)
        if type(value) in (type(None), bool, int, complex, str, bytes, range, type(...)):
            return repr(value)
        if type(value) in (set, frozenset):
            return sorted(json.dumps(_Walk(self._summary).state(item)) for item in value)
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
        if type(value) in (dict, MappingProxyType):
            return [self.state(pair) for pair in value.items() if not (type(pair[0]) is str and pair[0] in _CACHES)]
        if (summary := self._summary(value)) is not None:
            return summary
        if type(value) is np.ndarray:
            cells = value.tolist() if value.dtype.hasobject else digest(np.ascontiguousarray(value).tobytes())
            return self.state((value.dtype.str, value.shape, cells))
        if isinstance(value, CodeType):
            return self.state((value.co_code, value.co_names, value.co_consts, value.co_exceptiontable))
        if inspect.ismethod(value):
            return self.state((value.__func__, value.__self__))
        if is_installed(value):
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
        if is_installed(type(value)) and hasattr(value, "__wrapped__"):  # A static method, a cache or compiled code.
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
        return inspect.isfunction(member) and name not in _DESCRIPTIVE_METHODS
    return not inspect.ismemberdescriptor(member)


def is_installed(value: Any) -> bool:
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
