"""What the tests of the PWM-dimmed backlight drivers share."""

from ledemu.buses import PwmSource
from ledemu.emulator import Board

FULL = 1210 / 60.4e3  # amperes, by the datasheets' equation
STRINGS = [f"LED{n}" for n in range(1, 7)]


def lit(chip, duty=1, frequency="1kHz", *, pin="PWMI", settle="20ms", stepping="default", **levels):
    """A board on which `chip` has been started in the right order, and has settled."""
    board = Board(stepping)
    board.add(chip)
    for net, level in levels.items():
        board.drive(net, level)
    if pin:
        PwmSource(board, pin).set(frequency, duty)
    board.drive("EN", 1)
    board.run(settle)
    return board, chip


def current(board, chip, duration="10ms"):
    """The mean current of the first string."""
    return board.measure(chip, duration).mean_current[0]


def when(board, kind):
    return next(event.time for event in board.events if event.kind == kind)


def restart(board):
    board.drive("EN", 0)
    board.run("1ms")
    board.drive("EN", 1)
    board.run("5ms")


def delay(board, first, second):
    return when(board, second) - when(board, first)
