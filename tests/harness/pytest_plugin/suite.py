"""A user's suite, with passes and failures of every kind. test_verdicts.py runs it."""

import contextlib
import time
import unittest

import pytest

from ledemu.buses import I2cController, I2cFaults, PwmSource, ShiftController
from ledemu.devices import MP3313, MP3386, MY9262
from ledemu.devices.my9262 import Driver
from ledemu.emulator import Board
from ledemu.harness.standins import Host, install

RESERVED_CODE = [0x11, 0x70]
READ_ONLY = [0x00, 0x55]


@pytest.fixture
def i2c(board):
    board.add(MP3313())
    board.drive("EN", 1)
    return I2cController(board, "400kHz")


def test_clean(board, i2c):
    i2c.write(0x36, [0x11, 0x80])
    board.run("5ms")
    board.devices[0].inject("open", "LED1")
    I2cFaults(board).stretch("1us")
    board.run("10ms")
    i2c.write_read(0x36, [0x1F], 1)


@pytest.mark.parametrize("name", ["a/../<b> c", "a/../<b>+c"])
def test_error(board, i2c, name):
    i2c.write(0x36, RESERVED_CODE)
    board.run("1ms")


def test_errors_swallowed(i2c):
    with contextlib.suppress(OSError):
        i2c.write(0x50, [0])


def test_warning(i2c):
    i2c.write(0x36, READ_ONLY)


@pytest.mark.ledemu(strict=True)
def test_strict(i2c):
    i2c.write(0x36, READ_ONLY)


@pytest.mark.expect_findings("mp3313.reserved-code")
def test_expected(i2c):
    i2c.write(0x36, RESERVED_CODE)


@pytest.mark.expect_findings("mp3313.reserved-code")
def test_expected_but_absent(i2c):
    pass


@pytest.mark.expect_findings("mp3313.read-only")
def test_expected_and_another(i2c):
    i2c.write(0x36, READ_ONLY)
    i2c.write(0x36, RESERVED_CODE)


@pytest.mark.allow_findings(["mp3313.reserved-code", "i2c.clock-rate"])
def test_allowed(i2c):
    i2c.write(0x36, RESERVED_CODE)


@pytest.mark.expect_findings("mp3313.reserved-cod")
def test_misspelt_rule(i2c):
    pass


@pytest.mark.ledemu(stric=True)
def test_misspelt_option(board):
    pass


@pytest.mark.xfail(strict=True)
def test_known_to_fail(i2c):
    i2c.write(0x36, RESERVED_CODE)


def test_skipped(i2c):
    i2c.write(0x36, RESERVED_CODE)
    pytest.skip()


def test_assertion(board, i2c):
    i2c.write(0x36, READ_ONLY)
    PwmSource(board).set("1kHz", duty=0.25)
    board.run("10ms")
    assert board.time == 0


@pytest.fixture
def broken_driver(i2c):
    i2c.write(0x50, [0])


def test_setup(broken_driver):
    pass


@pytest.fixture
def careless_driver(i2c):
    yield
    i2c.write(0x36, RESERVED_CODE)


def test_teardown(careless_driver):
    pass


def test_asked_for_late(request):
    request.getfixturevalue("i2c").write(0x36, RESERVED_CODE)


def test_long_and_fast(board):
    board.add(MY9262(chips=64))
    board.clock("GCK", "25MHz")
    driver = Driver(ShiftController(board, "10MHz"), 64)
    for gray in range(6):
        driver.write_frame(gray)
        board.run("100ms")
    pytest.fail("so that it is kept")


@pytest.mark.ledemu(bench="bench.toml")
def test_bench(board):
    assert board.stepping == "every-clock" and board.level("EN") == 1


@pytest.mark.corners("min", "max", seeds=[7])
def test_corners(board, corner):
    assert board.add(MP3313()).corner == corner != "typ"
    assert MP3313(corner="typ").corner == "typ"


@pytest.mark.corners(seeds=2)
@pytest.mark.parametrize("vin", ["3V"])
def test_corners_with_a_board_of_its_own(corner, vin):
    assert Board().add(MP3313(vin=vin)).corner == corner


@pytest.mark.corners("max")
def test_corner_not_used(board):
    board.add(MP3313(corner="typ"))


@pytest.mark.parametrize("corner", ["top left"])
def test_after_the_corners(board, corner):
    assert board.add(MP3386(dimming="direct")).corner == "typ"
    board.drive("PWMI", 1)
    board.drive("EN", 1)


@pytest.fixture
def host(board):
    with Host(board) as host:
        yield host


def test_failing_timer(i2c, host):
    import machine

    machine.Timer(period=1, callback=lambda _: machine.I2C(0).writeto(0x50, b""))
    host.after("3ms", lambda: 1 / 0)
    time.sleep(1)


def test_installed_for_good(board):
    install()
    from machine import Pin

    def wait(sleep=time.sleep):
        sleep(0.01)

    began = time.monotonic()
    wait()
    assert time.monotonic() - began >= 0.01 and board.time == 0
    with Host(board, pins={1: None}):
        wait()
        assert board.time == 0.01 and Pin(1, Pin.OUT, value=1)()


class Case(unittest.TestCase):
    @pytest.fixture(autouse=True)
    def bus(self, i2c):
        self.i2c = i2c

    def test_unittest(self):
        self.i2c.write(0x36, RESERVED_CODE)
        self.assertEqual(1, 2)


class TestWithItsOwnBoard:
    @pytest.fixture
    def board(self):
        return "chess"

    def test_is_left_alone(self, board):
        assert board == "chess"
