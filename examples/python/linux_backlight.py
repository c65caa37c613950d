"""An MP3313 driver for a Raspberry Pi. It knows nothing of the emulator."""

from time import sleep

from smbus2 import SMBus

ADDRESS = 0x36
ENABLE, BRIGHTNESS_CONTROL, BRIGHTNESS_LSB, FAULT_FLAGS = 0x10, 0x11, 0x18, 0x1F
OPEN_STRING = 0x10


class Backlight:
    mode = 0x00  # linear, from the register alone

    def __init__(self, bus=1):
        self.bus = SMBus(bus)
        self.bus.write_byte_data(ADDRESS, ENABLE, 0x0E)
        self.bus.write_byte_data(ADDRESS, BRIGHTNESS_CONTROL, self.mode)
        self.set(0)
        self.bus.write_byte_data(ADDRESS, ENABLE, 0x0F)

    def set(self, code):
        self.bus.write_i2c_block_data(ADDRESS, BRIGHTNESS_LSB, [code & 7, code >> 3])

    def fade_in(self, seconds, steps=16):
        """Stops at an open string, and says whether it got to the end."""
        for step in range(1, steps + 1):
            self.set(2047 * step // steps)
            sleep(seconds / steps)
            if self.bus.read_byte_data(ADDRESS, FAULT_FLAGS) & OPEN_STRING:
                self.set(0)
                return False
        return True
