"""A logic analyser on every net: the latest changes in full, and an overview of the whole run."""

from collections import deque
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..nets import Net
from ..scheduler import HISTORY, Change
from ..state import point
from ..stimulus import Words
from ..wave import Wave
from .lanes import BUSY, FLOATING, HIGH, LOW, Lane, joined, wave_lane

if TYPE_CHECKING:
    from ..board import Board

OVERVIEW = 800  # steps across the whole run
WAVES_KEPT = 4096  # changes of a net's wave; a quarter of this makes a lap
_BLUR = 16  # more edges than this within one step are not looked at


class Pins:
    """The scheduler has one ring, so a board's second analyser is given the first as its `sibling`."""

    def __init__(self, board: "Board", sibling: "Pins | None") -> None:
        self.start = self._summarised = board.now
        self.overview: dict[str, Lane] = {}
        self._board, self._wires = board, board.wiring.wires
        self._ring: NDArray[Any] = sibling._ring if sibling else np.zeros(HISTORY, np.dtype(Change))
        point(self._wires.history, self._ring)
        self._first = self._seen = self._wires.changes
        self._opening = np.array([(board.now, self._wires.low, self._wires.high)], self._ring.dtype)
        self._waves: dict[str, deque[tuple[int, Wave | None]]] = {}
        self._new_waves = 0
        self.note_waves()

    def close(self, *, last: bool) -> None:
        if last:
            self._wires.history.length = 0
        self._ring = self._ring[:0].copy()

    def note_waves(self) -> bool:
        """True if so many have changed that it is time to `summarise`."""
        for net in self._board.nets:
            waves = self._waves.get(net.name)
            if net.wave is not (waves[-1][1] if waves else None):
                waves = self._waves.setdefault(net.name, deque(maxlen=WAVES_KEPT))
                waves.append((self._board.now, net.wave))
                self._new_waves += 1
        return self._new_waves >= WAVES_KEPT // 4

    def changes(self, since: int = 0) -> NDArray[Any]:
        """Those that are still held, oldest first, from the `since`th of the board on."""
        count = self._wires.changes
        first = max(count - HISTORY, self._first, since)
        head = self._ring[first % HISTORY :][: count - first]
        opening = self._opening[: first == self._first]
        return np.concatenate([opening, head, self._ring[: count - first - len(head)]])

    def held_since(self, changes: NDArray[Any]) -> int:
        forgotten = [waves[0][0] for waves in self._waves.values() if len(waves) == WAVES_KEPT]
        return max([int(changes["time"][0]), *forgotten])

    def summarise(self) -> None:
        """Add what has happened since the last call to the overview."""
        now, changes = self._board.now, self.changes(self._seen - 1)
        resolution = (now - self.start) // OVERVIEW + 1
        moves, brief = _moves(changes), now - self._summarised < resolution
        for net in self._board.nets:
            before = self.overview.get(net.name) or Lane.of([self.start], [FLOATING], self._summarised)
            moved = moves & net.bit != 0
            if brief and np.count_nonzero(moved) > _BLUR:  # the usual case in a long, busy run
                latest = Lane.of([self._summarised, now], [BUSY, _states(changes[-1:], net)[0]], now)
            else:
                own = changes[np.append(0, np.flatnonzero(moved) + 1)]
                latest = self.lane(net, own, self._summarised, now, resolution)
            self.overview[net.name] = joined([before, latest]).blurred(resolution)
        self._summarised, self._seen, self._new_waves = now, self._wires.changes, 0

    def lane(self, net: Net, changes: NDArray[Any], start: int, end: int, resolution: int) -> Lane:
        driven = Lane.of(changes["time"], _states(changes, net), end)
        waves = [(start, None), *self._waves.get(net.name, ())]
        pieces = [driven.cut(start, start)]
        for (began, wave), (ended, _) in zip(waves, [*waves[1:], (end + 1, None)], strict=True):
            if began <= end and ended > max(began, start):
                span = max(began, start), min(ended, end)
                pieces.append(wave_lane(wave, *span, resolution) if wave else driven.cut(*span))
        return joined(pieces).blurred(resolution)

    def period(self, nets: Iterable[Net], time: int) -> int:
        """Of the slowest wave that ran on `nets` at `time`, or 0."""
        begun = ([wave for began, wave in self._waves.get(net.name, ()) if began <= time] for net in nets)
        return max((waves[-1].clock.whole for waves in begun if waves and waves[-1]), default=0)


def edge_times(changes: NDArray[Any], nets: Iterable[Net]) -> Words:
    return np.unique(changes["time"][1:][_moves(changes) & sum(net.bit for net in nets) != 0])


def _states(changes: NDArray[Any], net: Net) -> Words:
    return np.where(changes["low"] & net.bit, LOW, 0) + np.where(changes["high"] & net.bit, HIGH, 0)


def _moves(changes: NDArray[Any]) -> Words:
    """The nets that each change but the first has moved."""
    low: Any = changes["low"]
    high: Any = changes["high"]
    return (low[1:] ^ low[:-1]) | (high[1:] ^ high[:-1])
