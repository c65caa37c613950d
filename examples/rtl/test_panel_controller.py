"""python examples/rtl/test_panel_controller.py [icarus|verilator]"""

import sys
import tempfile
from pathlib import Path

import cocotb
import numpy as np

from ledemu.devices import MY9262
from ledemu.devices.panel import Panel
from ledemu.emulator import Board
from ledemu.harness.cosim import Design, Simulation, attach, wrap

SIZE, CHIPS = 8, 12
FRAME = 65_536 / 25e6  # seconds
IMAGE = np.fromfunction(lambda y, x, colour: (36 * x + 20 * y * colour) % 256, (SIZE, SIZE, 3), dtype=int)


def make_panel():
    return Panel(Board().add(MY9262(chips=CHIPS)), SIZE, SIZE)


@cocotb.test()
async def shows_the_image(dut):
    panel = make_panel()
    link = attach(dut, panel.board)
    await link.run("200us")
    picture = panel.start_exposure()
    await link.run(FRAME)
    picture().assert_matches(IMAGE, tolerance=0)
    assert link.wakes < 100  # for 140,000 edges


def main(simulator=None):
    panel = make_panel()
    with tempfile.TemporaryDirectory() as folder:
        frame = Path(folder, "frame.hex")
        np.savetxt(frame, panel.frames(IMAGE)[0], "%04x")
        source = Path(__file__).with_name("panel_controller.sv")
        design = Design(source, parameters={"CHIPS": CHIPS, "FRAME": frame})
        testbench = wrap(design, panel.board, clocks={"clk": "50MHz"}, resets={"rst_n": 0})
        Simulation(testbench, simulator).test(__file__)


if __name__ == "__main__":
    main(*sys.argv[1:])
