"""A chain of MY9262s on a board, driven with the datasheet's numbers and none of the product's helpers."""

import numpy as np

from ledemu.buses import ShiftController
from ledemu.devices import MY9262
from ledemu.emulator import Board, Edges

NS = 1000
RESET_CURRENT = 14 / 560 * 66 / 65
RAMP = [1000 * n + 7 for n in range(16)]


class Rig:
    def __init__(self, chips=1, *, gck="25MHz", dck="10MHz", stepping="default", **options):
        self.board = Board(stepping=stepping)
        self.chain = self.board.add(MY9262(chips=chips, **options))
        self.shift = ShiftController(self.board, dck)
        self.send, self.chips = self.shift.send, chips
        if gck:
            self.board.clock("GCK", gck)

    def command(self, word):
        words = [word] * self.chips if isinstance(word, int) else word[::-1]
        self.send([0] * self.chips, 14)
        self.send(words, 10)

    def frame(self, gray, latches=15):
        gray = np.resize(gray, (self.chips, 16))
        for n in range(latches):
            self.send(gray[::-1, (15 - n) % 16], 1)
        self.send(gray[::-1, 0], 3)

    def read(self):
        self.send([0], 4)
        return self.send([0] * self.chips, None)[::-1]

    def measure_clocks(self, clocks, period=40 * NS):
        return self.board.measure(self.chain, f"{clocks * period}ps")

    def shown(self):
        """The GCK that each output is lit for in a frame at 25 MHz, once any new frame is on."""
        self.board.run("2.7ms")
        return np.rint(self.measure_clocks(65536).on_time / 40e-9).astype(int).tolist()

    def burst(self, pulses):
        """GCK at 25 MHz, and then time for the outputs to follow."""
        self.board.clock("GCK", "25MHz", pulses=pulses)
        self.board.run_until(self.board.now + pulses * 40 * NS + 100 * NS)

    def lit(self):
        """Which outputs are on, while GCK stands still."""
        return np.flatnonzero(self.board.measure(self.chain, "1ns").duty).tolist()

    def play(self, **pins):
        """Each pin toggles at its nanoseconds, starting low, 1 µs from now."""
        self.board.run("1us")
        times = sorted({0, *(t for toggles in pins.values() for t in toggles)})
        levels = [
            sum(sum(t <= time for t in toggles) % 2 << k for k, toggles in enumerate(pins.values()))
            for time in times
        ]
        self.board.play(Edges(list(pins), np.rint(np.array(times) * NS).astype(np.int64), np.array(levels)))
        self.board.run(f"{times[-1] + 1000}ns")

    @property
    def rules(self):
        return [finding.rule for finding in self.board.findings]


def pattern(gray, segments, delta=0):
    """Whether an output is lit at each GCK of a frame, spelt out from the documented layout."""
    lit = np.zeros((segments, 65536 // segments), bool)
    bits = segments.bit_length() - 1
    for segment in range(segments):
        turn = int(f"{segment:0{bits}b}"[::-1], 2)
        width = gray // segments + (turn < gray % segments)
        lit[segment, : width + delta if width else 0] = True
    return lit.ravel()
