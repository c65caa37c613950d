"""Adafruit's own libraries are the independent check. Messages are those of CircuitPython's sources."""

import errno

import pytest
from pytest import approx

from ledemu.harness.standins.circuitpython import board as pins
from ledemu.harness.standins.circuitpython import busio, digitalio, pwmio

pytestmark = pytest.mark.usefixtures("host")


def test_adafruits_register_classes_drive_the_chip(chip):
    from adafruit_bus_device.i2c_device import I2CDevice
    from adafruit_register.i2c_bits import ROBits, RWBits

    class Driver:
        revision = ROBits(4, 0x00, 0)
        mode = RWBits(3, 0x11, 4)
        i2c_device = I2CDevice(pins.I2C(), 0x36)

    driver = Driver()
    assert (driver.revision, driver.mode) == (1, 3)
    driver.mode = 4
    assert chip.registers[0x11] == 0x40
    with pytest.raises(ValueError, match="No I2C device at address: 0x50"):
        I2CDevice(pins.I2C(), 0x50)


@pytest.fixture
def i2c(host):
    with busio.I2C(pins.SCL, pins.SDA) as i2c:
        assert i2c.try_lock()
        yield i2c


def test_slices_and_a_shared_buffer(i2c, wire):
    buffer = bytearray(b"\x00\x12\x00\x00\x00")
    i2c.writeto_then_readfrom(0x36, buffer, buffer, out_start=1, out_end=2, in_start=1, in_end=-2)
    i2c.readfrom_into(0x36, buffer, start=4)
    i2c.writeto(0x36, b"\xaa\x19\x80\xbb", start=1, end=3)
    assert buffer == b"\x00\x73\x6f\x00\x28"
    assert wire()[-1] == "write to 0x36: 19 80"
    assert i2c.scan() == [0x36]


def test_the_lock_is_needed_and_exclusive(i2c):
    assert not i2c.try_lock()
    i2c.unlock()
    for call in (i2c.scan, lambda: i2c.writeto(0x36, b"")):
        with pytest.raises(RuntimeError, match="Function requires lock"):
            call()


def test_errors(i2c, faults):
    with pytest.raises(OSError, match="No such device"):
        i2c.writeto(0x50, b"")
    faults.nack(2)
    with pytest.raises(OSError) as raised:
        i2c.writeto(0x36, b"\x19\x00")
    assert raised.value.errno == errno.EIO
    with pytest.raises(ValueError, match="at least length 1"):
        i2c.readfrom_into(0x36, bytearray(2), start=2)
    with pytest.raises(ValueError, match="SCL in use"):
        pins.I2C()
    i2c.deinit()
    with pytest.raises(ValueError, match="deinitialized"):
        i2c.try_lock()
    assert pins.I2C() is pins.STEMMA_I2C()


def test_a_line_that_is_held_low_looks_like_a_missing_pull_up(faults):
    faults.hold("SDA")
    with pytest.raises(RuntimeError, match="No pull up found"):
        busio.I2C(pins.SCL, pins.SDA)


def test_a_digital_pin(board):
    with digitalio.DigitalInOut(pins.D6) as pin:
        with pytest.raises(AttributeError, match="Cannot set value when direction is input"):
            pin.value = True
        pin.pull = digitalio.Pull.UP
        assert pin.value is True
        pin.direction = digitalio.Direction.OUTPUT
        assert board.level("PWM") == 0
        pin.value = True
        assert board.level("PWM") == 1
        pin.drive_mode = digitalio.DriveMode.OPEN_DRAIN
        assert pin.value is False
        pin.switch_to_output(True)
    assert board.level("PWM") == 0


def test_pwm_dims_the_chip(board, chip):
    pwm = pwmio.PWMOut(pins.D6, frequency=10_000)
    pwm.duty_cycle = 0x4000
    board.run("20ms")
    assert board.measure(chip, "1ms").mean_current == approx(0.00625, rel=0.02)
    with pytest.raises(AttributeError, match="variable_frequency"):
        pwm.frequency = 500
    with pytest.raises(ValueError, match="0-65535"):
        pwm.duty_cycle = 0x10000
