import pytest

from ledemu.buses import I2cController, PwmSource
from ledemu.devices import MP3313
from ledemu.emulator import Board


class Rig:
    """An MP3313 with EN high, and the few verbs that these tests need. All of them work through the pins."""

    def __init__(self, stepping="default", **arguments):
        self.board = Board(stepping)
        self.chip = self.board.add(MP3313(**arguments))
        self.i2c = I2cController(self.board, "400kHz")
        self.pwm = PwmSource(self.board, "PWM")
        self.run = self.board.run
        self.board.drive("EN", 1)

    def write(self, register, *values):
        self.i2c.write(0x36, [register, *values])

    def read(self, register):
        return self.i2c.write_read(0x36, [register], 1)[0]

    def brightness(self, code):
        self.write(0x18, code & 7, code >> 3)

    def light(self, registers=None, code=2047):
        """Set up as the datasheet asks, by default from the register alone, and wait for the light."""
        self.write(0x10, 0x0E)
        for register, value in {0x11: 0x00, **(registers or {})}.items():
            self.write(register, value)
        self.brightness(code)
        self.write(0x10, 0x0F)
        self.run("10ms")
        return self

    def currents(self, duration="1ms"):
        """Milliamperes."""
        return list(self.board.measure(self.chip, duration).mean_current * 1e3)

    def current(self, duration="1ms"):
        return self.currents(duration)[0]

    def when(self, kind):
        """The time of the last event of this kind."""
        return [event.time for event in self.board.events if event.kind == kind][-1]


@pytest.fixture
def make():
    return Rig


@pytest.fixture
def rig():
    return Rig()
