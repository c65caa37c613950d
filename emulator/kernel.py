"""Kernels: plain functions over `Struct` state, compiled together behind a few entry points.

A `@kernel` stays an ordinary Python function, so the Python face of a chip can call it too. An `@entry` is
compiled on first use, with every kernel it reaches, into one cached C function. Until then numba is not
imported. With `NUMBA_DISABLE_JIT=1` nothing is compiled, and a debugger can step through all of it.
"""

import ctypes
import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")

unregistered: list[tuple[Callable[..., Any], bool]] = []
_interpreted_entries: dict[int, "Entry"] = {}


def kernel(function: F) -> F:
    """Make `function` callable from compiled code. It cannot allocate or raise."""
    unregistered.append((function, False))
    return function


def inline(function: F) -> F:
    """A `kernel` that is always merged into its callers: for the few on a hot path."""
    unregistered.append((function, True))
    return function


class Entry:
    """A function of one `Struct` and some integers that returns an integer."""

    def __init__(self, function: Callable[..., int], title: str) -> None:
        self.function = function
        self.title = title

    @functools.cached_property
    def _compiled(self) -> Any:
        from .compiler import compile_entry

        return compile_entry(self.function, self.title)

    @property
    def address(self) -> int:
        """What `call` needs to reach this entry from another one."""
        if INTERPRETED:
            _interpreted_entries[id(self)] = self
            return id(self)
        return self._compiled.address

    @functools.cached_property
    def run(self) -> Callable[..., int]:
        """Call with the state's address and the integers. Other threads run meanwhile."""
        if INTERPRETED:
            state_type = next(iter(self.function.__annotations__.values()))
            return lambda state, *numbers: self.function(state_type.from_address(state), *numbers)
        arguments = [ctypes.c_int64] * self.function.__code__.co_argcount
        return ctypes.CFUNCTYPE(ctypes.c_int64, *arguments)(self.address)


def entry(title: str) -> Callable[[Callable[..., int]], Entry]:
    """Declare an entry point. `title` is shown while it compiles."""
    return lambda function: Entry(function, title)


def call(address: int, state: int, now: int, levels: int) -> int:
    """Call a part's entry point by address, which lets one cached scheduler run any mix of parts."""
    return _interpreted_entries[address].run(state, now, levels)
