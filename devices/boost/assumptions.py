"""What every backlight driver's result rests on."""

from ...emulator.assumptions import Assumption

STAGE_ASSUMPTIONS = (
    Assumption(
        "The loop is an always stable PI controller tuned to the components, and VOUT has no switching"
        " ripple. Start-up and transient times are estimates.",
        when="boost-on",
        figures="soft_start loop_bandwidth led_resistance sink_resistance winding_resistance",
    ),
    Assumption(
        "After an over-voltage, switching resumes once the output has fallen by a hysteresis.",
        when="over-voltage",
        figures="ovp_hysteresis",
    ),
    Assumption(
        "With the strings off, only a leakage discharges the output.",
        when="boost-off",
        figures="output_leakage",
    ),
    Assumption("The die does not heat itself: its temperature is the one that was set.", "over-temperature"),
)
