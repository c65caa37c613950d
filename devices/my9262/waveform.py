"""What one output does with a gray value over the 65,536 GCK of a frame, and how that adds up.

A frame is cut into equal segments, each of which starts with one pulse. The gray value is shared out
between them, and the remainder goes, one clock each, to the segments that come first in bit-reversed order.
Plain PWM is the case of a single segment. A position counts GCK from the start of a frame, and runs on
through later frames.
"""

import numpy as np

from ...emulator.kernel import inline, kernel
from ...emulator.state import Struct
from ...emulator.time import Clock
from ...emulator.wave import time_in_spans

FRAME_BITS = 16
FRAME = 1 << FRAME_BITS
PWM, APDM_64, APDM_128 = 0, 6, 7  # layouts, as the log2 of their number of segments

_REVERSED = np.array([int(f"{n:07b}"[::-1], 2) for n in range(128)], np.int64)


class Waveform(Struct):
    layout: int
    short: int  # clocks lit in most segments,
    long: int  # and in those that take a share of the remainder,
    extra: int  # of which there are this many in a frame


@inline
def set_waveform(w: Waveform, gray: int, layout: int, delta: int) -> None:
    """`delta` clocks are added to every pulse, as far as its segment has room."""
    share, length = gray >> layout, FRAME >> layout
    w.layout, w.extra = layout, gray & (1 << layout) - 1
    w.short = min(share + delta, length) if share else 0
    w.long = min(share + 1 + delta, length)


@inline
def reverse(value: int, layout: int) -> int:
    return int(_REVERSED[value & (1 << layout) - 1]) >> (APDM_128 - layout)


@inline
def segment_at(w: Waveform, position: int) -> int:
    return position >> (FRAME_BITS - w.layout)


@inline
def segment_start(w: Waveform, segment: int) -> int:
    return segment << (FRAME_BITS - w.layout)


@inline
def pulse_end(w: Waveform, segment: int) -> int:
    """The first position in `segment` that is dark; or the start of the next, if none is."""
    return segment_start(w, segment) + (w.long if reverse(segment, w.layout) < w.extra else w.short)


@inline
def is_lit(w: Waveform, position: int) -> bool:
    return position < pulse_end(w, segment_at(w, position))


@inline
def long_series(w: Waveform, bit: int, first: int, end: int) -> tuple[int, int, int]:
    """Each set bit of `extra` stands for evenly spaced long segments. Of those from `first` to before `end`,
    this gives the earliest, their spacing and their number."""
    log_spacing = w.layout - bit
    spacing = 1 << log_spacing
    earliest = first + (reverse(w.extra >> bit + 1 << bit + 1, w.layout) - first & spacing - 1)
    return earliest, spacing, end - earliest + spacing - 1 >> log_spacing


@kernel
def count_long(w: Waveform, first: int, end: int) -> int:
    count = 0
    for bit in range(w.layout):
        if w.extra >> bit & 1:
            count += long_series(w, bit, first, end)[2]
    return count


@inline
def count_turn_ons(w: Waveform, after: int, last: int) -> int:
    """At the positions after `after`, up to and including `last`."""
    first, end, length = segment_at(w, after) + 1, segment_at(w, last) + 1, FRAME >> w.layout
    if w.short == 0:
        return count_long(w, first, end)
    if w.short == length:
        return 0
    merged = count_long(w, first - 1, end - 1) if w.long == length else 0  # these run into the next pulse
    return end - first - merged


@kernel
def time_in_segments(w: Waveform, clock: Clock, origin: int, first: int, end: int) -> int:
    """Picoseconds lit in segments `first` to before `end`. Position 0 is edge `origin` of `clock`."""
    length = FRAME >> w.layout
    total = time_in_spans(clock, origin + first * length, length, end - first, w.short)
    for bit in range(w.layout):
        if w.extra >> bit & 1:
            earliest, spacing, count = long_series(w, bit, first, end)
            start = origin + earliest * length + w.short
            total += time_in_spans(clock, start, spacing * length, count, w.long - w.short)
    return total
