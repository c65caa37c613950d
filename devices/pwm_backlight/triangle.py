"""The PWMO filter and the FSET triangle. The strings are lit while the triangle is above PWMO.

Both are counted here as a duty, from 0 at the triangle's top to 1 at its bottom. The filter is solved in
closed form from its last edge, and each crossing is found to the picosecond.
"""

import math

from ...emulator.kernel import inline, kernel
from ...emulator.state import Struct

BOTTOM, TOP = 0.2, 1.2  # volts
ARRIVED = 1e-7  # the filter is at its target once it is this near


class Triangle(Struct):
    slope_time: int  # half a period
    time_constant: float  # picoseconds
    origin: int  # a top of the triangle
    since: int  # when the filter left `start` for `target`
    start: float
    target: float
    on: bool
    due: int  # the next crossing or corner


@inline
def filtered(t: Triangle, time: int) -> float:
    if t.start == t.target:
        return t.target
    left = (t.start - t.target) * math.exp((t.since - time) / t.time_constant)
    return t.target + left if abs(left) > ARRIVED else t.target


@kernel
def aim_filter(t: Triangle, now: int, target: float, at_once: bool) -> None:
    t.start = target if at_once else filtered(t, now)
    t.since, t.target = now, target


@kernel
def lit_at(t: Triangle, time: int) -> bool:
    phase = (time - t.origin) % (2 * t.slope_time)
    duty = filtered(t, time)
    return duty >= 1.0 or min(phase, 2 * t.slope_time - phase) < duty * t.slope_time


@inline
def closest_approach(t: Triangle, now: int, corner: int) -> int:
    """A filter that is faster than the triangle can cross it twice on one slope: when they are parallel."""
    direction = 1 - 2 * ((now - t.origin) // t.slope_time & 1)
    speed_ratio = direction * (t.target - t.start) * t.slope_time / t.time_constant
    if speed_ratio <= 1.0:
        return corner
    parallel = t.since + int(t.time_constant * math.log(speed_ratio))
    return parallel if now < parallel < corner else corner


@kernel
def compare_triangle(t: Triangle, now: int) -> None:
    """Set `on` for now, and `due` for when to look again."""
    t.on = lit_at(t, now)
    corner = now + t.slope_time - (now - t.origin) % t.slope_time
    same, t.due = now, closest_approach(t, now, corner)
    if lit_at(t, t.due) == t.on:
        return
    while t.due - same > 1:
        middle = same + (t.due - same) // 2
        if lit_at(t, middle) == t.on:
            same = middle
        else:
            t.due = middle
