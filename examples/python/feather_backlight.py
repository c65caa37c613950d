"""A CircuitPython driver for the MP3313."""

import time

import board
import busio
import digitalio


class Backlight:
    def __init__(self):
        self.i2c = busio.I2C(board.SCL, board.SDA, frequency=400_000)
        self.enable = digitalio.DigitalInOut(board.D5)
        self.reset()
        self.write(0x11, 0x00)  # linear, from the register alone

    def reset(self):
        self.enable.switch_to_output(False)
        time.sleep(0.003)
        self.enable.value = True

    def write(self, register, *values):
        while not self.i2c.try_lock():
            pass
        try:
            self.i2c.writeto(0x36, bytes([register, *values]))
        finally:
            self.i2c.unlock()

    def set(self, code):
        self.write(0x18, code & 7, code >> 3)
