"""The transfers and events that are worth a row: the first, the last, and the unusual ones between."""

import itertools
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Generic, TypeVar

import numpy as np

from ....emulator.findings import Finding
from ....emulator.recording.lanes import BUSY, HIGH
from ....emulator.recording.moments import Moment
from ....emulator.time import SECOND
from ...result import Recording
from ...traffic import ECHOES, Access, Decoded, Entry, decode, instruction, without_repeats

T = TypeVar("T")

FIRST, LAST, UNUSUAL = 120, 60, 60  # rows
_OF_A_KIND = 3  # the first few are unusual
_LABELLED = 24  # transfers in one picture


class Listing(Generic[T]):
    """`rows` has a number in place of each stretch of rows that is left out."""

    def __init__(self, items: Iterable[T], kind: Callable[[T], object]) -> None:
        kept: list[tuple[int, T]] = []
        last: deque[tuple[int, T]] = deque(maxlen=LAST)
        kinds: Counter[object] = Counter()
        self.count = 0
        for number, item in enumerate(items):
            self.count += 1
            if len(kept) < FIRST + UNUSUAL:
                kinds[key := kind(item)] += 1
                if number < FIRST or kinds[key] <= _OF_A_KIND:
                    kept.append((number, item))
            last.append((number, item))
        self.rows: list[T | int] = []
        following = 0
        for number, item in sorted(dict([*kept, *last]).items()):
            self.rows += [number - following, item] if number > following else [item]
            following = number + 1


def list_events(events: Iterable[Entry]) -> Listing[Entry]:
    """An event that comes again and again is one row, with a `count`."""

    def counted(alike: Iterator[Entry]) -> Entry:
        return next(alike) | {"count": 1 + sum(1 for _ in alike)}

    told = (event for event in events if event["kind"] not in ECHOES)
    runs = itertools.groupby(told, itemgetter("device", "kind", "message"))
    return Listing((counted(alike) for _, alike in runs), itemgetter("device", "kind"))


def _kind(row: Decoded) -> object:
    """What a read returns is news; the values in a fade or a frame are not."""
    return row.entry["device"], row.action, row.pointer, row.problem, row.action == "read" and row.data


class Transfers:
    """One pass over a run's transfers, for the table and for the pictures of the findings."""

    def __init__(self, recording: Recording, findings: Sequence[Finding]) -> None:
        self.count = recording.traffic.count
        self.multi_byte: set[str] = set()  # devices
        self._trace = recording.trace
        self._devices = {device.name: device for device in self._trace.board.devices}
        self._moments = [moment for finding in findings if (moment := self._trace.moment(finding))]
        self._inside: defaultdict[int, list[Entry]] = defaultdict(list)  # by the moment's `id`
        self._under_way: dict[int, list[Decoded]] = {}
        rows = self._match(decode(self._gather(recording.traffic), self._devices))
        self.listing = Listing(without_repeats(rows, self._devices), _kind)

    def accesses(self, row: Decoded) -> list[Access]:
        return row.accesses(self._devices)

    def _gather(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        waiting, current = sorted(self._moments, key=lambda moment: -moment.start), []
        for entry in entries:
            time = round(entry["time"] * SECOND)
            while waiting and waiting[-1].start <= time:
                current.append(waiting.pop())
            current = [m for m in current if time <= m.end and len(self._inside[id(m)]) < _LABELLED]
            for moment in current:
                self._inside[id(moment)].append(entry)
            if len(entry.get("data", ())) > 1 + (not entry.get("read")):
                self.multi_byte.add(entry["device"])
            yield entry

    def _match(self, rows: Iterable[Decoded]) -> Iterator[Decoded]:
        waiting, latest = sorted(self._moments, key=lambda moment: -moment.time), {}
        for row in rows:
            while waiting and waiting[-1].time < round(row.begins * SECOND):
                self._under_way[id(waiting.pop())] = list(latest.values())
            latest[row.entry["bus"]] = row
            yield row
        self._under_way |= {id(moment): list(latest.values()) for moment in waiting}

    def at(self, moment: Moment) -> list[Decoded]:
        """The transfers that were under way, or had just ended."""

        def shown(entry: Entry) -> bool:
            if entry["clock"] not in moment.lanes or (
                "words" in entry and entry["time"] * SECOND < moment.start
            ):
                return False
            clock = moment.lanes[entry["clock"]].cut(moment.start, moment.time)
            return len(clock.times) > 1 or BUSY in clock.states or entry in self._inside[id(moment)]

        return [row for row in self._under_way[id(moment)] if shown(row.entry)]

    def labels(self, moment: Moment) -> list[tuple[int, int, str]]:
        """The start, end and meaning of each byte or word in the picture."""
        labels, began = [], {}
        for entry in self._inside[id(moment)]:
            clock, time = moment.lanes.get(entry["clock"]), round(entry["time"] * SECOND)
            if clock is None or entry["bus"] not in moment.lanes:
                continue
            rises = clock.times[1:][clock.states[1:] >= HIGH]
            if "words" in entry:
                own = rises[rises > began.get(entry["bus"], -1)][:1]
                text = instruction(self._devices[entry["device"]], entry["latch_clocks"])
                labels.append((int(np.append(own, time).min()), time, text))
                began[entry["bus"]] = time
            elif BUSY not in clock.states:
                texts = [f"0x{entry['address']:02X} {'read' if entry['read'] else 'write'}"]
                texts += [f"{byte:02X}" for byte in entry["data"][:_LABELLED]]
                texts[-1] += " NACK" * (entry["refused"] or not entry["acked"])
                own = rises[rises > time].tolist()
                labels += zip(own[::9], [*own[8::9], moment.end], texts, strict=False)
        return labels
