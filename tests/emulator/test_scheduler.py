from typing import Annotated

import pytest

from ledemu.emulator import Board, InputError
from ledemu.emulator.kernel import entry
from ledemu.emulator.part import Part, Pin
from ledemu.emulator.port import Port
from ledemu.emulator.state import Struct
from ledemu.emulator.time import NEVER


class Gate(Struct):
    port: Port
    table: Annotated[list[int], 1]
    row: int


@entry("an inverter")
def invert(s: Gate, now: int, levels: int) -> int:
    s.port.low, s.port.high = (-1, 0) if levels else (0, -1)
    return NEVER + s.table[s.row]


class Inverter(Part):
    serve = invert
    pins = (Pin("A"), Pin("Y", "output"))


def test_a_change_ripples_through_parts_in_one_instant():
    board = Board()
    for n in reversed(range(5)):
        board.add(Inverter(Gate(), f"gate {n}", {"A": f"N{n}", "Y": f"N{n + 1}"}))
    for level in (0, 1, 0):
        board.drive("N0", level)
        assert (board.level("N5"), board.now) == (1 - level, 0)


def test_the_suite_runs_with_bounds_checks():
    gate = Gate(row=1)
    with pytest.raises(RuntimeError, match="a kernel failed"):
        Board().add(Inverter(gate, "gate"))


def test_a_loop_with_no_delay_is_refused_and_does_not_hang():
    with pytest.raises(InputError, match="never come to rest"):
        Board().add(Inverter(Gate(), "ring", {"A": "N", "Y": "N"}))
