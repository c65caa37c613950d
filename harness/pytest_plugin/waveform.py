"""A flight recorder. Streaming a VCD would make every test pay for each edge of each clock, pass or fail."""

import itertools
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...emulator.nets import Net
from ...emulator.part import Part
from ...emulator.recording import Trace
from ...emulator.recording.lanes import HIGH, LOW, UNKNOWN, Lane, joined
from ...emulator.recording.pins import Pins
from ...emulator.time import edge_time, show_time
from ...emulator.trace import Observer, VcdTracer
from ...emulator.wave import Wave, rises_until

SAMPLES_KEPT = 100_000  # of each device's signals
PULSES_KEPT = 20_000  # at each end of a net's clocks


class Waveform(Pins, Observer):
    """Shares the history of the nets with `trace`, and is given the samples that it asks the devices for."""

    def __init__(self, trace: Trace) -> None:
        super().__init__(trace.board, trace.pins)
        self._samples: dict[Part, list[NDArray[Any]]] = {}
        self._unsorted = 0
        self._sampled_since = self._end = self.start
        trace.board.observers.append(self)

    def rewired(self) -> None:
        self.note_waves()

    def sampled(self, device: Part, lines: NDArray[Any]) -> None:
        self._samples.setdefault(device, []).append(lines)
        self._unsorted += len(lines) + 16
        if self._unsorted > SAMPLES_KEPT:
            self._forget_samples()

    def _forget_samples(self) -> None:
        """All but the latest, and the value that each signal had before those."""
        self._unsorted = 0
        for batches in self._samples.values():
            lines = np.concatenate(batches)
            old, new = lines[:-SAMPLES_KEPT][::-1], lines[-SAMPLES_KEPT:]
            batches[:] = old[np.unique(old["a"], return_index=True)[1]], new
            if len(old):
                self._sampled_since = max(self._sampled_since, int(new["time"][0]))

    def stop(self) -> None:
        self._board.observers.remove(self)
        self._end, self._changes, self._nets = self._board.now, self.changes(), list(self._board.nets)

    def write(self, file: IO[str]) -> list[str]:
        """Returns a sentence about each thing that is left out."""
        start, end = max(self.held_since(self._changes), self._sampled_since), self._end
        notes = [f"The waveform begins at {show_time(start)}."] if start > self.start else []
        rows: list[tuple[int, Any, int, Any]] = []
        for net in self._nets:
            if gap := self._gap(net, start, end):
                notes.append(
                    f"The clock on {net.name} is shown as x from {' to '.join(map(show_time, gap))}."
                )
                head, tail = (
                    self.lane(net, self._changes, *span, 0) for span in ((start, gap[0]), (gap[1], end))
                )
                lane = joined([head, Lane.of([gap[0]], [UNKNOWN], gap[1]), tail])
            else:
                lane = self.lane(net, self._changes, start, end, 0)
            rows += [(time, None, net.bit, state) for time, _, state in lane.spans()]
        for device, batches in self._samples.items():
            lines = np.concatenate(batches)[["time", "a", "x"]].tolist()
            rows += [(max(time, start), device, signal, value) for time, signal, value in lines]
        devices = [device for device in self._board.devices if device in self._samples]
        tracer, low, high = VcdTracer(file, self._nets, devices, start), 0, 0
        for time, device, which, value in sorted(rows, key=lambda row: row[0]):
            if device:
                tracer.signal_changed(time, device, which, value)
            else:
                low, high = (
                    low & ~which | which * bool(value & LOW),
                    high & ~which | which * bool(value & HIGH),
                )
                tracer.nets_changed(time, low, high)
        tracer.close(end)
        return notes

    def _gap(self, net: Net, start: int, end: int) -> tuple[int, int] | None:
        """The middle of a net's clocks, if they have too many pulses to write."""
        runs = list(_runs([*self._waves.get(net.name, ()), (end, None)], start))
        if sum(pulses for *_, pulses in runs) <= 2 * PULSES_KEPT:
            return None
        return _after_pulses(runs), _after_pulses(
            (ended, began, pulses) for began, ended, pulses in runs[::-1]
        )


def _runs(waves: list[tuple[int, Wave | None]], start: int) -> Iterator[tuple[int, int, int]]:
    """From when to when each wave ran, and its number of pulses."""
    for (began, wave), (ended, _) in itertools.pairwise(waves):
        if wave and ended > start:
            began, last = max(began, start), rises_until(wave, ended)
            yield began, min(ended, edge_time(wave.clock, last)), last - rises_until(wave, began)


def _after_pulses(runs: Iterable[tuple[int, int, int]]) -> int:
    left = PULSES_KEPT
    for began, ended, pulses in runs:
        if pulses >= left:
            return began + (ended - began) * left // pulses
        left -= pulses
    raise AssertionError("the runs have more pulses than are kept")
