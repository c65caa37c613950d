"""The receiving end of DI, DCK and LAT: it turns edges into clocks and words, and checks their timing.

Where pins change at one instant, DI and LAT come first: DCK samples their new levels.
"""

from ...emulator.kernel import inline, kernel
from ...emulator.part import Part
from ...emulator.port import Port, check_minimum
from ...emulator.state import Struct
from . import timing
from .timing import LONG_AGO, ClockInput, clock_falls, clock_rises

LATCH, CLOCK = 1, 2  # what `receive` saw; both may come together, and then the latch is first


class DataInput(Struct):
    """A pin that DCK samples. Limits of 0 check nothing."""

    bit: int
    level: bool
    changed: int
    setup: int
    hold: int


class Receiver(Struct):
    di: DataInput
    lat: DataInput
    dck: ClockInput
    dck_bit: int
    lat_width: int  # the least
    blind_until: int  # up to this instant, levels are only noted: they are where the pins begin, and no edges
    clocks: int  # since LAT last fell,
    covered: int  # and how many of them LAT was high for
    word_clocks: int  # the same two for the word that has just ended
    latch_clocks: int


def connect_receiver(r: Receiver, part: Part) -> None:
    r.di.bit, r.lat.bit, r.dck_bit = part.bit("DI"), part.bit("LAT"), part.bit("DCK")
    restart_receiver(r, part.board.now)


def restart_receiver(r: Receiver, now: int) -> None:
    r.blind_until, r.clocks, r.covered = now, 0, 0
    r.di.changed = r.lat.changed = r.dck.rose = r.dck.fell = LONG_AGO


@kernel
def lat_changes(r: Receiver, port: Port, now: int) -> int:
    check_minimum(port, timing.LAT_HOLD, now, now - r.dck.rose, r.lat.hold)
    width = now - r.lat.changed
    r.lat.level, r.lat.changed = not r.lat.level, now
    if r.lat.level:
        return 0
    check_minimum(port, timing.LAT_HIGH, now, width, r.lat_width)
    r.word_clocks, r.latch_clocks = r.clocks, r.covered
    r.clocks = r.covered = 0
    return LATCH


@inline
def receive(r: Receiver, port: Port, now: int, levels: int) -> int:
    """Take in `levels`. Returns LATCH if LAT fell, plus CLOCK if DCK rose."""
    di, lat, dck = levels & r.di.bit != 0, levels & r.lat.bit != 0, levels & r.dck_bit != 0
    if now <= r.blind_until:
        r.di.level, r.lat.level, r.dck.level = di, lat, dck
        return 0
    if di != r.di.level:
        r.di.level, r.di.changed = di, now
        check_minimum(port, timing.DI_HOLD, now, now - r.dck.rose, r.di.hold)
    seen = lat_changes(r, port, now) if lat != r.lat.level else 0
    if dck == r.dck.level:
        return seen
    if not dck:
        clock_falls(r.dck, port, now, timing.DCK_HIGH)
        return seen
    clock_rises(r.dck, port, now, timing.DCK_RATE, timing.DCK_LOW)
    check_minimum(port, timing.DI_SETUP, now, now - r.di.changed, r.di.setup)
    check_minimum(port, timing.LAT_SETUP, now, now - r.lat.changed, r.lat.setup)
    r.clocks += 1
    r.covered += int(lat)
    return seen | CLOCK
