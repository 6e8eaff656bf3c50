"""All that we use of Numba beyond its documented interface. Each part has a fallback, in case a release removes it.

**The cache.** Numba's own notices a change to a function's file, but not to the files that it calls into. It raises
if an entry is damaged or the disk is full, and does not read a folder that it cannot write to, as in a container's
image. Ours keeps Numba's folders and its way to store machine code, and has the entries of `code_cache`. The fallback
is to compile in every process.

**Three options.** ``_nrt=False`` turns off the counting of references, which the Gilbert and grain samplers would spend
most of their time on. The other two leave out a function's ways in from Python and from C, which shortens the first
run. The fallback is to compile without them.

**Lean compiling.** Numba optimises each function, and turns it into machine code, and then does both again inside each
caller. It also compiles a function anew for each constant that it is called with. We do neither. The fallback is to
compile as Numba does.

``benchmarks/bench_fast_paths.py`` measures what the last two gain.
"""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from tessellations.support.code_cache import PATIENCE, Entries, stamp_of

logger = logging.getLogger(__name__)

UNDOCUMENTED_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")
# With this variable set, the options and lean compiling are left out even where Numba has what they need.
WITHOUT_OPTIONS = "SPATIALNET_DOCUMENTED_NUMBA"

# How the symbols begin that hold an address in this process, a function's environment, and its way in from Python.
_ADDRESS = "numba.dynamic.globals"
_ENVIRONMENT = "_ZN08NumbaEnv"
_WAY_IN = "_ZN7cpython"
_LIBRARY_STEPS = (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_dynamic_globals",
    "_get_module_for_linking",
)

Signature = tuple[Any, ...]

_unused_addresses: set[str] = set()


def type_of_callee(kernel: object, dispatcher: Any) -> Any:
    """Numba's type for an object that stands for a dispatcher in compiled code.

    Numba keeps the object's address in each caller, and would not cache one that is not yet optimised for that reason.
    Nothing reads that address, so the lean library hides it.
    """
    _unused_addresses.add(f"{id(kernel):x}")
    return numba.typeof(dispatcher)


def new_dispatcher(
    function: Callable[..., Any], options: dict[str, Any], while_compiling: Callable[[], AbstractContextManager[None]]
) -> Any:
    """``numba.njit``, with the options that it has, our cache, and lean compiling."""
    usable = {name: value for name, value in options.items() if name not in UNDOCUMENTED_OPTIONS or _has_option(name)}
    dispatcher: Any = numba.njit(function, **usable)
    try:
        dispatcher._cache = _cache_class()(function, "callee" if options.get("no_cpython_wrapper") else "entry")  # noqa: SLF001
    except Exception:
        logger.debug("%s is compiled anew in each process.", function.__qualname__, exc_info=True)
    usual_compile = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        if is_compiled(dispatcher, signature):
            return usual_compile(signature)
        with while_compiling(), _compiler_lock(), _claim(dispatcher, signature), _leanly(dispatcher):
            return usual_compile(signature)

    dispatcher.compile = compile_once
    if _can_be_lean():
        _ignore_constants(dispatcher)
    return dispatcher


def cache_folder(dispatcher: Any) -> Path | None:
    """Where what it compiles is kept, if it is kept."""
    storage = getattr(dispatcher, "_cache", None)
    return Path(dispatcher._cache.cache_path) if getattr(storage, "is_writable", False) else None  # noqa: SLF001


def is_compiled(dispatcher: Any, signature: Any = None) -> bool:
    """Whether it has code for a signature, or else for any, in memory or on the disk."""
    entries = _entries(dispatcher)
    if signature is None:
        return bool(dispatcher.overloads) or (entries is not None and entries.has_any())
    if _argument_types(signature) in dispatcher.overloads:
        return True
    return entries is not None and entries.has(_key(dispatcher, signature))


def is_claimed(dispatcher: Any, signature: Signature) -> bool:
    """Whether another process is compiling this signature."""
    with _claim(dispatcher, signature, patience=0) as is_ours:
        return not is_ours


def _argument_types(signature: Any) -> Signature:
    """Numba adds the type of the result if the function is handed over as a value."""
    return tuple(getattr(signature, "args", signature))


def _entries(dispatcher: Any) -> Entries | None:
    return getattr(getattr(dispatcher, "_cache", None), "entries", None)


def _key(dispatcher: Any, signature: Any) -> Any:
    return dispatcher._cache._index_key(signature, dispatcher.targetctx.codegen())  # noqa: SLF001


def _claim(dispatcher: Any, signature: Any, patience: float = PATIENCE) -> AbstractContextManager[bool]:
    entries = _entries(dispatcher)
    return nullcontext(False) if entries is None else entries.claim(_key(dispatcher, signature), patience)


def _compiler_lock() -> Any:
    """Numba's lock comes before a claim, or two threads could each hold what the other waits for."""
    try:
        from numba.core.compiler_lock import global_compiler_lock
    except ImportError:
        return nullcontext()
    return global_compiler_lock


@cache
def _has_option(name: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name) and not os.environ.get(WITHOUT_OPTIONS)


@cache
def _cache_class() -> type:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps
    from numba.experimental import function_type  # noqa: F401  It tells Numba the type of a function that is a value.

    versions = f"{numba.__version__} {np.__version__} {[_has_option(name) for name in UNDOCUMENTED_OPTIONS]}"

    usual_storage = FunctionCache._impl_class  # noqa: SLF001
    chosen_by_the_user, beside_the_source, *_ = usual_locators = usual_storage._locator_classes  # noqa: SLF001

    class FirstChoice(chosen_by_the_user if numba.config.CACHE_DIR else beside_the_source):  # type: ignore[misc, attr-defined]
        """Finds the folder that Numba would take if it could write there."""

        def ensure_cache_path(self) -> None:
            pass

    class Storage(usual_storage):  # type: ignore[misc, valid-type]
        _locator_classes = (*usual_locators, FirstChoice)

    class CodeCache(FunctionCache):
        """The signatures of one form of a function."""

        _impl_class = Storage

        def __init__(self, function: Any, form: str) -> None:
            super().__init__(function)
            # Without the first, Numba would go on with its own entries, which may be stale.
            if not hasattr(self, "_cache_file") or not hasattr(FunctionCache, "_index_key"):
                raise RuntimeError("Numba keeps its entries elsewhere.")
            name = f"{self._impl.filename_base}.{form}"
            first_choice = FirstChoice(function, function.__code__.co_filename).get_cache_path()
            folders = [Path(folder) for folder in dict.fromkeys([self.cache_path, first_choice])]
            self.is_writable = not isinstance(self._impl.locator, FirstChoice)
            self.entries = Entries(folders, name, stamp_of(function.__module__, versions), dumps)
            self._cache_file = self.entries

        def _index_key(self, sig: Any, codegen: Any) -> Any:
            return super()._index_key(_argument_types(sig), codegen)

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                if _can_be_lean() and hasattr(self, "_load_overload"):
                    # Numba would first import all that it can compile, and SciPy's linear algebra with it.
                    rtsys.initialize(target_context)
                    code = self._load_overload(sig, target_context)
                else:
                    code = super().load_overload(sig, target_context)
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

    return CodeCache


def _restore_dtypes(code: Any) -> None:
    """Code from the disk would give its arrays copies of NumPy's dtypes, on which ``ufunc.at`` is 20 times slower."""
    constants = getattr(getattr(code, "environment", None), "consts", [])
    for k, constant in enumerate(constants):
        if isinstance(constant, np.dtype) and constant.kind in "biuf" and constant.isnative:
            constants[k] = np.dtype(constant.type)


@cache
def _can_be_lean() -> bool:
    try:
        from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
        from numba.core.dispatcher import Dispatcher
    except ImportError:
        return False
    has_steps = all(hasattr(JITCodeLibrary, step) for step in _LIBRARY_STEPS)
    has_hooks = hasattr(JITCPUCodegen, "_library_class") and hasattr(Dispatcher, "get_call_template")
    has_passes = hasattr(JITCPUCodegen, "_pass_builder")  # Older releases drive LLVM's passes in another way.
    return has_steps and has_hooks and has_passes and _has_option("no_cpython_wrapper")


def _ignore_constants(dispatcher: Any) -> None:
    usual_template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: usual_template(tuple(map(numba.types.unliteral, types)), named)


@contextmanager
def _leanly(dispatcher: Any) -> Iterator[None]:
    """Numba has one code generator, so it is given back as it was, for other users in this process."""
    if not _can_be_lean():
        yield
        return
    generator = dispatcher.targetctx.codegen()
    usual = generator._library_class  # noqa: SLF001
    generator._library_class = _lean_library()  # noqa: SLF001
    try:
        yield
    finally:
        generator._library_class = usual  # noqa: SLF001


@cache
def _lean_library() -> type:
    from llvmlite import binding, ir
    from numba.core.codegen import JITCodeLibrary

    class LeanLibrary(JITCodeLibrary):
        """The code of one function. If Python cannot call it, it stays as it is until a caller takes it in."""

        def _optimize_functions(self, module: Any) -> None:
            """The passes over the whole module do this work again."""
            module.data_layout = self._final_module.data_layout

        def _optimize_final_module(self) -> None:
            module = self._final_module
            environments = [item.name for item in module.global_variables if item.name.startswith(_ENVIRONMENT)]
            if not environments or any(function.name.startswith(_WAY_IN) for function in module.functions):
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

    return LeanLibrary
