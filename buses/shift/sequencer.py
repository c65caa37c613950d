"""The kernels of the shift controller: they clock words out on DI and collect what comes back on DO."""

from typing import Annotated

import numpy as np

from ...emulator.kernel import entry, inline
from ...emulator.port import Port
from ...emulator.state import Span, Struct, items
from ...emulator.time import NEVER, NS

MAX_LANES = 48

# What the controller allows for at any rate: the strictest figures of the chips on this bus.
LAT_HOLD = 20 * NS
LAT_SETUP = 5 * NS
LAT_WIDTH = 50 * NS
DO_AFTER_DCK = 52 * NS
DO_AFTER_LAT = 70 * NS

IDLE, FALL, RISE, RAISE_LAT, DROP_LAT, FINISH = range(6)


class Sequencer(Struct):
    port: Port
    dck_bit: int
    lat_bit: int
    lanes: int  # chains that share DCK and LAT
    di_bits: Annotated[list[int], MAX_LANES]
    do_bits: Annotated[list[int], MAX_LANES]
    low_time: int
    high_time: int
    sample_lag: int  # DO is read this long after DCK rises
    sent: Span  # of uint16: the first word of every lane, then the second, and so on
    heard: Span
    targets: Span  # of int64: the addresses of the chains, for ahead.py
    clocks: int
    lat_from: int  # LAT rises after this many clocks
    position: int  # clocks so far
    phase: int
    due: int
    rose: int
    lat_rose: int
    sample_due: int
    levels: int  # as they were until now


@inline
def put(port: Port, bit: int, level: int) -> None:
    port.high = port.high & ~bit | bit & -level
    port.low = ~port.high


@inline
def sample_do(s: Sequencer) -> None:
    heard, clock = items(s.heard, np.uint16), s.position - 1
    for lane in range(s.lanes):
        heard[(clock >> 4) * s.lanes + lane] |= int(s.levels & s.do_bits[lane] != 0) << (15 - (clock & 15))
    s.sample_due = NEVER


@inline
def rise(s: Sequencer, now: int) -> None:
    put(s.port, s.dck_bit, 1)
    s.position += 1
    s.rose, s.sample_due = now, now + s.sample_lag
    s.phase, s.due = FALL, now + s.high_time


@inline
def fall(s: Sequencer, now: int) -> None:
    """DCK goes low and the next bit goes out."""
    put(s.port, s.dck_bit, 0)
    if s.position < s.clocks:
        sent = items(s.sent, np.uint16)
        for lane in range(s.lanes):
            word = sent[(s.position >> 4) * s.lanes + lane]
            put(s.port, s.di_bits[lane], word >> (15 - (s.position & 15)) & 1)
    held = max(now, s.rose + LAT_HOLD)
    if s.position == s.lat_from:
        s.phase, s.due = RAISE_LAT, held
    elif s.position < s.clocks:
        s.phase, s.due = RISE, now + s.low_time
    elif s.position > s.lat_from:
        s.phase, s.due = DROP_LAT, max(held, s.lat_rose + LAT_WIDTH)
    else:
        s.phase, s.due = FINISH, held


@inline
def raise_lat(s: Sequencer, now: int) -> None:
    put(s.port, s.lat_bit, 1)
    s.lat_rose = now
    if s.position == s.clocks:
        s.phase, s.due = DROP_LAT, now + max(s.high_time, LAT_WIDTH)
    else:
        fell = s.rose + s.high_time if s.position else now
        s.phase, s.due = RISE, max(fell + s.low_time, now + LAT_SETUP)


@entry("the shift controller")
def serve(s: Sequencer, now: int, levels: int) -> int:
    # Any change of DO brings a call, so the sample needs no call of its own: it is taken at the next one.
    if s.sample_due <= now:
        sample_do(s)
    s.levels = levels
    if s.due > now:
        return s.due
    if s.phase == RISE:
        rise(s, now)
    elif s.phase == FALL:
        fall(s, now)
    elif s.phase == RAISE_LAT:
        raise_lat(s, now)
    elif s.phase == DROP_LAT:
        put(s.port, s.lat_bit, 0)
        s.phase, s.due = FINISH, now + max(s.low_time, DO_AFTER_LAT)
    else:
        s.phase, s.due, s.port.halt = IDLE, NEVER, True
    return s.due
