"""What the chip tells of itself."""

from typing import Any

from ...emulator.findings import Access, EventKind, Logged
from ...emulator.time import show_time
from ...emulator.units import show
from ...regmaps.mp3313 import MAP
from ..boost.wording import about_output, about_strings


def _access(device: Any, line: Logged) -> str:
    register = MAP.registers.get(line.a)
    if register is None:
        return f"0x{line.a:02X} = 0x{line.b:02X} (no such register)"
    return f"0x{line.a:02X} {register.name} = 0x{line.b:02X}: {register.show(line.b)}"


WRITE = EventKind("mp3313.write", _access, access=lambda line: Access(line.a, line.b, written=True))
READ = EventKind("mp3313.read", _access, access=lambda line: Access(line.a, line.b, written=False))
ADOPTED = EventKind("mp3313.adopted", lambda device, line: f"Set before the capture: {_access(device, line)}")
AWAKE = EventKind("mp3313.awake", "EN is high: I2C answers, and the power-on delay runs.")
SHUTDOWN = EventKind("mp3313.shutdown", "EN has stayed low: the registers are back at their defaults.")
LOCKOUT = EventKind("mp3313.lockout", "The supply is too low: the registers are back at their defaults.")
SOFTWARE_RESET = EventKind("mp3313.reset", "The registers are back at their defaults.")
STARTED = EventKind("mp3313.boost-on", "The converter starts, softly.")
STOPPED = EventKind("mp3313.boost-off", "The converter stops, and the LEDs are dark.")
PWM_TIMEOUT = EventKind("mp3313.pwm-timeout", "PWM has stayed inactive: the duty is 0.")
FLASH_STARTED = EventKind("mp3313.flash", lambda _, line: f"{show(line.x, 'A')} for {show_time(line.a)}.")
FLASH_ENDED = EventKind("mp3313.flash-end", lambda _, line: "Cut short." if line.a else "Its time is up.")
OVER_VOLTAGE = EventKind("mp3313.over-voltage", about_output("The output has reached {}: FT_OVP is set."))
UNDER_VOLTAGE = EventKind("mp3313.under-voltage", about_output("The output is at {}: FT_UVP is set."))
OPEN_STRING = EventKind("mp3313.open-string", about_strings("No voltage on {}: FT_OLP is set."))
SHORTED_STRING = EventKind("mp3313.shorted-string", about_strings("Too much voltage on {}: FT_SLP is set."))
OVER_CURRENT = EventKind("mp3313.over-current", "The inductor has stayed at its limit: FT_OCP is set.")
OVERHEATED = EventKind("mp3313.over-temperature", "The die is too hot: FT_OTP is set.")
MARKED_OFF = EventKind("mp3313.marked-off", about_strings("{} marked off."))
LATCHED_OFF = EventKind("mp3313.latched-off", "Off until it is reset, or the EN bit is cleared and set.")
