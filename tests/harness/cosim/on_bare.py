"""cocotb tests of designs/bare.sv, which has no testbench. test_attach.py runs them."""

import cocotb
import pytest
from cocotb.triggers import Timer
from cocotbext.i2c import I2cMaster

from ledemu.devices import MP3313
from ledemu.emulator import InputError
from ledemu.harness.cosim import attach


class Heard:
    """One bit of the design's `heard`, as cocotbext-i2c wants a signal."""

    def __init__(self, dut, bit):
        self.dut, self.bit, self._path = dut, bit, "heard"

    @property
    def value(self):
        return self.dut.heard.value[self.bit]


@cocotb.test()
@cocotb.parametrize(
    (("bit", "scl", "sda"), [(0, "a_scl", "a_sda"), (1, "b_scl_t", "b_sda_t"), (2, "c_scl_oe", "c_sda_oe")])
)
async def every_kind_of_open_drain_works(dut, bit, scl, sda):
    backlight = MP3313()
    dut.rst_n.value, dut.scl_level.value = 0, 1
    if sda == "a_sda" and "verilator" in cocotb.SIM_NAME.lower():
        with pytest.raises(InputError, match="testbench, with `wrap`"):
            attach(dut, backlight, map={"SCL": scl, "SDA": sda})
        return
    attach(dut, backlight, map={"SCL": scl, "SDA": sda}, strict=True)
    await Timer(1, "us")
    i2c = I2cMaster(sda=Heard(dut, bit), sda_o=dut.sda_level, scl=dut.scl_level, speed=800e3)
    await Timer(1, "us")
    dut.rst_n.value = 1
    await Timer(1, "us")
    await i2c.write(0x36, [0x19, 0x5A])
    await i2c.write(0x36, [0x17])
    assert await i2c.read(0x36, 3) == bytes([0x50, 0x07, 0x5A])
    await i2c.send_stop()


@cocotb.test()
async def a_doubtful_name_is_asked_about(dut):
    with pytest.raises(InputError, match="SCL may be"):
        attach(dut, MP3313())
