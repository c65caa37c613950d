"""Plays a capture onto the board. The recorded wires are the truth, and the chips follow them."""

import importlib
import importlib.util
import itertools
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from ..buses.i2c import I2cMonitor
from ..emulator.board import Board
from ..emulator.errors import InputError
from ..emulator.findings import Rule
from ..emulator.stimulus import Edges, Words
from ..emulator.time import SECOND
from .bench import Bench
from .captures import Capture, match_channels
from .session import Session

_EDGES_KEPT = 513  # of each clock or PWM, to tell its last rate
_OPENING_ROWS = 1 << 19  # how far to look ahead for signs of what came before the capture
_OPENING_LIVE = SECOND // 4

CUT_OFF = Rule(
    "capture.cut-off",
    "warning",
    "The capture's file ends before it should.",
    "The capture is cut off, and was replayed up to the cut: {subject}.",
    fix="Save or copy it again to have the rest judged.",
    source="{datasheet}",
)


class _Recording:
    """What a finding about the file itself is filed under."""

    name = "capture"
    datasheet = "ledemu"


def choose_channels(
    bench: Bench, capture: Capture, mapping: Mapping[str, str], clocked: Collection[str] = ()
) -> dict[str, str]:
    """The channel for each net that the capture carries. `clocked` nets get a clock of their own instead."""
    inputs = [(d, d.nets[pin.name], pin) for d in bench.board.devices for pin in d.pins if pin.reads]
    pins = {net: (pin.name, *pin.aliases) for _, net, pin in inputs if net not in clocked}
    supplied = {*clocked, *bench.levels, *bench.stepped_nets()}
    vital = (net for _, net, pin in inputs if pin.ready is None and not pin.may_float)
    needed = list(dict.fromkeys(net for net in vital if net not in supplied))
    notes = list(capture.notes)
    found = match_channels(capture, pins, mapping, ())
    # A capture of the other pins alone is whole if the user says so, or if it has nothing else in it.
    if found and found.keys().isdisjoint(needed) and (mapping or len(found) == len(capture.channels)):
        return found
    capture.notes[:] = notes
    likeliest = [*(net for d, net, pin in inputs if pin.name in d.waves and net in pins), *pins][:1]
    try:
        return match_channels(capture, pins, mapping, needed or ([] if found else likeliest))
    except InputError as error:
        clocks = [net for d, net, pin in inputs if pin.name in d.waves and net in needed and net not in found]
        hint = (
            f"\nIf {clocks[0]} was not captured, give its rate: --clock {clocks[0]}=30MHz" if clocks else ""
        )
        raise InputError(f"{error}{hint}") from None


def replay(
    session: Session, capture: Capture, channels: Mapping[str, str], *, from_reset: bool = False
) -> None:
    """`from_reset` says that the chips were fresh when the capture began, so that nothing is assumed."""
    board = session.board
    board.wiring.tolerance = capture.resolution if capture.timed else SECOND
    periodic = {d.nets[pin] for d in board.devices for pin in d.waves}
    last_edges = {net: _LastEdges() for net in channels if net in periodic}
    if renamed := [
        f"{net} is {channel}" for net, channel in channels.items() if net.lower() != channel.lower()
    ]:
        capture.note(f"In the capture, {', '.join(renamed)}.")
    session.start(carried=channels)
    board.wiring.excused = sum(board.nets.bit(net) for net in channels)
    chunks = capture.read(channels)
    try:
        opening = _begin(session, capture, _opening(capture, chunks), from_reset)
        for edges in itertools.chain([opening], chunks):
            if len(edges.times):
                _end_excuses(board, edges)
                board.play(edges, start=0, recorded=True)
                board.run_until(int(edges.times[-1]))
                for net, history in last_edges.items():
                    history.extend(edges.times, edges.levels >> list(edges.nets).index(net) & 1)
            if capture.live:  # the chips' timers run while the wires rest
                board.run_until(capture.end)
        board.run_until(max(capture.end, board.now))
    finally:
        session.notes[:0] = capture.notes
    for net, history in last_edges.items():
        history.carry_on(board, net, capture.resolution)
    _judge_ending(session, capture)


def _opening(capture: Capture, chunks: Iterator[Edges]) -> Edges:
    """The first of `chunks`, as one."""
    taken, rows = [], 0
    for edges in chunks:
        taken.append(edges)
        rows += len(edges.times)
        if rows >= _OPENING_ROWS or (capture.live and (capture.end > _OPENING_LIVE or capture.waiting)):
            break

    def joined(name: str) -> Words | None:
        columns = [(getattr(edges, name), edges.times) for edges in taken]
        if all(column is None for column, _ in columns):
            return None
        return np.concatenate(
            [np.zeros_like(times) if column is None else column for column, times in columns]
        )

    times, levels = np.concatenate([e.times for e in taken]), np.concatenate([e.levels for e in taken])
    return Edges(taken[0].nets, times, levels, joined("floating"), joined("unknown"))


def _begin(session: Session, capture: Capture, opening: Edges, from_reset: bool) -> Edges:
    """Bring the chips to where they stood when the capture began. Returns what is to be played of it.

    What a chip may have been through before is its own affair: its package's `history.join_late` says.
    """
    board, bench = session.board, session.bench
    first = [None if column is None else column[:1] for column in (opening.floating, opening.unknown)]
    board.play(Edges(opening.nets, opening.times[:1], opening.levels[:1], *first), start=0, recorded=True)
    for device in board.devices if from_reset else ():
        device.preset(device.registers)  # now they are known, and a read that differs is a finding
    bench.load_registers()
    for device in () if from_reset or capture.from_reset else board.devices:
        history = f"{type(device).__module__.rpartition('.')[0]}.history"
        if history.startswith("ledemu.") and importlib.util.find_spec(history):
            opening, notes = importlib.import_module(history).join_late(
                device, opening, device in bench.registers
            )
            session.notes += notes
    return opening


def _judge_ending(session: Session, capture: Capture) -> None:
    board = session.board
    busy = any(isinstance(part, I2cMonitor) and part.state.receiver.busy for part in board.wiring.parts)
    # A last line with no end may be whole. In the middle of a transfer, it is not.
    if cause := capture.cut_off or (busy and capture.unended and "it stops in the middle of a line"):
        board.journal.report(CUT_OFF, _Recording(), board.now, cause)  # pyright: ignore[reportArgumentType]
    elif busy:
        session.notes.append("The capture ends in the middle of an I2C transfer.")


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
