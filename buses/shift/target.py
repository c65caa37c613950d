"""A chain of chips as the bus sees it: a receiver, the shift registers, and the DO pin at their far end.

The bits stay where they are in a ring while its head moves, so a clock costs the same for any length.
"""

from typing import Annotated

import numpy as np

from ...emulator.kernel import inline
from ...emulator.port import Port
from ...emulator.state import Span, Struct, items
from ...emulator.time import NEVER
from .receiver import Receiver

WORD = 16
_IN_FLIGHT = 8  # DO's delay can be longer than a DCK period, so changes queue up
_SLOT = _IN_FLIGHT - 1


class ShiftRegister(Struct):
    cells: Span  # of uint16, one for each chip: the ring, top bit first
    head: int  # the oldest bit: the one at DO


class SerialOutput(Struct):
    """DO. Its changes alternate, so only their times are queued."""

    bit: int
    level: int  # once all that is queued has happened
    times: Annotated[list[int], _IN_FLIGHT]
    queued: int  # both count from the start
    done: int


class Target(Struct):
    receiver: Receiver
    register: ShiftRegister
    do: SerialOutput
    do_after_dck: Annotated[list[int], 2]  # delays, by the new level


@inline
def advance(register: ShiftRegister, bits: int) -> None:
    head, length = register.head + bits, WORD * register.cells.length
    register.head = head if head < length else head - length


@inline
def shift(register: ShiftRegister, level: bool) -> None:
    cells, cell, mask = items(register.cells, np.uint16), register.head >> 4, 0x8000 >> (register.head & 15)
    cells[cell] = cells[cell] & ~mask | mask * level
    advance(register, 1)


@inline
def last_bit(register: ShiftRegister) -> int:
    return items(register.cells, np.uint16)[register.head >> 4] >> 15 - (register.head & 15) & 1


@inline
def cells_of(register: ShiftRegister, chip: int) -> tuple[int, int]:
    """The two cells that the word of chip number `chip` lies across. Chip 0 is nearest the controller."""
    second, count = (register.head >> 4) - chip, register.cells.length
    second = second if second >= 0 else second + count
    return second - 1 if second else count - 1, second


@inline
def read_word(register: ShiftRegister, chip: int) -> int:
    cells, (first, second) = items(register.cells, np.uint16), cells_of(register, chip)
    return (cells[first] * 0x10000 + cells[second]) >> WORD - (register.head & 15) & 0xFFFF


@inline
def load_word(register: ShiftRegister, chip: int, word: int) -> None:
    cells, (first, second) = items(register.cells, np.uint16), cells_of(register, chip)
    offset = register.head & 15
    cells[first] = cells[first] & ~(0xFFFF >> offset) | word >> offset
    cells[second] = cells[second] & 0xFFFF >> offset | word << WORD - offset & 0xFFFF


@inline
def shift_word(register: ShiftRegister, word: int) -> int:
    """Sixteen shifts. Returns the word that leaves, whose place in the ring the new one takes."""
    farthest = register.cells.length - 1
    out = read_word(register, farthest)
    load_word(register, farthest, word)
    advance(register, WORD)
    return out


@inline
def change_output(do: SerialOutput, level: int, time: int) -> None:
    """Have DO at `level` from `time`."""
    if do.queued - do.done == _IN_FLIGHT:  # far too fast a clock: the oldest pulse never gets out
        do.done += 2
    do.times[do.queued & _SLOT] = time
    do.queued += level ^ do.level
    do.level = level


@inline
def drive_output(do: SerialOutput, port: Port, now: int) -> int:
    """Drive DO as it is at `now`. Returns when it next changes."""
    while do.done < do.queued and do.times[do.done & _SLOT] <= now:
        do.done += 1
    port.high = do.bit * (do.level ^ (do.queued - do.done) & 1)
    port.low = do.bit ^ port.high
    return do.times[do.done & _SLOT] if do.done < do.queued else NEVER


@inline
def clock_in(target: Target, now: int) -> None:
    """DCK has risen."""
    shift(target.register, target.receiver.di.level)
    level = last_bit(target.register)
    change_output(target.do, level, now + target.do_after_dck[level])
