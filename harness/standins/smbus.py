"""`smbus`, the binding in i2c-tools from which smbus2 took its interface."""

from . import smbus2

__all__ = ["SMBus"]


class SMBus(smbus2.SMBus):
    def read_i2c_block_data(
        self,
        i2c_addr: int,
        register: int,
        length: int = smbus2.I2C_SMBUS_BLOCK_MAX,
        force: bool | None = None,
    ) -> list[int]:
        return super().read_i2c_block_data(i2c_addr, register, length)
