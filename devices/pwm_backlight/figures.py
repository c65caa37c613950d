"""The rows that the three Electrical Characteristics tables agree on, and the numbers that all leave out."""

from ...emulator.parameters import Figure, assumed
from ..boost.device import CIRCUIT_FIGURES

SET_VOLTAGE = 1210.0  # the string current is this over RSET
TEST_CURRENT = SET_VOLTAGE / 60.4e3

SHARED_FIGURES = {
    "uvlo_hysteresis": Figure(None, 0.2, None, "V", "UVLO hysteresis", "How far below `uvlo` it locks out"),
    "switch_resistance": Figure(None, 0.18, 0.3, "Ω", "RDS_ON", "Of the switch"),
    "min_on_time": Figure(None, 100e-9, None, "s", "TON_MIN", "Shortest pulse of the switch"),
    "max_duty": Figure(0.90, 0.93, 0.96, "", "DMAX", "Maximum duty of the switch"),
    "matching": Figure(None, 0.03, None, "", "Current matching", "Largest mismatch in a random corner"),
    "short_level": Figure(5.1, 5.5, 5.9, "V", "VLEDX_OV", "An LED pin above this is shorted"),
    "short_delay": Figure(1.3e-3, 1.6e-3, 1.9e-3, "s", "Fault timer", "How long a short must last"),
    "thermal_shutdown": Figure(None, 150, None, "°C", "TST", "Thermal shutdown threshold"),
    "shutdown_delay": assumed(10e-6, "s", "How long EN must be low for the chip to restart"),
    "soft_start": assumed(1e-3, "s", "Time for the current limit to open up"),
    "ovp_hysteresis": assumed(0.03, "V", "How far the OVP pin falls before switching resumes"),
    "skip_window": assumed(0.15, "V", "Cycles are skipped while the output is this far above regulation"),
    "sink_resistance": assumed(4.0, "Ω", "Of a current sink that is out of headroom"),
    **CIRCUIT_FIGURES,
}
