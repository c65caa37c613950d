"""A PWM signal on one pin: the timer that makes it, the receiver in a chip, and a monitor."""

from .monitor import PwmMonitor, PwmPeriod
from .source import PwmSource

__all__ = ["PwmMonitor", "PwmPeriod", "PwmSource"]
