"""`pytest examples/pytest/test_ported_backlight.py` fails, though every byte is acknowledged."""

from backlight import PortedBacklight


def test_half_brightness(board, i2c):
    board.drive("PWM", 1)
    PortedBacklight(i2c).set(0.5)
    board.run("10ms")
