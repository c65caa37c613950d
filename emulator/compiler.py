"""Everything that touches numba: compiling an entry point, and the three primitives that kernels rely on."""

import inspect
import re
import sys
import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import config, errors, event, types
from numba.extending import lower_builtin, register_jitable, type_callable, typeof_impl
from numba.np.arrayobj import populate_array

from . import kernel, state
from .cache import cache_folder, sources_digest

# No reference counting and no exceptions: kernels only read and write memory that Python owns.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_WORD = ir.IntType(64)
_RECORD = re.compile(r"Record\(\w+\[type=(?:\S|, \()*;True\)")
_lock = threading.Lock()


class _Announcer(event.Listener):
    """Says once that a compile has begun. Loading from the cache runs no compiler pass, so it is silent."""

    def __init__(self, message: str) -> None:
        self.message = message

    def on_start(self, event: object) -> None:
        if self.message:
            print(self.message, file=sys.stderr, flush=True)
        self.message = ""

    def on_end(self, event: object) -> None:
        pass


def compile_entry(function: Callable[..., int], title: str) -> Any:
    state_type, *numbers = (p.annotation for p in inspect.signature(function).parameters.values())
    signature = types.int64(_record(state_type), *[types.int64] * len(numbers))
    digest = sources_digest(sys.modules[function.__module__], sys.modules[__name__])
    folder = cache_folder(f"kernels/{digest}")
    kept = "once; it is cached" if folder else "set LEDEMU_CACHE_DIR to a writable folder to keep it"
    announcer = _Announcer(f"ledemu: compiling {title} ({kept})")
    with _lock, event.install_listener("numba:run_pass", announcer):
        while kernel.unregistered:
            callee, always_inline = kernel.unregistered.pop()
            register_jitable(forceinline=always_inline, no_cfunc_wrapper=True, **_OPTIONS)(callee)
        settings: Any = config
        users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(folder or "")
        try:
            return numba.cfunc(signature, cache=folder is not None, **_OPTIONS)(function)
        except errors.TypingError as error:  # numba spells every record out in full, which buries the cause
            raise TypeError(f"{title} does not compile: {_RECORD.sub('Record', str(error))}") from None
        finally:
            settings.CACHE_DIR = users_folder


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
