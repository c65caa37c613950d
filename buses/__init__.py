"""Controllers, receivers and timing rules of the three buses."""

from .i2c import I2cController, I2cFaults, I2cMonitor, NackError
from .pwm import PwmMonitor, PwmSource
from .shift import ShiftController, ShiftMonitor

__all__ = [
    "I2cController",
    "I2cFaults",
    "I2cMonitor",
    "NackError",
    "PwmMonitor",
    "PwmSource",
    "ShiftController",
    "ShiftMonitor",
]
