"""The PWM-dimmed backlight drivers against the real chips, and against ngspice."""

import re
import subprocess
from pathlib import Path
from time import perf_counter

import numpy as np
from measure import Row, best_time

from ledemu.buses import PwmSource
from ledemu.devices import MP3386, MP3387L
from ledemu.emulator import Board

FULL = 1210 / 60.4e3
OPENS, ENDS = 1.2e-3, 1.8e-3  # as in the netlist


def emulated_seconds_a_second(chip, frequency, duty, stepping, seconds):
    board = Board(stepping)
    board.add(chip)
    PwmSource(board).set(frequency, duty)
    board.drive("EN", 1)
    board.run("100ms")

    def run():
        assert np.allclose(board.measure(chip, seconds).mean_current, duty * FULL, rtol=5e-3)

    speed = seconds / best_time(run)
    assert not board.findings
    return speed


def open_string():
    """From an empty board: VOUT, the inductor's peak, and the time from the fault to over-voltage."""
    board = Board()
    chip = board.add(MP3387L(ovp="35.08V"))
    for net, level in (("MIX", 0), ("PWMI", 1), ("EN", 1)):
        board.drive(net, level)
    board.run(OPENS)
    steady = chip.vout, chip.inductor_peak
    chip.inject("open", "LED1")
    board.run(ENDS - OPENS)
    return *steady, next(event.time for event in board.events if event.kind == "over-voltage") - OPENS


def open_string_in_ngspice():
    command = ["ngspice", "-b", "-n", Path(__file__).with_name("open_string.cir")]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = {name: float(value) for name, value in re.findall(r"^(\w+) += +(\S+)", printed, re.MULTILINE)}
    return found["vout"], found["peak"], found["tripped"] - OPENS


def rows():
    began = perf_counter()
    spice = open_string_in_ngspice()
    theirs = perf_counter() - began
    assert np.allclose(open_string(), spice, rtol=[0.05, 0.05, 0.15], atol=0)
    ours = best_time(open_string, repeats=10)
    yield Row("a backlight through an open-string fault", 1 / ours, "ngspice", 1 / theirs, "runs/s", 1000)
    for work, chip, frequency, duty in (
        ("MP3386, direct dimming", MP3386(), "2kHz", 0.5),
        ("MP3386, filtered dimming", MP3386(dimming="filtered"), "20kHz", 0.5),
        ("MP3387L, mixed dimming, chopped", MP3387L(), "20kHz", 0.1),
    ):
        speed = emulated_seconds_a_second(chip, frequency, duty, "every-clock", 2)
        yield Row(f"{work}, every clock at 1.25 MHz", speed, "the real chip", 1, "s/s", 5)
    speed = emulated_seconds_a_second(MP3387L(), "20kHz", 0.5, "default", 600)
    yield Row("MP3387L, mixed dimming, analog, settled", speed, "the real chip", 1, "s/s", 1000)
