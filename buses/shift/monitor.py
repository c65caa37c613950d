"""A passive monitor: it lists the words on DI, each with the clocks that LAT covered."""

from collections.abc import Callable
from dataclasses import dataclass

from ...emulator.board import Board
from ...emulator.findings import Logged
from ...emulator.kernel import entry
from ...emulator.part import Part, Pin
from ...emulator.port import Port, emit
from ...emulator.state import Struct
from ...emulator.time import NEVER, seconds
from .receiver import CLOCK, LATCH, Receiver, connect_receiver, receive
from .target import WORD

_BITS, _END = 1, 2  # codes in the monitor's log
_BATCH = 48  # bits to a line
LONGEST = 1 << 20  # bits kept of one transfer: the last ones, which are those that a chain would hold


@dataclass(frozen=True, slots=True)
class Transfer:
    """All that was clocked in up to a fall of LAT."""

    time: float  # seconds, of that fall
    clocks: int
    latch_clocks: int
    words: list[int]  # as the chips see them: counted back from the last clock, so the first may be short

    def __str__(self) -> str:
        shown = [f"{word:04X}" for word in self.words]
        shown = shown if len(shown) <= 8 else [*shown[:6], "…", shown[-1]]
        return " ".join([f"{self.clocks} clocks, {self.latch_clocks} under LAT:", *shown]).rstrip(":")


class Listener(Struct):
    port: Port
    receiver: Receiver
    bits: int
    count: int


@entry("the shift monitor")
def serve(s: Listener, now: int, levels: int) -> int:
    r = s.receiver
    seen = receive(r, s.port, now, levels)
    if seen & LATCH or s.count == _BATCH:
        emit(s.port, _BITS, now, s.bits, s.count)
        s.bits = s.count = 0
    if seen & LATCH:
        emit(s.port, _END, now, r.word_clocks, r.latch_clocks)
    if seen & CLOCK:
        s.bits, s.count = s.bits << 1 | int(r.di.level), s.count + 1
    return NEVER


class ShiftMonitor(Part):
    """Keeps `transfers`; or, so that memory stays flat, hands each to `on_transfer`."""

    serve = serve
    pins = (Pin("DI"), Pin("DCK"), Pin("LAT"))
    state: Listener

    def __init__(
        self,
        board: Board,
        *,
        di: str = "DI",
        dck: str = "DCK",
        lat: str = "LAT",
        on_transfer: Callable[[Transfer], None] | None = None,
    ) -> None:
        super().__init__(Listener(), "shift bus", {"DI": di, "DCK": dck, "LAT": lat})
        self.transfers: list[Transfer] = []
        self._on_transfer = on_transfer or self.transfers.append
        self._batches: list[str] = []
        board.add(self)

    def connect(self) -> None:
        connect_receiver(self.state.receiver, self)

    def receive(self, line: Logged) -> None:
        if line.code == _BITS and line.b:
            self._batches.append(f"{line.a:0{line.b}b}")
            if len(self._batches) * _BATCH > 4 * LONGEST:
                del self._batches[: len(self._batches) // 2]
        elif line.code == _END:
            bits = "".join(self._batches)[-LONGEST:]
            words = [int(bits[max(end - WORD, 0) : end], 2) for end in range(len(bits), 0, -WORD)]
            self._batches.clear()
            self._on_transfer(Transfer(seconds(line.time), line.a, line.b, words[::-1]))
