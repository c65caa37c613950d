"""A trace: pins, light, state and events over a stretch of a run."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from ..device import Device
from ..findings import Event, Finding
from ..part import Part
from ..time import SECOND, US
from ..trace import Observer
from .lanes import Lane
from .moments import Moment, moment_of
from .pins import Pins
from .series import BINS, Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..board import Board

FIRST_STEP = 5 * US
MOMENTS_KEPT = 200
_OUTPUTS_AT_FIRST_STEP = 512  # a look costs time for each output, so a longer chain starts with wider bins


@dataclass
class Marks:
    """The events of one kind."""

    count: int = 0
    firsts: dict[int, Event] = field(default_factory=dict)  # by bin


class Trace(Observer):
    """Records from `__enter__` to `__exit__`, parts that are added meanwhile too. It changes no result."""

    def __init__(self, board: "Board") -> None:
        self.board = board
        self.start = self.end = self._lap = board.now
        self.step = FIRST_STEP  # the length of a bin
        self.series: dict[Part, Series] = {}
        self.marks: dict[tuple[str, str], Marks] = {}  # by device and kind
        self.findings: list[Finding] = []
        self._moments: dict[tuple[str, str, float], Moment | None] = {}
        self._recording = False

    def __enter__(self) -> Self:
        board = self.board
        self.pins, self._recording = Pins(board, self._sibling()), True
        board.observers.append(self)
        board.watch(self._mark)
        for device in board.devices:
            self.added(device)
        board.rewire()
        board.at(self.start, self._look_again, passive=True)
        return self

    def __exit__(self, *failure: object) -> None:
        board = self.board
        self.catch_up()
        self._recording = False
        board.observers.remove(self)
        board.journal.watchers.remove(self._mark)
        for device, series in self.series.items():
            if series.signals:
                board.wiring.probed.remove(device)
        self.pins.close(last=self._sibling() is None)
        board.wiring.update()

    def _sibling(self) -> Pins | None:
        return next((other.pins for other in self.board.observers if isinstance(other, Trace)), None)

    @property
    def edges(self) -> NDArray[np.int64]:
        """Of the bins, in picoseconds. The last bin may be short."""
        return np.append(np.arange(self.start, max(self.end, self.start + 1), self.step), self.end)

    def moment(self, finding: Finding) -> Moment | None:
        return self._moments.get(_key(finding))

    def lanes_of(self, device: Device) -> dict[str, Lane]:
        """Its nets, and those that are on no device, such as a panel's rows."""
        taken = {net for other in self.series for net in other.nets.values()}
        nets = [*device.nets.values(), *(net for net in self.pins.overview if net not in taken)]
        return {net: self.pins.overview[net] for net in nets}

    def marks_of(self, device: Device) -> dict[str, Marks]:
        return {kind: marks for (name, kind), marks in self.marks.items() if name == device.name}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw it: into `path`, whose suffix picks the format; or else in a window or a notebook."""
        from .plot import plot

        self.catch_up()
        return plot(self, path)

    def _repr_png_(self) -> bytes:
        from .plot import draw

        self.catch_up()
        return draw(self)._repr_png_()

    def catch_up(self) -> None:
        """Take in everything up to the board's present time."""
        if self._recording:
            self._look()
            for series in self.series.values():
                series.bin_samples(self.start, self.step)
            self.pins.summarise()
            self._keep_moments(self.board.now + 1)

    def added(self, part: Part) -> None:
        if isinstance(part, Device):
            series = self.series[part] = Series(part, self.board.now)
            if series.signals:
                self.board.wiring.probed.append(part)
            while self.end == self.start and self.step * _OUTPUTS_AT_FIRST_STEP < FIRST_STEP * len(
                part.outputs
            ):
                self.step *= 2

    def rewired(self) -> None:
        if self.pins.note_waves():
            self.lapped()

    def lapped(self) -> None:
        self.pins.summarise()
        self._keep_moments(self._lap)  # the newer ones wait for what follows them
        self._lap = self.board.now

    def sampled(self, device: Part, lines: NDArray[Any]) -> None:
        if (series := self.series[device]).take_samples(lines):
            series.bin_samples(self.start, self.step)

    def _look_again(self) -> None:
        if self._recording:
            self._look()
            due = self.end + self.step - (self.end - self.start) % self.step
            self.board.at(due, self._look_again, passive=True)

    def _look(self) -> None:
        self._widen_bins()  # Ctrl-C may have cut the last look short
        bin, self.end = (self.end - self.start) // self.step, self.board.now
        for series in self.series.values():
            series.look(self.end, bin, ends_bin=self.end >= self.start + (bin + 1) * self.step)
        self._widen_bins()

    def _widen_bins(self) -> None:
        while self.end >= self.start + BINS * self.step:
            for series in self.series.values():
                series.bin_samples(self.start, self.step)
                series.merge_bins()
            for marks in self.marks.values():
                marks.firsts = {k // 2: marks.firsts[k] for k in sorted(marks.firsts, reverse=True)}
            self.step *= 2

    def _mark(self, entry: Event | Finding) -> None:
        if isinstance(entry, Event):
            marks = self.marks.get(key := (entry.device, entry.kind)) or self.marks.setdefault(key, Marks())
            marks.count += 1
            marks.firsts.setdefault((round(entry.time * SECOND) - self.start) // self.step, entry)

    def _keep_moments(self, before: int) -> None:
        """Open findings count too: by the end of the run, when they stand for good, their edges are gone."""
        self.findings = [found for found in self.board.findings if round(found.time * SECOND) >= self.start]
        kept, self._moments, changes = self._moments, {}, None
        for finding in self.findings[:MOMENTS_KEPT]:
            key = _key(finding)
            if key in kept:
                self._moments[key] = kept[key]
            elif round(finding.time * SECOND) < before:
                changes = self.pins.changes() if changes is None else changes
                self._moments[key] = moment_of(finding, self.board, self.pins, changes)


def _key(finding: Finding) -> tuple[str, str, float]:
    return finding.rule, finding.device, finding.time
