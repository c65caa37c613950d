"""Where the models go beyond the datasheets. A figure that a chip does not have is passed over."""

from ...emulator.assumptions import Assumption
from ..boost.assumptions import STAGE_ASSUMPTIONS

ASSUMPTIONS = (
    Assumption(
        "Between dimming pulses the loop holds the output where the strings last needed it, so even the"
        " shortest pulse has its full current.",
        when="lit",
        figures="skip_window",
    ),
    Assumption(
        "In mixed dimming the duty is read over each input period, so the light follows one period late. A"
        " level that lasts is 0 % or 100 %. A typical chip chops at 25 kHz, from below 24.8 %.",
        when="dimming=mixed",
        figures="steady_pwm pwm_timeout",
    ),
    Assumption(
        "A low level on EN restarts the chip only once it has lasted a while.",
        when="shutdown backlight.short-en-pulse",
        figures="shutdown_delay",
    ),
    Assumption(
        "The dimming voltage meets a symmetric triangle from 0.2 V to 1.2 V. A filter starts dark.",
        when="dimming=filtered dimming=dc",
    ),
    Assumption("The short timer pauses while dimming has the string off.", "shorted-string"),
    Assumption(
        "An unused string is marked off like a faulty one. A chip that brings repaired strings back finds"
        " them by drawing a trickle from their pins.",
        when="marked-off",
        figures="retry_interval retry_drop",
    ),
    Assumption(
        "FAULT is low while a string is marked off, the die is too hot, or the output is dead.",
        when="fault-pin",
        figures="fault_delay",
    ),
    Assumption("An overheated chip restarts once it has cooled.", "over-temperature", "thermal_hysteresis"),
    *STAGE_ASSUMPTIONS,
)
