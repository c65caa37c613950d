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
        "In mixed dimming the duty is measured over each input period. A level that lasts is 0 % or 100 %.",
        when="dimming=mixed",
        figures="steady_pwm pwm_timeout",
    ),
    Assumption(
        "A low level on EN restarts the chip only once it has lasted a while.",
        when="shutdown backlight.short-en-pulse",
        figures="shutdown_delay",
    ),
    Assumption("The short timer pauses while dimming has the string off.", "shorted-string"),
    Assumption(
        "A chip that brings repaired strings back finds them by drawing a trickle from their pins.",
        when="marked-off",
        figures="retry_interval retry_drop",
    ),
    Assumption("The FAULT pin follows its cause with a short delay.", "fault-pin", "fault_delay"),
    Assumption("An overheated chip restarts once it has cooled.", "over-temperature", "thermal_hysteresis"),
    *STAGE_ASSUMPTIONS,
)
