"""The comparators and timers that watch the stage. They only detect: what follows is up to each chip."""

from typing import Annotated

from ...emulator.kernel import inline, kernel
from ...emulator.state import Struct
from .stage import MAX_STRINGS, Stage, floor_voltage


class Comparator(Struct):
    """Trips at `rising`, and lets go below `rising - hysteresis`."""

    rising: float
    hysteresis: float
    tripped: bool


@inline
def compare(c: Comparator, value: float) -> bool:
    c.tripped = value >= (c.rising - c.hysteresis - 1e-12 if c.tripped else c.rising)
    return c.tripped


class Protection(Struct):
    temperature: float
    supply: Comparator  # tripped while the supply is good
    heat: Comparator
    over_voltage: Comparator
    under_voltage: float
    open_level: float  # an LED pin below this is open,
    short_level: float  # and above this shorted,
    short_delay: int  # once it has been so for this long
    short_time: Annotated[list[int], MAX_STRINGS]
    timing: bool  # some short timer is not zero
    blanked: bool  # the output is coming down from an over-voltage, which lifts every pin


@kernel
def open_strings(p: Protection, b: Stage) -> int:
    found = 0
    for i in range(b.count):
        if b.sinking >> i & 1 and b.strings[i].pin < p.open_level:
            found |= 1 << i
    return found


@inline
def shorted_strings(p: Protection, b: Stage) -> int:
    """Run the short timers for one cycle. A timer pauses while its sink is off, and keeps the stage awake."""
    if p.blanked and b.sinking:
        p.blanked = b.lowest > p.short_level and b.vout > floor_voltage(b)
    if p.blanked or not (p.timing or b.highest > p.short_level):
        return 0
    found, p.timing = 0, False
    for i in range(b.count):
        if b.sinking >> i & 1:
            if b.strings[i].pin <= p.short_level:
                p.short_time[i] = 0
            elif p.short_time[i] < p.short_delay:
                p.short_time[i] += b.clock.whole
                b.resting = False
            if p.short_time[i] >= p.short_delay:
                found |= 1 << i
        p.timing |= p.short_time[i] > 0
    return found


@kernel
def restart_short_timers(p: Protection) -> None:
    """For a fresh start, or after an open string is marked off: the output may be far too high just now."""
    for i in range(MAX_STRINGS):
        p.short_time[i] = 0
    p.timing, p.blanked = False, True
