"""Reads the log of ledemu_probe.sv."""

from typing import Any

import numpy as np

from ...emulator.board import Board
from ...emulator.errors import InputError, one_of
from .taps import FALL, LOW, NO_ROWS, RISE, Rows, drive_of, urgent_edges
from .terminals import terminals

LOG_LENGTH = 16_384  # entries, as in ledemu_probe.sv
_TIME_BITS = 32
_WRAP = (1 << 32) - 1  # of times, and of the count of entries
_FEW = 24  # entries: below this, plain Python beats numpy


class Probe:
    def __init__(self, handle: Any, board: Board) -> None:
        text = handle.NAMES.value  # a string to one simulator, and a vector to another
        text = text if isinstance(text, bytes) else int(text).to_bytes(len(text) // 8)
        names = text.lstrip(b"\0").decode().split(",")
        self._count = int(handle.COUNT.value)
        if len(names) != self._count:
            raise InputError(f"ledemu_probe has {self._count} nets, but its NAMES lists {len(names)}")
        known = terminals(board)
        ends = [known[one_of("net in ledemu_probe", name.strip(), known)] for name in names]
        self._bits = [board.nets.bit(end.net) for end in ends]
        self.nets = [end.net for end in ends if not end.inbound]
        self.heard = [end.net for end in ends if end.inbound or end.is_bus]
        self.triggers = [handle.attention.value_change]
        self._handle, self._lines = handle, {}
        self._columns = [  # for each net of the design's: its place, its bit, and `drive_of` as a table
            (k, self._bits[k], np.array([drive_of(chr(c % 128), end.is_bus, c > 127) for c in range(256)]))
            for k, end in enumerate(ends)
            if not end.inbound
        ]
        self._width = _TIME_BITS + 2 * self._count
        self._slots = len(handle.line) // self._width
        self._decoded: dict[str, tuple[int, int]] = {}
        self._entries: int | None = None  # read so far
        self._pulled: int | None = None
        self._ends, self._urgent = ends, urgent_edges(board, self.heard)

    def resetting(self) -> bool:
        return str(self._handle.resetting.value) != "0"

    def answer(self, pulled: int) -> None:
        handle = self._handle
        if self._pulled is None:
            handle.tests.value = int(handle.tests.value) + 1
            for mask, edge in ((handle.on_rise, RISE), (handle.on_fall, FALL)):
                mask.value = "".join("01"[bool(self._urgent.get(end.net, 0) & edge)] for end in self._ends)
        if pulled != self._pulled:
            self._pulled = pulled
            handle.answer.value = "".join("0" if pulled & bit else "1" for bit in self._bits)

    def read(self, now: int, settled: bool) -> Rows:
        entries = int(self._handle.entries.value)
        if self._entries is None:  # what is in the log is from before the chips came
            self._entries = entries
            low, high = self._decode(str(self._handle.state.value))
            return [now], [low], [high]
        count = entries - self._entries & _WRAP
        if count == 0:
            return NO_ROWS
        if count > LOG_LENGTH:
            raise InputError(
                "the design's pins oscillate with no time passing: look for a combinational loop"
            )
        text = self._text(self._entries, count)
        taken, rows = (self._few_rows if count < _FEW else self._many_rows)(text, now, now + settled)
        self._entries = self._entries + taken & _WRAP
        return rows

    def _text(self, first: int, count: int) -> str:
        """`count` entries from number `first`, a character for each bit."""
        latest, slots = str(self._handle.line.value), self._slots
        if count <= slots:
            return latest[-count * self._width :]
        whole, rest = divmod(first + count, slots)
        lines = [str(self._line(n % (LOG_LENGTH // slots)).value) for n in range(first // slots, whole)]
        return "".join([*lines, latest[(slots - rest) * self._width :]])[-count * self._width :]

    def _line(self, number: int) -> Any:
        if number not in self._lines:
            self._lines[number] = self._handle.lines[number]
        return self._lines[number]

    def _decode(self, state: str) -> tuple[int, int]:
        if state not in self._decoded:
            low = high = 0
            for k, bit, table in self._columns:
                drive = int(table[ord(state[self._count + k]) + 128 * (state[k] == "0")])
                low, high = low | bit * (drive & LOW), high | bit * (drive >> 1)
            self._decoded[state] = low, high
        return self._decoded[state]

    def _few_rows(self, text: str, now: int, end: int) -> tuple[int, Rows]:
        states, taken = {}, 0
        for start in range(0, len(text), self._width):
            time = now - (now - int(text[start : start + _TIME_BITS], 2) & _WRAP)
            if time < end:
                states[time] = self._decode(text[start + _TIME_BITS : start + self._width])
                taken += 1
        return taken, (list(states), [s[0] for s in states.values()], [s[1] for s in states.values()])

    def _many_rows(self, text: str, now: int, end: int) -> tuple[int, Rows]:
        entries = np.frombuffer(text.encode(), np.uint8).reshape(-1, self._width)
        stamps = np.packbits((entries[:, :_TIME_BITS] & 1).ravel()).view(">u4").astype(np.int64)
        times = now - (now - stamps & _WRAP)
        times = times[times < end]
        last = np.flatnonzero(np.diff(times, append=end))  # of each instant
        states = entries[:, _TIME_BITS:][last].T
        low, high = np.zeros((2, len(last)), np.int64)
        for k, bit, table in self._columns:
            drives = table[states[self._count + k] | (states[k] == ord("0")).view(np.uint8) << 7]
            low |= (drives & LOW) * bit
            high |= (drives >> 1) * bit
        return len(times), (times[last], low, high)
