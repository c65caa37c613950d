"""The Electrical Characteristics table, where it differs from its sisters'."""

from ...emulator.parameters import Figure, assumed
from ..pwm_backlight.figures import SHARED_FIGURES, TEST_CURRENT

TRIANGLE_CONSTANT = 3.5e-6  # the triangle's frequency is this over the capacitor on FSET

FIGURES = {
    "uvlo": Figure(3.4, 3.9, 4.3, "V", "VIN_UVLO", "Supply at which the chip wakes"),
    "start_delay": Figure(None, 400e-6, None, "s", "System Startup", "From VFAULT to the topology check"),
    "frequency_osc_high": Figure(1.0e6, 1.25e6, 1.5e6, "Hz", "fSW", "Switching frequency with OSC high"),
    "frequency_osc_low": Figure(500e3, 625e3, 750e3, "Hz", "fSW", "Switching frequency with OSC low"),
    "current_limit": Figure(2.0, 2.5, None, "A", "ISW_LIMIT", "Of the switch; typical as on the MP3387L"),
    "pwmo_resistance": Figure(300e3, 400e3, 500e3, "Ω", "RPWMO", "Of the filter"),
    "triangle_frequency": Figure(
        1.2e3, TRIANGLE_CONSTANT / 2.2e-9, 2e3, "Hz", "fDPWM", "With 2.2 nF on FSET"
    ),
    "string_current": Figure(19.3e-3, TEST_CURRENT, 20.7e-3, "A", "ILED", "With 60.4 kΩ on ISET"),
    "regulation": Figure(None, 0.6, None, "V", "VLEDX", "Voltage of the lowest LED pin"),
    "ovp_threshold": Figure(1.17, 1.23, 1.3, "V", "VOVP_OV", "Over-voltage, at the OVP pin"),
    "ovp_uvlo": Figure(0.048, 0.070, 0.102, "V", "VOVP_UV", "No diode or a shorted output, at the OVP pin"),
    "open_level": Figure(0.130, 0.175, 0.230, "V", "VLEDX_UV", "An LED pin below this is open"),
    "thermal_hysteresis": assumed(20, "°C", "How far the die must cool"),
    **SHARED_FIGURES,
}
