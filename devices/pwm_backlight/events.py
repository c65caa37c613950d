"""What these chips tell of themselves."""

from ...emulator.findings import EventKind
from ..boost.wording import about_output, about_strings

AWAKE = EventKind("backlight.awake", "EN is high and the supply is good.")
SHUTDOWN = EventKind("backlight.shutdown", "EN is low: the chip forgets its faults.")
LOCKOUT = EventKind("backlight.lockout", "The supply is too low: the chip forgets its faults.")
STARTED = EventKind("backlight.boost-on", "The converter starts, softly.")
STOPPED = EventKind("backlight.boost-off", "The converter stops, and the LEDs are dark.")
OVER_VOLTAGE = EventKind("backlight.over-voltage", about_output("The output has reached {}."))
UNDER_VOLTAGE = EventKind("backlight.under-voltage", about_output("The output is at {}: no switching."))
OPEN_STRING = EventKind("backlight.open-string", about_strings("No voltage on {}."))
SHORTED_STRING = EventKind("backlight.shorted-string", about_strings("Too much voltage on {}."))
MARKED_OFF = EventKind("backlight.marked-off", about_strings("{} marked off."))
RECOVERED = EventKind("backlight.recovered", about_strings("{} back in use."))
OVERHEATED = EventKind("backlight.over-temperature", "The die is too hot.")
LATCHED_OFF = EventKind("backlight.latched-off", "Off until EN or the supply is cycled.")
FAULT_PIN = EventKind(
    "backlight.fault-pin", lambda _, line: "FAULT is pulled low." if line.a else "FAULT is released."
)
