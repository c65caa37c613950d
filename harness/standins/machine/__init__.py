"""MicroPython's `machine`, as its documentation has it. Where ports differ, it mostly follows rp2."""

from ....emulator.time import MS
from ..host import active_host, integer
from .i2c import I2C, SoftI2C
from .pin import Pin
from .pwm import PWM
from .timer import Timer

__all__ = ["I2C", "PWM", "Pin", "SoftI2C", "Timer", "disable_irq", "enable_irq", "idle", "lightsleep"]


def idle() -> None:
    """Until the next tick of a millisecond, which is the latest that a port wakes."""
    host = active_host()
    host.sleep(MS - host.board.now % MS)


def lightsleep(time_ms: int, /) -> None:
    active_host().sleep(max(integer(time_ms), 0) * MS)


def disable_irq() -> int:
    host = active_host()
    state, host.masked = int(host.masked), True
    return state


def enable_irq(state: int, /) -> None:
    host = active_host()
    host.masked = bool(state)
    host.sleep(0)
