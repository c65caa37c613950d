"""A PWM signal on one pin."""

from .source import PwmSource

__all__ = ["PwmSource"]
