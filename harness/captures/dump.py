"""What simulator dumps share: signals in scopes, some of them vectors."""

import re
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Generic, TypeVar

from ...emulator.errors import InputError
from ...emulator.time import show_time
from . import limits
from .capture import Capture, length_of

Handle = TypeVar("Handle", bound=Hashable)

LOW, HIGH, FLOATING, UNKNOWN = range(4)
# Verilog's four values and VHDL's nine. A weak level is still a level: `H` is how VHDL writes a pull-up.
VALUES = {
    letter: value
    for value, letters in {LOW: "0lL", HIGH: "1hH", FLOATING: "zZ", UNKNOWN: "xXuUwW-"}.items()
    for letter in letters
}
TIME_UNITS = {unit: Fraction(1000) ** k for k, unit in enumerate(("fs", "ps", "ns", "us", "ms", "s"), -1)}
_RANGE = re.compile(r"(.+?)\s*\[(-?\d{1,9}):(-?\d{1,9})\]")


class Dump(Capture, Generic[Handle]):
    scoped = True
    tick: Fraction  # picoseconds in one unit of the file's times

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._handles: dict[str, Handle] = {}

    def _declare(self, name: str, width: int, handle: Handle) -> None:
        if width > limits.VECTOR_BITS:
            raise InputError(f"{name} is wider than the limit of {limits.VECTOR_BITS:,} bits")
        bits = range(width)
        if match := _RANGE.fullmatch(name):
            name, left, right = match[1], int(match[2]), int(match[3])
            if abs(left - right) + 1 == width:
                bits = range(right, left + 1) if left >= right else range(right, left - 1, -1)
        if self._handles.get(name, handle) != handle:
            name = f"{name}#{len(self._handles) + 1}"
        if name not in self._handles:
            self._handles[name] = handle
            if width == 1:
                self.channels.append(name)
            if width > 1 or match:
                self.vectors[name] = bits

    def _taps(self, channels: Sequence[str]) -> list[tuple[Handle, int]]:
        """Each channel's signal, and the place of its bit counted from the right."""
        places = [(name, 0) if name in self._handles else self.bit_of_vector(name) for name in channels]
        return [(self._handles[name], place) for name, place in filter(None, places)]

    def _note_origin(self, ticks: int) -> None:
        if ticks:
            self.note(f"Times count from the start of the dump, at {show_time(length_of(ticks, self.tick))}.")
