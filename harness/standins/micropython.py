"""`micropython`: the hints to its compiler, which change nothing here, and `schedule`."""

from collections.abc import Callable
from typing import TypeVar

from .host import active_host

__all__ = ["alloc_emergency_exception_buf", "const", "native", "schedule", "viper"]

T = TypeVar("T")


def const(value: T, /) -> T:
    return value


native = viper = const


def alloc_emergency_exception_buf(size: int, /) -> None:
    """A handler's exception reaches the test as any other does."""


def schedule(function: Callable[[T], object], argument: T, /) -> None:
    active_host().interrupt(lambda: function(argument))
