"""The controller's state machine: it plays a list of operations as edges, and watches what the lines do."""

import numpy as np

from ...emulator.kernel import entry, inline, kernel
from ...emulator.port import Port
from ...emulator.state import Span, Struct, items
from ...emulator.time import NEVER

# An operation is one of these plus a byte. Afterwards it holds the nine bits that were on the wire.
START = 0x1000
SEND = 0x2000  # after a NACK, go straight to STOP
SEND_ANYWAY = 0x3000
RECEIVE = 0x4000
RECEIVE_LAST = 0x5000  # do not acknowledge
STOP = 0x6000
PULSE = 0x7000  # one clock with SDA released, ending high
KIND = 0x7000

DONE, NACKED, BUS_BUSY, CLOCK_STUCK, ARBITRATION_LOST, ABANDONED = range(6)

# Phases. Each names what happens when `due` comes.
IDLE, BEGIN, PULL_START, END_START, SET_DATA, RELEASE_CLOCK, AWAIT_CLOCK, END_HIGH, FINISH = range(9)


class Sequencer(Struct):
    port: Port
    scl_bit: int
    sda_bit: int
    low_time: int
    high_time: int
    timeout: int  # the longest it waits for a stretched clock
    abandon_in: int  # clocks until it lets go of the bus, as in a reset; 0 if it will not
    operations: Span
    length: int
    position: int
    operation: int
    slot: int  # bit of the operation
    heard: int
    holding: bool  # it keeps SCL low between operations: the bus is its own
    phase: int
    due: int
    outcome: int
    failed_at: int


@inline
def pull(s: Sequencer, bit: int, low: bool) -> None:
    s.port.low = s.port.low | bit if low else s.port.low & ~bit


@inline
def then(s: Sequencer, phase: int, due: int) -> None:
    s.phase, s.due = phase, due


@inline
def data_level(s: Sequencer) -> bool:
    kind = s.operation & KIND
    if kind == SEND or kind == SEND_ANYWAY:
        return s.slot == 8 or s.operation << s.slot & 0x80 != 0
    return kind != STOP and not (kind == RECEIVE and s.slot == 8)


@kernel
def give_up(s: Sequencer, now: int, outcome: int) -> None:
    s.port.low, s.holding = 0, False
    s.outcome, s.failed_at = outcome, s.position
    then(s, FINISH, now + s.low_time)


@kernel
def begin(s: Sequencer, now: int) -> None:
    if s.position == s.length:
        return then(s, FINISH, now)
    s.operation = items(s.operations, np.int16)[s.position]
    s.slot = s.heard = 0
    if s.operation == START and not s.holding:
        return then(s, PULL_START, now + s.low_time // 2)  # half the bus-free time; STOP waits the rest
    pull(s, s.scl_bit, True)
    then(s, SET_DATA, now + s.low_time // 4)


@kernel
def pull_start(s: Sequencer, now: int, levels: int) -> None:
    if not levels & s.scl_bit:
        then(s, AWAIT_CLOCK, now + s.timeout)
    elif not levels & s.sda_bit:
        give_up(s, now, BUS_BUSY)
    else:
        pull(s, s.sda_bit, True)
        then(s, END_START, now + s.high_time)


@kernel
def end_high(s: Sequencer, now: int, sda: bool) -> None:
    kind = s.operation & KIND
    if kind == STOP or kind == PULSE:
        s.port.low, s.holding = 0, False
        s.position = s.length if s.outcome == NACKED else s.position + 1
        return then(s, BEGIN, now + s.low_time - s.low_time // 2)
    if kind <= SEND_ANYWAY and s.slot < 8 and data_level(s) and not sda:
        return give_up(s, now, ARBITRATION_LOST)
    pull(s, s.scl_bit, True)
    s.heard = s.heard << 1 | int(sda)
    s.slot += 1
    if s.abandon_in == 1:
        s.abandon_in, s.outcome = 0, ABANDONED
        s.operation, s.failed_at, s.length = PULSE, s.position, s.position + 1
    elif s.abandon_in:
        s.abandon_in -= 1
    if s.slot == 9 and s.operation != PULSE:
        items(s.operations, np.int16)[s.position] = s.heard
        if kind != SEND or not sda:
            s.position += 1
            return begin(s, now)
        s.outcome, s.failed_at, s.operation = NACKED, s.position, STOP
    then(s, SET_DATA, now + s.low_time // 4)


@entry("the I2C controller")
def serve(s: Sequencer, now: int, levels: int) -> int:
    if s.phase == AWAIT_CLOCK and levels & s.scl_bit:  # the high time counts from when SCL really is high
        if s.operation == START:
            then(s, PULL_START, now + s.low_time)
        else:
            then(s, END_HIGH, now + s.high_time)
    if s.due > now:
        return s.due
    if s.phase == SET_DATA:
        pull(s, s.sda_bit, not data_level(s))
        then(s, RELEASE_CLOCK, now + s.low_time - s.low_time // 4)
    elif s.phase == RELEASE_CLOCK:
        pull(s, s.scl_bit, False)
        then(s, AWAIT_CLOCK, now + s.timeout)
    elif s.phase == END_HIGH:
        end_high(s, now, levels & s.sda_bit != 0)
    elif s.phase == BEGIN:
        begin(s, now)
    elif s.phase == PULL_START:
        pull_start(s, now, levels)
    elif s.phase == END_START:
        pull(s, s.scl_bit, True)
        s.holding = True
        s.position += 1
        begin(s, now)
    elif s.phase == AWAIT_CLOCK:
        give_up(s, now, CLOCK_STUCK)
    else:
        s.port.halt = s.phase == FINISH
        then(s, IDLE, NEVER)
    return s.due
