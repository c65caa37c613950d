"""A clock or a steady PWM as a description, so that a chip can count its edges without visiting them."""

from .kernel import inline, kernel
from .state import Struct
from .time import NEVER, Clock, edges_until, seek, tick


class Wave(Struct):
    """Pulse n rises at edge n of `clock`. The line rests low before the first pulse and after the last."""

    active: bool  # in a chip: read this pin from here, and not from the net's level
    fresh: bool  # in a chip: the board has written a new description; the chip may clear this
    clock: Clock  # points at the pulse in progress, or at the next one while the line is low
    high: int  # the width of a pulse
    pulses: int  # how many there are; NEVER if it runs freely
    level: bool
    due: int  # the next change of level


@kernel
def rises_until(wave: Wave, time: int) -> int:
    """How many pulses have begun at or before `time`."""
    return min(edges_until(wave.clock, time), wave.pulses)


@kernel
def seek_wave(wave: Wave, time: int) -> None:
    """Put the wave where it is once every edge at or before `time` has passed."""
    begun = rises_until(wave, time)
    seek(wave.clock, max(begun - 1, 0))
    wave.level = begun > 0
    wave.due = wave.clock.due + wave.high if wave.level else wave.clock.due
    if wave.due <= time:
        pass_edge(wave)


@inline
def pass_edge(wave: Wave) -> None:
    """Take the change of level that is due."""
    wave.level = not wave.level
    if wave.level:
        wave.due += wave.high
    else:
        tick(wave.clock)
        wave.due = wave.clock.due if wave.clock.index < wave.pulses else NEVER
