"""The 4-wire shift bus of LED drivers: DI, DCK, LAT and GCK in, and DO out to the next chip.

DI is sampled as DCK rises. A word ends when LAT falls, and the DCK pulses that LAT covered say what to do
with it. GCK clocks the outputs, and has no relation to the other three.
"""

from .controller import ShiftController
from .monitor import ShiftMonitor, Transfer

__all__ = ["ShiftController", "ShiftMonitor", "Transfer"]
