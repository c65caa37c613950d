"""The receiving end of GCK, which comes as edges on a net or as the board's description of a clock."""

from ...emulator.kernel import inline, kernel
from ...emulator.part import Part
from ...emulator.port import Port
from ...emulator.state import Struct
from ...emulator.time import NEVER, edge_time
from ...emulator.wave import Wave, copy_wave, rises_until, seek_wave
from .timing import GCK_HIGH, GCK_LOW, GCK_RATE, LONG_AGO, ClockInput, clock_falls, clock_rises


class Gck(Struct):
    offered: Wave  # where the board writes
    wave: Wave  # the one in use, which has to outlive a new offer until the chip has caught up with it
    input: ClockInput
    bit: int
    seen: int  # the bit, if the net was high when last looked at


def connect_gck(gck: Gck, part: Part) -> None:
    gck.bit = part.bit("GCK")
    gck.input.rose = gck.input.fell = LONG_AGO
    part.waves["GCK"] = gck.offered


@inline
def take_level(gck: Gck, port: Port, now: int, level: bool) -> bool:
    """True if this is a rising edge."""
    if level == gck.input.level:
        return False
    if level:
        clock_rises(gck.input, port, now, GCK_RATE, GCK_LOW)
    else:
        clock_falls(gck.input, port, now, GCK_HIGH)
    return level


@kernel
def within_limits(gck: Gck) -> bool:
    """Whether the wave breaks no rule, so that its edges can be counted and need not be visited."""
    period, high, limits = gck.wave.clock.whole, gck.wave.high, gck.input
    return period >= limits.period and min(high, period - high) >= limits.width


@kernel
def accept_offer(gck: Gck, now: int) -> None:
    """Change over to what the board offers: another wave, or none."""
    wave, pin = gck.wave, gck.input
    if wave.active:
        seek_wave(wave, now)
        pin.level = wave.level
        pin.rose = edge_time(wave.clock, rises_until(wave, now) - 1)
        pin.fell = pin.rose + wave.high
        if wave.due != NEVER:  # the test has cut its own clock short: a runt pulse is not the driver's doing
            pin.rose = pin.fell = LONG_AGO
    gck.offered.fresh = False
    copy_wave(wave, gck.offered)
    if wave.active:
        seek_wave(wave, now)
        if wave.level and wave.clock.due < now:  # joined in the middle of a pulse, which is no edge
            pin.level = True
