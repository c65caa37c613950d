"""The timing rules of the shift bus. A chip supplies the limits, from its table of switching times."""

from ...emulator.findings import Rule
from ...emulator.kernel import inline
from ...emulator.port import Port, check_minimum, report
from ...emulator.state import Struct
from ...emulator.time import NEVER, SECOND

LONG_AGO = -NEVER // 2
_RATE_SLACK = 0.001  # 30 MHz is 33.3 ns in many a testbench, and no crystal is exact

_SOURCE = "{datasheet}, Switching Characteristics"


def _rate(pin: str) -> Rule:
    text = f"{pin} ran at {{measured}}; the most at this supply is {{limit}}."
    summary, fix = f"{pin} is too fast.", f"Slow {pin} down."
    return Rule(f"shift.{pin.lower()}-rate", "error", summary, text, fix=fix, source=_SOURCE, unit="Hz")


def _width(pin: str, level: str) -> Rule:
    text = f"{pin} was {level} for {{measured}}; it needs {{limit}}."
    summary, fix = f"{pin} is {level} too briefly.", f"Keep {pin} {level} for longer, and look for glitches."
    return Rule(f"shift.{pin.lower()}-{level}", "error", summary, text, fix=fix, source=_SOURCE)


def _setup(pin: str) -> Rule:
    text = f"{pin} changed {{measured}} before DCK rose; it needs {{limit}} to set up."
    summary, fix = f"{pin} changes too close before DCK rises.", f"Change {pin} earlier, as DCK falls."
    return Rule(f"shift.{pin.lower()}-setup", "error", summary, text, fix=fix, source=_SOURCE)


def _hold(pin: str) -> Rule:
    text = f"{pin} changed {{measured}} after DCK rose; it must be held for {{limit}}."
    summary, fix = f"{pin} changes too soon after DCK rises.", f"Wait longer before changing {pin}."
    return Rule(f"shift.{pin.lower()}-hold", "error", summary, text, fix=fix, source=_SOURCE)


DCK_RATE, DCK_LOW, DCK_HIGH = _rate("DCK"), _width("DCK", "low"), _width("DCK", "high")
GCK_RATE, GCK_LOW, GCK_HIGH = _rate("GCK"), _width("GCK", "low"), _width("GCK", "high")
LAT_HIGH = _width("LAT", "high")
DI_SETUP, DI_HOLD = _setup("DI"), _hold("DI")
LAT_SETUP, LAT_HOLD = _setup("LAT"), _hold("LAT")


class ClockInput(Struct):
    """A clock pin's last edges, and its limits. Limits of 0 check nothing."""

    level: bool
    rose: int
    fell: int
    width: int  # the least, high or low
    period: int  # the least
    rate: float  # the most, as the datasheet has it


def limit_clock(clock: ClockInput, width: float, rate: float) -> None:
    """`width` in seconds and `rate` in hertz."""
    clock.width, clock.rate = round(width * SECOND), rate
    clock.period = round(SECOND / rate * (1 - _RATE_SLACK))


@inline
def clock_rises(clock: ClockInput, port: Port, now: int, too_fast: int, too_brief: int) -> None:
    if now - clock.rose + port.tolerance < clock.period:
        report(port, too_fast, now, 0, SECOND / max(now - clock.rose, 1), clock.rate)
    check_minimum(port, too_brief, now, now - clock.fell, clock.width)
    clock.level, clock.rose = True, now


@inline
def clock_falls(clock: ClockInput, port: Port, now: int, too_brief: int) -> None:
    check_minimum(port, too_brief, now, now - clock.rose, clock.width)
    clock.level, clock.fell = False, now
