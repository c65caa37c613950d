"""python examples/rtl/test_backlight_sequencer.py [icarus|verilator]"""

import sys
from pathlib import Path

import cocotb
import pytest
from cocotb.triggers import RisingEdge, with_timeout

from ledemu.buses import I2cFaults
from ledemu.devices import MP3313
from ledemu.harness.cosim import Design, Simulation, attach, wrap

FT_OLP = 0x10


@cocotb.test()
async def dims_the_light_when_a_string_opens(dut):
    backlight = MP3313()
    link = attach(dut, backlight)
    await link.run("5ms")
    light = await link.measure(backlight, "1ms")
    assert light.mean_current == pytest.approx([12.53e-3] * 3, rel=0.01)

    backlight.inject("open", "LED2")
    await with_timeout(RisingEdge(dut.alarm), 5, "ms")
    assert int(dut.faults.value) & FT_OLP
    await link.run("1ms")
    light = await link.measure(backlight, "1ms")
    assert light.mean_current == pytest.approx([3.16e-3, 0, 3.16e-3], rel=0.01)


@cocotb.test()
async def copes_with_a_slow_bus_that_loses_a_byte(dut):
    backlight = MP3313()
    link = attach(dut, backlight)
    bus = I2cFaults(link.board)
    bus.stretch("20us")
    bus.nack(15)  # the brightness
    await link.run("1ms")
    assert backlight.registers[0x19] == 0xFF
    await link.run("1ms")
    assert backlight.registers[0x19] == 0x80


def main(simulator=None):
    design = Design(Path(__file__).with_name("backlight_sequencer.sv"))
    testbench = wrap(design, MP3313(), clocks={"clk": "8MHz"}, resets={"rst_n": 0})
    Simulation(testbench, simulator).test(__file__)


if __name__ == "__main__":
    main(*sys.argv[1:])
