"""Calls from compiled code to a function that is known only by its address.

Numba optimises a function anew inside each of its callers. A large one that is called by address is compiled once,
and only if it is used; and a user's Python function can take its place.
"""

import ctypes
from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


def address_of(function: Callable[..., int], *examples: Any) -> int:
    """For `call_compiled`: compile a function that returns an integer, for arguments like these."""
    dispatcher: Any = function
    dispatcher.compile(signature := tuple(numba.typeof(example) for example in examples))
    result = dispatcher.overloads[signature]
    assert result.signature.return_type == types.int64
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _call_compiled(context: Any, address: Any, arguments: Any) -> Any:
    kinds = [types.unliteral(kind) for kind in arguments]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.inttoptr(values[0], context.call_conv.get_function_type(types.int64, kinds).as_pointer())
        unpacked = [builder.extract_value(values[1], k) for k in range(len(kinds))]
        return context.call_conv.call_function(builder, pointer, types.int64, kinds, unpacked)[1]

    return types.int64(types.int64, types.Tuple(kinds)), generate


def _call_back(context: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        return builder.call(builder.inttoptr(values[0], ir.FunctionType(word, [word, word]).as_pointer()), values[1:])

    return types.int64(types.int64, types.int64, types.int64), generate


call_compiled = cast(Callable[[int, tuple[Any, ...]], int], intrinsic(_call_compiled))
"""Call what `address_of` gave, with a tuple of arguments of exactly the examples' types."""
call_back = cast(Callable[[int, int, int], int], intrinsic(_call_back))
"""Call a `Callback` with two integers."""
