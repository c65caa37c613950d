"""Sentences for the events that every backlight driver logs."""

from collections.abc import Callable
from typing import Any

from ...emulator.findings import Logged
from ...emulator.units import show


def about_strings(template: str) -> Callable[[Any, Logged], str]:
    """For a line whose `a` is a mask of strings."""
    return lambda device, line: template.format(" and ".join(device.names(line.a)))


def about_output(template: str) -> Callable[[Any, Logged], str]:
    """For a line whose `x` is VOUT."""
    return lambda device, line: template.format(show(line.x, "V", 3))
