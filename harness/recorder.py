"""Keeps what the HTML report and golden results need: a trace, the traffic, and pictures."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..buses import shift
from ..emulator.board import Board
from ..emulator.device import Device
from ..emulator.part import Part
from ..emulator.recording import Trace
from ..emulator.time import MS
from ..emulator.trace import Observer
from .result import Recording, Spool
from .traffic import shift_entry

EXPOSURE = 100 * MS  # long enough that a part of a scan hardly shows


class Recorder(Observer):
    def __init__(self, board: Board) -> None:
        self.board = board
        self.recording = Recording(Trace(board), Spool(), {})
        self._buses: set[tuple[str, ...]] = set()
        self._exposures: dict[Any, list[tuple[int, Callable[[], Any]]]] = {}  # each panel's last two
        self._last_pictures: dict[Any, Any] = {}

    def __enter__(self) -> Recording:
        for part in list(self.board.wiring.parts):
            self.added(part)
        self.board.observers.append(self)
        self.recording.trace.__enter__()
        self.board.run_until(self.board.now)
        return self.recording

    def __exit__(self, *failure: object) -> None:
        self.board.observers.remove(self)
        self.recording.trace.__exit__()
        panels, self._exposures = self._exposures, {}
        for panel, ((opened, read), *_) in panels.items():
            if opened < self.board.now:
                self._last_pictures[panel] = read()

    def added(self, part: Part) -> None:
        if hasattr(part, "start_exposure"):
            self._exposures[part] = []
            self.board.at(self.board.now, partial(self._expose, part), passive=True)
        elif isinstance(part, Device) and {"DI", "DCK", "LAT"} <= part.nets.keys():
            self._follow_shift_bus(part)

    def _follow_shift_bus(self, device: Device) -> None:
        di, dck, lat = bus = tuple(device.nets[pin] for pin in ("DI", "DCK", "LAT"))
        if bus in self._buses or any(other.nets.get("DO") == di for other in self.board.devices):
            return
        self._buses.add(bus)

        def keep(transfer: shift.Transfer) -> None:
            if self in self.board.observers:
                self.recording.traffic.append(shift_entry(transfer, device))

        shift.ShiftMonitor(self.board, di=di, dck=dck, lat=lat, on_transfer=keep)

    def _expose(self, panel: Any) -> None:
        if panel in self._exposures:
            self._exposures[panel] = [*self._exposures[panel][-1:], (self.board.now, panel.start_exposure())]
            self.board.at(self.board.now + EXPOSURE, partial(self._expose, panel), passive=True)

    def choose_pictures(self, taken: dict[str, Any]) -> None:
        """A picture that the run took itself is best; next, one of a panel that stays lit by itself."""
        for panel, last in self._last_pictures.items():
            still = panel.look() if panel.scan == 1 and panel.name not in taken else last
            self.recording.pictures[panel.name] = still if still.mean_supply_current else last
        self.recording.pictures.update(taken)
