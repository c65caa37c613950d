"""`board`: it has a pin of any name in capitals, and the `Host` says where each leads."""

from ..host import active_host
from . import busio
from .microcontroller import Pin

__all__ = ["I2C", "SCL", "SDA", "STEMMA_I2C", "board_id"]

board_id = "ledemu"
SCL, SDA = Pin("SCL"), Pin("SDA")


def I2C() -> busio.I2C:
    """The same object each time, until it is deinitialised."""
    host = active_host()
    if host.default_i2c is None or not host.default_i2c._names:
        host.default_i2c = busio.I2C(SCL, SDA)
    return host.default_i2c


STEMMA_I2C = I2C


def __getattr__(name: str) -> Pin:
    if not name[0].isupper() or name in ("SPI", "UART"):
        raise AttributeError(f"the stand-in for 'board' has no {name!r}")
    return Pin(name)
