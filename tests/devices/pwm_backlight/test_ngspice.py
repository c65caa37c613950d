import re

from pytest import approx

from backlights import delay, lit
from ledemu.devices import MP3387L
from support import ROOT, output_of, tool


def test_boost_stage_agrees_with_ngspice_through_an_open_string():
    printed = output_of(tool("ngspice", "ngspice"), "-b", "-n", ROOT / "benchmarks" / "open_string.cir")
    spice = {name: float(value) for name, value in re.findall(r"^(\w+) += +(\S+)", printed, re.MULTILINE)}
    board, chip = lit(MP3387L(ovp="35.08V"), settle="1.2ms", MIX=0)
    assert (chip.vout, chip.inductor_peak) == approx((spice["vout"], spice["peak"]), rel=0.05)
    chip.inject("open", "LED1")
    board.run("0.6ms")
    assert delay(board, "injection", "over-voltage") == approx(spice["tripped"] - 1.2e-3, rel=0.15)
    assert (chip.vout, chip.inductor_peak) == approx((spice["vout_after"], spice["peak_after"]), rel=0.05)
