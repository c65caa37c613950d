"""The kernels of the shift controller: they clock words out on DI and collect what comes back on DO."""

from typing import Annotated

import numpy as np

from ...emulator.kernel import entry, inline, kernel
from ...emulator.port import Port
from ...emulator.state import Span, Struct, items, struct_at
from ...emulator.time import NEVER, NS
from .target import WORD, Target, last_bit, shift_word

MAX_LANES = 48
MAX_ENDS = 64

# What the controller allows for at any rate: the strictest figures of the chips on this bus.
LAT_HOLD = 20 * NS
LAT_SETUP = 5 * NS
LAT_WIDTH = 50 * NS
DO_AFTER_DCK = 52 * NS
DO_AFTER_LAT = 70 * NS

IDLE, FALL, RISE, RAISE_LAT, DROP_LAT, FINISH = range(6)


class End(Struct):
    """The addresses of a chain on the bus."""

    port: int
    target: int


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
    transfers: Span  # of int64: for each, the `position` at which it ends and the one at which LAT rises
    transfer: int  # the present one,
    began: int  # and its three positions
    clocks: int
    lat_from: int
    position: int  # clocks so far
    phase: int
    due: int
    rose: int
    lat_rose: int
    sample_due: int
    levels: int  # as they were until now
    skip_until: int  # see ahead.py
    end_count: int
    ends: Annotated[list[End], MAX_ENDS]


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
        fell = s.rose + s.high_time if s.position > s.began else now
        s.phase, s.due = RISE, max(fell + s.low_time, now + LAT_SETUP)


@inline
def next_transfer(s: Sequencer) -> None:
    marks = items(s.transfers, np.int64)
    if 2 * s.transfer == len(marks):
        s.phase, s.due, s.port.halt = IDLE, NEVER, True
    else:
        s.began, s.clocks, s.lat_from = s.position, marks[2 * s.transfer], marks[2 * s.transfer + 1]
        s.transfer, s.phase = s.transfer + 1, FALL


@inline
def words_to_skip(s: Sequencer, now: int) -> int:
    if s.position % WORD or s.position == s.began or now >= s.skip_until:
        return 0
    in_time = (s.skip_until - now) // (WORD * (s.low_time + s.high_time))
    return min((min(s.clocks, s.lat_from) - s.position) // WORD, in_time) - 1


@kernel
def shift_words(s: Sequencer, target: Target, count: int) -> None:
    sent, heard = items(s.sent, np.uint16), items(s.heard, np.uint16)
    source = 0
    while s.di_bits[source] != target.receiver.di.bit:
        source += 1
    for index in range(s.position // WORD, s.position // WORD + count):
        out = shift_word(target.register, sent[index * s.lanes + source])
        for lane in range(s.lanes):
            if s.do_bits[lane] == target.do.bit:
                heard[index * s.lanes + lane] = out


@kernel
def skip_edges(s: Sequencer, words: int, now: int) -> None:
    """In place of a rise: leave the controller and the chains as the next `words` would."""
    length = WORD * words * (s.low_time + s.high_time)
    for number in range(s.end_count):
        target = struct_at(s.ends[number].target, Target)
        shift_words(s, target, words)
        r = target.receiver
        r.clocks, r.dck.rose, r.dck.fell = r.clocks + WORD * words, r.dck.rose + length, r.dck.fell + length
        r.blind_until = now + length - 1
        target.do.level, target.do.done = last_bit(target.register), target.do.queued
        struct_at(s.ends[number].port, Port).wake = now
    s.position, s.rose = s.position + WORD * words, s.rose + length
    fall(s, s.rose + s.high_time)


@entry("the shift controller")
def serve(s: Sequencer, now: int, levels: int) -> int:
    # Any change of DO brings a call, so the sample needs no call of its own: it is taken at the next one.
    if s.sample_due <= now:
        sample_do(s)
    s.levels = levels
    if s.due > now:
        return s.due
    if s.phase == RISE:
        words = words_to_skip(s, now)
        if words > 0:
            skip_edges(s, words, now)
        else:
            rise(s, now)
    elif s.phase == FALL:
        fall(s, now)
    elif s.phase == RAISE_LAT:
        raise_lat(s, now)
    elif s.phase == DROP_LAT:
        put(s.port, s.lat_bit, 0)
        s.phase, s.due = FINISH, now + max(s.low_time, DO_AFTER_LAT)
    else:
        next_transfer(s)
    return s.due
