"""What the channels do, for the times when their names say nothing."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...emulator.time import SECOND
from .capture import Capture

_ENOUGH_ROWS = 2_000_000
_ENOUGH_LIVE = 2 * SECOND


@dataclass
class Activity:
    edges: dict[str, int]
    first: dict[str, str]  # the level at the start
    partial: bool  # only the beginning was counted

    def describe(self, channel: str) -> str:
        if not (count := self.edges[channel]):
            return f"{self.first[channel]} {'at first' if self.partial else 'throughout'}"
        return f"{count:,}{'+' if self.partial else ''} edge{'s' * (count > 1)}"

    def busiest(self, without: Collection[str]) -> list[str]:
        active = (channel for channel, count in self.edges.items() if count and channel not in without)
        return sorted(active, key=lambda channel: -self.edges[channel])


def survey(capture: Capture, channels: Sequence[str]) -> Activity:
    result = Activity(dict.fromkeys(channels, 0), {}, partial=False)
    for group in [channels] if capture.timed else [[channel] for channel in channels]:  # one bus at a time
        _count(capture, group, result)
    return result


def _count(capture: Capture, channels: Sequence[str], result: Activity) -> None:
    rows, last = 0, None
    for edges in capture.read({channel: channel for channel in channels}):
        if rows > _ENOUGH_ROWS or (rows and capture.live and capture.end > _ENOUGH_LIVE):
            result.partial = True
            break
        if not len(edges.times):
            continue
        levels = edges.levels if edges.floating is None else edges.levels | edges.floating  # as if pulled up
        if last is None:
            last = levels[0]
            columns = {"unknown": edges.unknown, "floating": edges.floating, "high": edges.levels}
            for k, channel in enumerate(channels):
                states = (word for word, bits in columns.items() if bits is not None and bits[0] >> k & 1)
                result.first[channel] = next(states, "low")
        flips, last = levels ^ np.concatenate(([last], levels[:-1])), levels[-1]
        for k, channel in enumerate(channels):
            result.edges[channel] += int(np.count_nonzero(flips >> k & 1))
        rows += len(levels)


def are_one_signal(capture: Capture, channels: Sequence[str]) -> bool:
    """Whether `channels` agree wherever they are known, as one net does in each scope it passes through."""
    for edges in capture.read({channel: channel for channel in channels}):
        high = edges.levels if edges.floating is None else edges.levels | edges.floating
        low = ~(high if edges.unknown is None else high | edges.unknown) & (1 << len(channels)) - 1
        if np.any((high != 0) & (low != 0)):
            return False
    return True
