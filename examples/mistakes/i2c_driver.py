"""A correct MP3313 driver, for a board with two strings of seven LEDs, a 4.7 µH inductor and no PWM."""

from ledemu.buses import I2cController

ADDRESS = 0x36
RESET, ENABLE, CONTROL, BOOST, FLASH_CURRENT, FLASH = 0x01, 0x10, 0x11, 0x13, 0x14, 0x17
LSB, MSB, FAULT_CONTROL, FAULT_FLAGS = 0x18, 0x19, 0x1E, 0x1F
STRINGS, ON = 0b0110, 0b0001


class Backlight:
    def __init__(self, board):
        self.board = board
        self.i2c = I2cController(board, "400kHz")

    def write(self, register, value):
        self.i2c.write(ADDRESS, [register, value])

    def read(self, register):
        return self.i2c.write_read(ADDRESS, [register], 1)[0]

    def start(self):
        self.board.drive("EN", "1.8V")
        self.write(ENABLE, STRINGS)
        self.write(CONTROL, 0x00)  # linear, from the register alone, no ramp
        self.write(BOOST, 0x6B)  # 1 MHz, 4.7 µH, 30 V, 1.5 A
        self.write(FAULT_CONTROL, 0x67)  # mark faulty strings off
        self.set_brightness(0)
        self.write(ENABLE, STRINGS | ON)
        self.board.run("6ms")  # the power-on delay is 5 ms at most

    def stop(self):
        self.board.drive("EN", 0)
        self.board.run("3ms")

    def set_brightness(self, code):
        self.write(LSB, code & 7)
        self.write(MSB, code >> 3)

    def flash(self, milliamperes):
        self.write(FLASH_CURRENT, milliamperes)
        self.write(FLASH, 0x01)  # for 50 ms

    def faults(self):
        return self.read(FAULT_FLAGS)
