"""python examples/rtl/test_pwm_dimmer.py [icarus|verilator]"""

import sys
from pathlib import Path

import cocotb
import pytest

from ledemu.devices import MP3387L
from ledemu.harness.cosim import Design, Simulation, attach, wrap

FULL_CURRENT = 1000 * 1.21 / 60.4e3


@cocotb.test()
async def light_follows_the_level(dut):
    backlight = MP3387L(rset="60.4k")
    link = attach(dut, backlight, strict=True)
    for level in (192, 128, 32):
        dut.level.value = level
        await link.run("10ms")
        light = await link.measure(backlight, "4ms")
        assert light.mean_current == pytest.approx([FULL_CURRENT * level / 256] * 6, rel=0.03)


def main(simulator=None):
    design = Design(Path(__file__).with_name("pwm_dimmer.sv"))
    testbench = wrap(design, MP3387L(), clocks={"clk": "1.024MHz"}, resets={"rst": 1})
    Simulation(testbench, simulator).test(__file__)


if __name__ == "__main__":
    main(*sys.argv[1:])
