"""All that we use of Numba beyond its documented interface. It is imported only on a release that we have tested.

**The cache.** Numba's own notices a change to a function's file, but not to the files that it calls into. It raises
if an entry is damaged or the disk is full, and does not read a folder that it cannot write to, as in a container's
image. Ours keeps Numba's folders and its way to store machine code, and has the entries of `code_cache`.

**Three options.** ``_nrt=False`` turns off the counting of references, which the Gilbert and grain samplers would spend
most of their time on. The other two leave out a callee's wrappers for Python and for C, which shortens the first run.

**Lean compiling.** Numba optimises each function, and turns it into machine code, and then does both again inside each
caller. It also compiles a function anew for each constant that it is called with. We do neither.

``benchmarks/bench_fast_paths.py`` measures what they gain.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.experimental import function_type  # noqa: F401  It tells Numba the type of a function that is a value.

from tessellations.support.code_cache import LOCK_TIMEOUT, Entries, stamp_of

logger = logging.getLogger(__name__)

# How the symbols begin that hold an address in this process, a function's environment, and its wrapper for Python.
_ADDRESS = "numba.dynamic.globals"
_ENVIRONMENT = "_ZN08NumbaEnv"
_PYTHON_WRAPPER = "_ZN7cpython"

_unused_addresses: set[str] = set()


def new_entry(function: Callable[..., Any], options: dict[str, Any]) -> "Dispatcher":
    """The form of a function that Python calls."""
    return Dispatcher(function, {}, options | {"nopython": True, "_nrt": True})


def new_callee(
    kernel: object, function: Callable[..., Any], options: dict[str, Any], *, allocates: bool
) -> "Dispatcher":
    """The form that compiled code calls, in whose source the ``kernel`` stands for it.

    Numba keeps the kernel's address in each caller, and would not cache one that is not yet optimised for that reason.
    Nothing reads that address, so the lean library hides it.
    """
    _unused_addresses.add(f"{id(kernel):x}")
    without_wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return Dispatcher(function, {}, options | without_wrappers | {"nopython": True, "_nrt": allocates})


class Dispatcher(CPUDispatcher):
    """What ``numba.njit`` returns, with our cache and lean compiling."""

    def __init__(self, function: Any, local_types: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options)
        self._generator = self.targetctx.codegen()  # type: ignore[attr-defined]
        self._disk: _CodeCache | None = None
        with suppress(RuntimeError):  # The function has no source file.
            self._cache = self._disk = _CodeCache(function, "callee" if "no_cpython_wrapper" in options else "entry")

    @property
    def cache_folder(self) -> Path | None:
        """Where what it compiles is kept, if it is kept."""
        return Path(self._disk.cache_path) if self._disk and self._disk.is_writable else None

    def is_compiled(self, signature: Any = None) -> bool:
        """Whether it has code for a signature, or else for any, in memory or on the disk."""
        if signature is None:
            return bool(self.overloads) or (self._disk is not None and self._disk.entries.has_any())
        if _argument_types(signature) in self.overloads:
            return True
        return self._disk is not None and self._disk.entries.has(self._key(self._disk, signature))

    def is_claimed(self, signature: Any) -> bool:
        """Whether another process is compiling this signature."""
        with self._claim(signature, timeout=0) as is_ours:
            return not is_ours

    def compile(self, signature: Any) -> Any:
        if self.is_compiled(signature):
            return super().compile(signature)
        # Numba's lock comes before the claim, or two threads could each hold what the other waits for.
        with global_compiler_lock, self._claim(signature, LOCK_TIMEOUT), _lean_libraries(self._generator):
            return super().compile(signature)

    def get_call_template(self, types: Any, named_types: Any) -> Any:
        """A constant argument counts by its type alone."""
        return super().get_call_template(tuple(map(numba.types.unliteral, types)), named_types)

    def _key(self, disk: "_CodeCache", signature: Any) -> Any:
        return disk._index_key(signature, self._generator)  # noqa: SLF001

    def _claim(self, signature: Any, timeout: float) -> AbstractContextManager[bool]:
        if self._disk is None:
            return nullcontext(False)
        return self._disk.entries.claim(self._key(self._disk, signature), timeout)


def _argument_types(signature: Any) -> tuple[Any, ...]:
    """Numba adds the type of the result if the function is handed over as a value."""
    return tuple(getattr(signature, "args", signature))


_CHOSEN_BY_THE_USER, _BESIDE_THE_SOURCE, *_ = _USUAL_LOCATORS = CompileResultCacheImpl._locator_classes  # noqa: SLF001


class _FirstChoice(_CHOSEN_BY_THE_USER if numba.config.CACHE_DIR else _BESIDE_THE_SOURCE):  # type: ignore[misc, attr-defined]
    """Finds the folder that Numba would take if it could write there."""

    def ensure_cache_path(self) -> None:
        pass


class _Storage(CompileResultCacheImpl):
    _locator_classes = [*_USUAL_LOCATORS, _FirstChoice]  # noqa: RUF012


class _CodeCache(FunctionCache):
    """The signatures of one form of a function."""

    _impl_class = _Storage

    def __init__(self, function: Any, form: str) -> None:
        super().__init__(function)
        first_choice = _FirstChoice(function, function.__code__.co_filename).get_cache_path()
        folders = [Path(folder) for folder in dict.fromkeys([self.cache_path, first_choice])]
        self.is_writable = not isinstance(self._impl.locator, _FirstChoice)
        self.entries = Entries(folders, f"{self._impl.filename_base}.{form}", stamp_of(function.__module__), dumps)
        self._cache_file = self.entries

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(_argument_types(sig), codegen)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own method would first import all that it can compile, and SciPy's linear algebra with it.
        rtsys.initialize(target_context)
        try:
            code = self._load_overload(sig, target_context)
        except Exception:
            logger.debug("An entry of %s cannot be read.", self.cache_path, exc_info=True)
            return None
        _restore_dtypes(code)
        return code

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            logger.debug("%s cannot be written.", self.cache_path, exc_info=True)


def _restore_dtypes(code: Any) -> None:
    """Code from the disk would give its arrays copies of NumPy's dtypes, on which ``ufunc.at`` is 20 times slower."""
    constants = getattr(getattr(code, "environment", None), "consts", [])
    for k, constant in enumerate(constants):
        if isinstance(constant, np.dtype) and constant.kind in "biuf" and constant.isnative:
            constants[k] = np.dtype(constant.type)


@contextmanager
def _lean_libraries(generator: Any) -> Iterator[None]:
    """Numba has one code generator, so it is given back as it was, for other users in this process."""
    usual = generator._library_class  # noqa: SLF001
    generator._library_class = _LeanLibrary  # noqa: SLF001
    try:
        yield
    finally:
        generator._library_class = usual  # noqa: SLF001


class _LeanLibrary(JITCodeLibrary):
    """The code of one function. If Python cannot call it, it stays as it is until a caller takes it in."""

    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module do this work again."""
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        module = self._final_module
        environments = [item.name for item in module.global_variables if item.name.startswith(_ENVIRONMENT)]
        if not environments or any(function.name.startswith(_PYTHON_WRAPPER) for function in module.functions):
            # Numba would first run some light passes, which are slow on code that is not yet optimised.
            passes, builder = self.codegen._module_pass_manager()  # noqa: SLF001
            passes.run(module, builder)
            return
        for item in module.global_variables:
            if item.name.startswith(_ADDRESS) and not _unused_addresses.isdisjoint(item.name.split(".")):
                item.name = "unused_address"
        self._finalize_dynamic_globals()
        for function in module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        self._shared_module = module
        # Numba writes to the environments, so they alone become machine code.
        stub = self.create_ir_module(self.name)
        for name in environments:
            variable = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), name)
            variable.linkage = "common"
            variable.initializer = ir.Constant(variable.value_type, None)
        self._final_module: Any = binding.parse_assembly(str(stub))
