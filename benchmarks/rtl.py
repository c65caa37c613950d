"""The emulator against RTL simulators doing the same work, and what co-simulation adds to a simulator."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from backlight import lit_backlight
from measure import Row, best_time
from panel import GCK, emulated_seconds_a_second

from ledemu.buses import I2cController
from ledemu.devices import MP3313, MY9262
from ledemu.harness.cosim import Design, Simulation, verilator, wrap

PEERS = Path(__file__).parent / "peers"
RTL = Path(__file__).parent.parent / "examples" / "rtl"
CHIPS, FRAMES = 64, 6


def timed(simulation, test, folder):
    """What a cocotb test of timed_tests.py found: its time, and a result."""
    report = folder / "report.json"
    outcomes = simulation.run("timed_tests", [test], {"REPORT": str(report)}, quiet=True)
    assert outcomes == {test: None}, outcomes
    return json.loads(report.read_text())


def verilated_chain(folder):
    """Seconds of the chips a second, under Verilator's best settings, with no cocotb and no event queue."""
    gray = np.random.default_rng(0)  # as in panel.py, which checks our on-times against the same values
    frames = np.array([gray.integers(0, 65536, 16 * CHIPS, np.uint16) for _ in range(FRAMES)])
    frames.tofile(folder / "frames")
    options = ["-O3", "--x-assign", "fast", "--x-initial", "fast", "--no-assert", f"-GCHIPS={CHIPS}"]
    options += ["-CFLAGS", "-march=native", "-MAKEFLAGS", "OPT_FAST=-O3", "--Mdir", folder, "-j", "2"]
    command = [verilator.program(), "--cc", "--exe", "--build", "--top-module", "my9262_chain", *options]
    sources = RTL / "my9262.sv", PEERS / "my9262_video.cpp"
    environment = os.environ | verilator.environment()
    subprocess.run([*command, *sources], env=environment, check=True, stdout=subprocess.DEVNULL)

    def run():
        with (folder / "frames").open("rb") as file:
            lit = subprocess.run(folder / "Vmy9262_chain", stdin=file, capture_output=True, check=True).stdout
        assert np.array_equal(np.frombuffer(lit, np.uint32), frames.ravel())

    return FRAMES / 60 / best_time(run, 1)


def register_writes(folder):
    """Writes a second: ours, and cocotbext-i2c's master into its memory model."""
    peer = timed(Simulation(Design(PEERS / "i2c_wires.sv"), "icarus"), "master_writes_to_memory", folder)
    writes = peer["result"]["writes"]
    board, chip = lit_backlight("default")
    i2c = I2cController(board, "400kHz")

    def write():
        for register, value in writes * 20:
            i2c.write(0x36, [register, value])

    wall = best_time(write, 30)
    assert [chip.registers[0x18], chip.registers[0x19]] == peer["result"]["registers"] and not board.findings
    return 20 * len(writes) / wall, len(writes) / peer["seconds"]


def panel_controller(simulator, folder):
    """Millions of clocks a second, with a chain of 64 attached and with nothing."""
    source, parameters = RTL / "panel_controller.sv", {"CHIPS": CHIPS}
    testbench = wrap(Design(source, parameters=parameters), MY9262(chips=CHIPS), clocks={"clk": "50MHz"})
    alone = Design([source, PEERS / "panel_alone.sv"], parameters=parameters)
    tests = {
        "panel_with_chips": Simulation(testbench, simulator),
        "panel_alone": Simulation(alone, simulator),
    }
    turns = [[timed(simulation, test, folder) for test, simulation in tests.items()] for _ in range(5)]
    assert all(ours["result"] == bare["result"] for ours, bare in turns)
    return [max(run["result"] * 50 / run["seconds"] for run in runs) for runs in zip(*turns, strict=True)]


def i2c_controller(folder):
    """Transfers a second, from a sequencer that polls without a pause."""
    source = RTL / "backlight_sequencer.sv"
    testbench = wrap(Design(source, parameters={"POLL_US": 1}), MP3313(), clocks={"clk": "8MHz"})
    ours = timed(Simulation(testbench, "icarus"), "sequencer_with_chip", folder)
    wired = Design([source, PEERS / "sequencer_wires.sv"])
    peer = timed(Simulation(wired, "icarus"), "sequencer_with_memory", folder)
    assert ours["result"] == peer["result"], (ours, peer)
    return [run["result"]["transfers"] / run["seconds"] for run in (ours, peer)]


def rows():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peer, rtl = "our SystemVerilog, Verilator -O3", verilated_chain(folder)
        work = f"{CHIPS} MY9262s, 60 frames a second, {GCK / 1e6:.0f} MHz"
        yield Row(work, emulated_seconds_a_second(CHIPS, "default", 10 * FRAMES), peer, rtl, "s/s", 200)
        ours = emulated_seconds_a_second(CHIPS, "every-clock", FRAMES)
        yield Row("the same, every clock", ours, peer, rtl, "s/s", 3)
        ours, theirs = register_writes(folder)
        yield Row("pin-level I2C register writes", ours, "cocotbext-i2c on Icarus", theirs, "/s", 150)
        for simulator in ("icarus", "verilator"):
            ours, theirs = panel_controller(simulator, folder)
            peer = f"{simulator.title()} alone"
            yield Row(f"a panel controller and {CHIPS} chips", ours, peer, theirs, "M clocks/s", 0.5)
        ours, theirs = i2c_controller(folder)
        yield Row("an I2C controller and an MP3313", ours, "cocotbext-i2c's memory", theirs, "/s", 1)
