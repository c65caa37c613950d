"""Where numba comes in: compiling an entry point, and the three primitives that kernels rely on."""

import hashlib
import inspect
import pickle
import re
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba.core import errors, types
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps
from numba.extending import lower_builtin, register_jitable, type_callable, typeof_impl
from numba.np.arrayobj import populate_array

from . import kernel, state
from .cache import cache_folder, fetch, sources_digest, store, taking_turns
from .linking import KernelCompiler

# No reference counting and no exceptions: kernels only read and write memory that Python owns.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_KERNEL_OPTIONS = _OPTIONS | {"no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
_WORD = ir.IntType(64)
_RECORD = re.compile(r"Record\(\w+\[type=(?:\S|, \()*;True\)")
_FOLDER = "kernels"
_lock = threading.Lock()


class _Cache:
    """Takes the place of numba's, which is tied to the install's path and has no lock on its index."""

    def __init__(self, function: Callable[..., int], signature: Any, title: str) -> None:
        digest = sources_digest(sys.modules[function.__module__], sys.modules[__name__])
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        context: Any = cpu_target.target_context
        machine = context.codegen().magic_tuple()
        tools = sys.version_info[:2], numba.__version__, llvmlite.__version__
        key = digest, function.__qualname__, function.__code__.co_firstlineno, closure, str(signature)
        fingerprint = hashlib.sha256(repr((key, machine, tools)).encode()).hexdigest()[:20]
        self.name, self.title = f"{function.__module__}-{fingerprint}", title

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if data := fetch(_FOLDER, self.name):
            return CompileResult._rebuild(context, *pickle.loads(data))
        writable = cache_folder(_FOLDER)
        kept = "once; it is cached" if writable else "set LEDEMU_CACHE_DIR to a writable folder to keep it"
        print(f"ledemu: compiling {self.title} ({kept})", file=sys.stderr, flush=True)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # such code holds addresses in this process
            store(_FOLDER, self.name, dumps(result._reduce()))


def compile_entry(function: Callable[..., int], title: str) -> Any:
    state_type, *numbers = (p.annotation for p in inspect.signature(function).parameters.values())
    arguments = _record(state_type), *[types.int64] * len(numbers)
    with _lock:
        while kernel.unregistered:
            callee, always_inline = kernel.unregistered.pop()
            register_jitable(forceinline=always_inline, **_KERNEL_OPTIONS)(callee)
        compiled: Any = CFunc(function, (arguments, types.int64), {}, _OPTIONS)
        compiled._cache = cache = _Cache(function, arguments, title)
        with nullcontext() if fetch(_FOLDER, cache.name) else taking_turns(_FOLDER, cache.name, title):
            try:
                compiled.compile()
            except errors.TypingError as error:  # numba spells every record out, which buries the cause
                raise TypeError(f"{title} does not compile: {_RECORD.sub('Record', str(error))}") from None
        return compiled


def _record(struct: Any) -> Any:
    return numba.from_dtype(np.dtype(struct))


@typeof_impl.register(state.StructType)
def _type_of_struct_class(struct: Any, context: Any) -> Any:
    return types.DType(_record(struct))


@type_callable(state.struct_at)
def _type_struct_at(context: Any) -> Any:
    return lambda address, kind: kind.dtype


@lower_builtin(state.struct_at, types.int64, types.DType)
def _struct_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))


@type_callable(state.items)
def _type_items(context: Any) -> Any:
    return lambda span, kind: types.Array(kind.dtype, 1, "C")


@lower_builtin(state.items, types.Record, types.Any)
def _items(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span = builder.load(builder.bitcast(arguments[0], ir.LiteralStructType([_WORD, _WORD]).as_pointer()))
    array = context.make_array(signature.return_type)(context, builder)
    size = _WORD(context.get_abi_sizeof(context.get_data_type(signature.return_type.dtype)))
    data = builder.inttoptr(builder.extract_value(span, 0), array.data.type)
    populate_array(array, data, [builder.extract_value(span, 1)], [size], size, meminfo=None)
    return array._getvalue()


@type_callable(kernel.call)
def _type_call(context: Any) -> Any:
    return lambda address, part, now, levels: types.int64


@lower_builtin(kernel.call, *[types.int64] * 4)
def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    function = builder.inttoptr(arguments[0], ir.FunctionType(_WORD, [_WORD] * 3).as_pointer())
    return builder.call(function, arguments[1:])
