"""Plays a capture onto the board. The recorded wires are the truth, and the chips follow them."""

from collections.abc import Mapping

import numpy as np

from ..emulator.board import Board
from ..emulator.errors import located
from ..emulator.stimulus import Edges, Words
from ..emulator.time import SECOND
from .bench import Bench
from .captures import Capture, match_channels
from .session import Session

_EDGES_KEPT = 513  # of each clock or PWM, to tell its last rate


def choose_channels(bench: Bench, capture: Capture, mapping: Mapping[str, str]) -> dict[str, str]:
    """The channel for each net that the capture carries."""
    inputs = [(d.nets[pin.name], pin) for d in bench.board.devices for pin in d.pins if pin.reads]
    pins = {net: pin.aliases for net, pin in inputs}
    needed = [net for net, pin in inputs if pin.ready is None and net not in bench.levels]
    with located(capture.name):
        found = match_channels(capture, pins, mapping, ())
        # A capture of the other pins alone is whole if the user says so, or if it has nothing else in it.
        if found and found.keys().isdisjoint(needed) and (mapping or len(found) == len(capture.channels)):
            return found
        return match_channels(capture, pins, mapping, needed or [net for net, _ in inputs if not found][:1])


def replay(session: Session, capture: Capture, channels: Mapping[str, str]) -> None:
    board = session.board
    board.wiring.tolerance = capture.resolution if capture.timed else SECOND
    periodic = {d.nets[pin] for d in board.devices for pin in d.waves}
    last_edges = {net: _LastEdges() for net in channels if net in periodic}
    session.start(carried=channels)
    board.wiring.excused = sum(board.nets.bit(net) for net in channels)
    for edges in capture.read(channels):
        _end_excuses(board, edges)
        board.play(edges, start=0, recorded=True)
        board.run_until(int(edges.times[-1]))
        for net, history in last_edges.items():
            history.extend(edges.times, edges.levels >> list(edges.nets).index(net) & 1)
    board.run_until(max(capture.end, board.now))
    for net, history in last_edges.items():
        history.carry_on(board, net, capture.resolution)
    session.notes += capture.notes
    if capture.cut_off:
        session.notes.append(f"The capture is cut off, and was replayed up to the cut: {capture.cut_off}")


def _end_excuses(board: Board, edges: Edges) -> None:
    """A simulator's signals are X or Z until its reset. That is a finding only once they have had a level."""
    undefined = np.zeros(len(edges.times), np.int64)
    for column in (edges.unknown, edges.floating):
        undefined |= 0 if column is None else column
    for k, net in enumerate(edges.nets):
        bit = board.nets.bit(net)
        if board.wiring.excused & bit and len(defined := edges.times[undefined >> k & 1 == 0]):
            board.at(int(defined[0]), lambda bit=bit: _end_excuse(board, bit))


def _end_excuse(board: Board, bit: int) -> None:
    board.wiring.excused &= ~bit
    board.rewire()


class _LastEdges:
    def __init__(self) -> None:
        self.times: Words = np.zeros(0, np.int64)
        self.level: int | None = None

    def extend(self, times: Words, levels: Words) -> None:
        changed = np.diff(levels, prepend=levels[0] if self.level is None else self.level) != 0
        self.times = np.concatenate([self.times, times[changed]])[-_EDGES_KEPT:]
        self.level = int(levels[-1])

    def carry_on(self, board: Board, net: str, resolution: int) -> None:
        """If the signal was still running as the capture ended, keep it running at its last rate."""
        times = self.times if self.level else self.times[:-1]  # now ending with a rise
        times = times[1 - len(times) % 2 :]  # and beginning with one
        if len(times) < 5:
            return
        periods, widths = np.diff(times[::2]), times[1::2] - times[:-1:2]
        # Average the last periods that differ only by the sampling, which is then no longer in the result.
        alike = (abs(periods - periods[-1]) <= 2 * resolution) & (abs(widths - widths[-1]) <= 2 * resolution)
        steady = int(np.argmin(np.append(alike[::-1], False)))
        period, width = float(periods[-steady:].mean()), float(widths[-steady:].mean())
        overdue = board.now - self.times[-1] > (width if self.level else period - width) + period / 2
        if period > 0 and not overdue and abs(periods[-2] - period) < period / 2:
            next_rise = int(times[-1] + np.ceil((board.now - times[-1] + 1) / period) * period)
            if self.level:
                board.at(int(times[-1] + width), lambda: board.drive(net, 0))
            board.at(next_rise, lambda: board.clock(net, SECOND / period, width / period))
