"""The MP3313 against the real bus and the real chip."""

import numpy as np
from measure import Row, best_time

from ledemu.buses import I2cController, PwmSource
from ledemu.devices import MP3313
from ledemu.emulator import Board

HALF_BRIGHTNESS = 12.53e-3


def lit_backlight(stepping):
    board = Board(stepping)
    chip = board.add(MP3313())
    PwmSource(board, "PWM").set("10kHz", duty=0.5)
    board.drive("EN", 1)
    board.run("20ms")
    return board, chip


def register_writes(count=10_000):
    """Writes a second, in wall time and in board time. Each changes the brightness, so the boost runs."""
    board, chip = lit_backlight("default")
    i2c = I2cController(board, "400kHz")

    def write():
        for n in range(count):
            i2c.write(0x36, [0x19, 128 + n % 128])

    began = board.time
    write()
    on_the_bus = board.time - began
    wall = best_time(write, 10)
    assert chip.registers[0x19] == 128 + (count - 1) % 128 and not board.findings
    return count / wall, count / on_the_bus


def emulated_seconds_a_second(stepping, seconds):
    board, chip = lit_backlight(stepping)

    def run():
        assert np.allclose(board.measure(chip, seconds).mean_current, HALF_BRIGHTNESS, rtol=1e-3)

    return seconds / best_time(run)


def rows():
    ours, bus = register_writes()
    yield Row("pin-level I2C register writes", ours, "a real 400 kHz bus", bus, "/s", 1)
    every_clock, settled = (
        emulated_seconds_a_second("every-clock", 2),
        emulated_seconds_a_second("default", 600),
    )
    yield Row("MP3313, 10 kHz PWM, every clock", every_clock, "the real chip", 1, "s/s", 5)
    yield Row("MP3313, 10 kHz PWM, settled", settled, "the real chip", 1, "s/s", 1000)
