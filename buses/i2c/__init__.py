"""I2C with 7-bit addresses, after NXP's UM10204. Edges are ideal: rise times are not modelled."""

from .controller import I2cController, NackError
from .faults import I2cFaults
from .monitor import I2cMonitor, Transfer

__all__ = ["I2cController", "I2cFaults", "I2cMonitor", "NackError", "Transfer"]
