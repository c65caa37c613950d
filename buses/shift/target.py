"""A chain of chips as the bus sees it: a receiver, the shift registers, and the DO pin at their far end.

The bits stay where they are in a ring while its head moves, so a clock costs the same for any length.
"""

from typing import Annotated

import numpy as np

from ...emulator.kernel import inline, kernel
from ...emulator.port import Port
from ...emulator.state import Span, Struct, items
from ...emulator.time import NEVER
from .receiver import Receiver

WORD = 16
_IN_FLIGHT = 8  # DO's delay can be longer than a DCK period, so changes queue up
_SLOT = _IN_FLIGHT - 1


class ShiftRegister(Struct):
    bits: Span  # of uint8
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
def shift(register: ShiftRegister, level: bool) -> None:
    items(register.bits, np.uint8)[register.head] = level
    register.head = register.head + 1 if register.head + 1 < register.bits.length else 0


@inline
def last_bit(register: ShiftRegister) -> int:
    return items(register.bits, np.uint8)[register.head]


@inline
def place(register: ShiftRegister, chip: int, bit: int) -> int:
    index = register.head - 1 - WORD * chip - bit
    return index if index >= 0 else index + register.bits.length


@kernel
def read_word(register: ShiftRegister, chip: int) -> int:
    """What chip number `chip` holds. Chip 0 is nearest the controller."""
    bits, word = items(register.bits, np.uint8), 0
    for bit in range(WORD):
        word |= (bits[place(register, chip, bit)] & 1) << bit
    return word


@kernel
def load_word(register: ShiftRegister, chip: int, word: int) -> None:
    for bit in range(WORD):
        items(register.bits, np.uint8)[place(register, chip, bit)] = word >> bit & 1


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
