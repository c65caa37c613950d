"""A passive monitor: it lists the transfers to every address, and can check a mode's timing."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ...emulator.board import Board
from ...emulator.errors import one_of
from ...emulator.findings import Logged
from ...emulator.kernel import entry
from ...emulator.part import Part, Pin
from ...emulator.port import Port, emit
from ...emulator.state import Struct
from ...emulator.time import NEVER, seconds
from .receiver import RISE, START, STOP, Receiver, connect_receiver, receive
from .timing import MODES, Timing, check_timing, set_limits

_ADDRESS, _DATA, _END = range(1, 4)  # codes in the monitor's log


@dataclass(slots=True)
class Transfer:
    """One address phase, and the bytes up to the next START or STOP."""

    time: float  # seconds, of its START
    address: int
    read: bool
    acked: bool  # the address was
    data: list[int] = field(default_factory=list)
    refused: bool = False  # a byte that was written was not acknowledged

    def __str__(self) -> str:
        words = [f"{'read from' if self.read else 'write to'} 0x{self.address:02X}:"]
        words += [f"{byte:02X}" for byte in self.data]
        return " ".join(words if self.acked and not self.refused else [*words, "NACK"]).rstrip(":")


class Listener(Struct):
    port: Port
    receiver: Receiver
    timing: Timing
    checks_timing: bool
    started: int
    open: bool


@entry("the I2C monitor")
def serve(s: Listener, now: int, levels: int) -> int:
    r = s.receiver
    symbol = receive(r, s.port, now, levels)
    if s.checks_timing:
        check_timing(s.timing, r, s.port, now, symbol)
    if symbol == RISE and r.clocks == 9:
        emit(s.port, _DATA if r.index else _ADDRESS, now, r.byte << 1 | int(r.acked), s.started)
        s.open = True
    elif symbol == START or symbol == STOP:
        if s.open:
            emit(s.port, _END, now)
        s.started, s.open = now, False
    return NEVER


class I2cMonitor(Part):
    """Keeps `transfers`; or, so that memory stays flat, hands each finished one to `on_transfer`.

    `mode` is "standard", "fast" or "fast-plus", to hold the bus to that mode of the I2C specification.
    """

    serve = serve
    pins = (Pin("SCL", pull=1), Pin("SDA", pull=1))
    state: Listener

    def __init__(
        self,
        board: Board,
        *,
        scl: str = "SCL",
        sda: str = "SDA",
        mode: str | None = None,
        on_transfer: Callable[[Transfer], None] | None = None,
    ) -> None:
        super().__init__(Listener(), "I2C bus", {"SCL": scl, "SDA": sda})
        if mode is not None:
            mode = one_of("I2C mode", mode, MODES)
            set_limits(self.state.timing, MODES[mode])
            self.state.checks_timing = True
            self.datasheet = f"I2C specification, {mode} mode"
        self.transfers: list[Transfer] = []
        self._on_transfer = on_transfer
        self._open: Transfer | None = None
        board.add(self)

    def connect(self) -> None:
        connect_receiver(self.state.receiver, self)

    def receive(self, line: Logged) -> None:
        byte, acked = line.a >> 1, bool(line.a & 1)
        if line.code == _ADDRESS:
            self._open = Transfer(seconds(line.b), byte >> 1, bool(byte & 1), acked)
            if not self._on_transfer:
                self.transfers.append(self._open)
        elif line.code == _END:
            self.flush()
        elif line.code != _DATA:
            super().receive(line)
        elif self._open:
            self._open.data.append(byte)
            self._open.refused |= not (acked or self._open.read)

    def flush(self) -> None:
        """Finish the transfer in progress, as at the end of a capture."""
        transfer, self._open = self._open, None
        if transfer and self._on_transfer:
            self._on_transfer(transfer)
