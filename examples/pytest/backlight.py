"""An MP3313 driver over any bus that has `write` and `write_read`."""

ADDRESS = 0x36
ENABLE, BRIGHTNESS_CONTROL, BRIGHTNESS_LSB, FAULT_CONTROL, FAULT_FLAGS = 0x10, 0x11, 0x18, 0x1E, 0x1F


class Backlight:
    mode = 0x00  # linear, from the register alone

    def __init__(self, i2c):
        self.i2c = i2c
        i2c.write(ADDRESS, [ENABLE, 0x0E])
        i2c.write(ADDRESS, [BRIGHTNESS_CONTROL, self.mode])
        i2c.write(ADDRESS, [FAULT_CONTROL, 0x47])  # mark an open string off
        i2c.write(ADDRESS, [ENABLE, 0x0F])

    def set(self, fraction):
        code = round(2047 * fraction)
        self.i2c.write(ADDRESS, [BRIGHTNESS_LSB, code & 7, code >> 3])

    def has_open_string(self):
        return bool(self.i2c.write_read(ADDRESS, [FAULT_FLAGS], 1)[0] & 0x10)


class PortedBacklight(Backlight):
    """The faulty one. On the chip that it was written for, this value selects the register."""

    mode = 0x11
