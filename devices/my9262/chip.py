"""The entry points of a chain: its pins, and its light meter."""

from ...buses.shift.receiver import CLOCK, LATCH, receive
from ...buses.shift.target import clock_in, drive_output
from ...emulator.kernel import entry
from .display import catch_up, serve_gck
from .generator import settle
from .instructions import execute
from .state import Chain

READ_METER = -1  # in place of the levels, which are never negative: bring the meter up to date, and no more


@entry("the MY9262")
def serve(s: Chain, now: int, levels: int) -> int:
    if levels == READ_METER:
        catch_up(s, now)
        settle(s.generator, now)
        return 0
    gck_changed = s.gck.offered.fresh or levels & s.gck.bit != s.gck.seen
    if (s.due <= now or gck_changed) and not serve_gck(s, now, levels):
        return now
    seen = receive(s.target.receiver, s.port, now, levels) if s.powered else 0
    if seen & LATCH:
        execute(s, now)
        s.wake = min(s.wake, max(s.due, now))
    if seen & CLOCK:
        clock_in(s.target, now)
    return min(s.wake, drive_output(s.target.do, s.port, now))
