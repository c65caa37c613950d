"""`pytest examples/python/test_faulty_drivers.py`: each driver with one mistake. All three tests fail."""

import pytest

from ledemu.devices import MP3313, MPQ3387L
from ledemu.harness.standins import Host


def test_mode_copied_from_another_chip(board):
    board.add(MP3313())
    board.drive("EN", 1)
    with Host(board):
        from linux_backlight import Backlight

        Backlight.mode = 0x10
        Backlight().fade_in(seconds=0.1)


@pytest.mark.ledemu(strict=True)
def test_pwm_too_fast(board):
    board.add(MPQ3387L())
    with Host(board, pins={16: "PWMI", 17: "EN", 18: "FAULT"}) as host:
        from pico_backlight import Backlight

        Backlight.frequency = 50_000
        host.run(Backlight().breathe, "20ms")


def test_en_left_low(board):
    board.add(MP3313())
    with Host(board, pins={"D5": "EN"}):
        from feather_backlight import Backlight

        Backlight.reset = lambda self: self.enable.switch_to_output()
        Backlight()
