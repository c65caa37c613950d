"""`pytest examples/pytest/test_backlight.py`"""

import pytest
from backlight import Backlight


@pytest.mark.corners("min", "typ", "max", seeds=2)
def test_half_brightness(board, chip, i2c):
    Backlight(i2c).set(0.5)
    board.run("10ms")
    assert board.measure(chip, "1ms").mean_current == pytest.approx(0.0125, rel=0.05)


def test_an_open_string_is_noticed(board, chip, i2c):
    backlight = Backlight(i2c)
    board.run("10ms")
    assert not backlight.has_open_string()
    chip.inject("open", "LED2")
    board.run("10ms")
    assert backlight.has_open_string()
    assert chip.marked_off == {"LED2"}


@pytest.mark.expect_findings("mp3313.not-enabled")
def test_a_chip_that_is_off_raises(board, i2c):
    board.drive("EN", 0)
    board.run("5ms")
    with pytest.raises(OSError):
        Backlight(i2c)
