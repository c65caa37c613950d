"""One run from start to verdict. Every way in drives the board inside a `Session`, and gets the same reports.

with Session(bench, settings) as session:
    session.start()
    ...  # drive session.board
session.result.passed
"""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from types import TracebackType
from typing import IO, Any, Self

from ..buses.i2c import I2cMonitor, Transfer
from ..devices.late_start import Doubt
from ..emulator.device import Device
from ..emulator.errors import located
from ..emulator.files import file_error, replacing
from ..emulator.findings import Event, Finding
from ..emulator.part import Part
from ..emulator.time import MS
from ..emulator.trace import Observer
from .bench import Bench
from .golden import Golden, Tolerances, compare, read_golden, tolerances_in
from .recorder import Recorder
from .reports import WRITERS
from .reports.terminal import Terminal
from .result import DeviceResult, Result, Spool
from .settings import Settings
from .traffic import ECHOES, i2c_entry


class _Unwritten(Exception):
    """Leaves the file that a report would have replaced as it is."""


class Session(Observer):
    """Devices may join the board while it is open."""

    result: Result  # once the block has ended

    def __init__(
        self, bench: Bench, settings: Settings | None = None, terminal: Terminal | None = None
    ) -> None:
        self.bench = bench
        self.board = bench.board
        self.settings = settings or Settings()
        self.terminal = terminal
        self.notes: list[str] = []
        self.doubts: list[Doubt] = []  # a finding that one of these questions is only a note
        self._verdicts: dict[tuple[str, str, float, str], bool] = {}
        self.interrupted = False  # by Ctrl-C
        self.open_ended = False  # Ctrl-C is how this run is meant to end, and does not fail it
        self._transfers, self._events = Spool(), Spool()
        self._steps: Iterator[int] = iter(())
        self._next_step: int | None = None
        self._files, self._traces = ExitStack(), ExitStack()
        self._reports: dict[str, IO[str]] = {}
        self._drafts: dict[str, ExitStack] = {}
        self._recorder = Recorder(self.board) if self.settings.needs_recording else None
        self._for_json = self.settings.record or "json" in self.settings.reports
        self._golden: Golden | None = None
        self._tolerances: dict[str, Any] = dict(self.settings.tolerances)
        self._monitors: dict[tuple[str, str], I2cMonitor] = {}
        self._follow_buses()

    def _follow_buses(self) -> None:
        for scl, sda in self.bench.i2c_buses():
            if (scl, sda) not in self._monitors:
                keep, mode = partial(self._on_transfer, scl, sda), self.bench.i2c_mode
                self._monitors[scl, sda] = I2cMonitor(
                    self.board, scl=scl, sda=sda, mode=mode, on_transfer=keep
                )

    def added(self, part: Part) -> None:
        if isinstance(part, Device):
            self._follow_buses()

    def __enter__(self) -> Self:
        """Opens the reports first: a path that cannot be written should not cost a whole run."""
        with located("golden tolerance"):
            Tolerances().but(self.settings.tolerances)
        if self.settings.golden:
            self._golden = read_golden(self.settings.golden)
            self._tolerances = self._golden.tolerances.model_dump() | self._tolerances
        elif "golden" in self.settings.reports:
            self._tolerances = tolerances_in(self.settings.reports["golden"]) | self._tolerances
        with ExitStack() as files:
            for kind, path in self.settings.reports.items():
                draft = self._drafts[kind] = files.enter_context(ExitStack())
                self._reports[kind] = draft.enter_context(replacing(path))
            files.enter_context(self._traces)
            self.board.observers.append(self)
            self._traces.callback(self.board.observers.remove, self)
            if self._recorder:
                self._traces.enter_context(self._recorder)
            if self.settings.vcd:
                self._traces.enter_context(self.board.writing_vcd(self.settings.vcd))
            if self.terminal:
                self._traces.enter_context(self.terminal.following(self.bench.title, self.board))
            self._files = files.pop_all()
        self.board.watch(self._on_journal)
        return self

    def start(self, carried: Collection[str] = ()) -> None:
        """Set the bench's levels, but on nets that the stimulus carries, and let its steps run alongside."""
        if self.bench.made_up:
            self.doubts.append(partial(self._raised_by_us, set(self.bench.levels) - set(carried)))
        self.bench.hold_levels(carried)
        self._steps = self.bench.play()
        self._take_steps()

    def _raised_by_us(self, held: set[str], finding: Finding) -> str | None:
        for device in self.board.devices:
            pin = device.judged_pins.get(finding.rule) if device.name == finding.device else None
            if pin and finding.time == 0 and device.nets[pin] in held:
                return f"--part raised {pin}, and not the driver"
        return None

    def run_steps(self) -> None:
        """Run the bench's steps as the stimulus."""
        self.bench.hold_levels(())
        self.bench.in_charge = True
        for due in self.bench.play():
            self.board.run_until(due)

    def _take_steps(self) -> None:
        self._next_step = next(self._steps, None)
        if self._next_step is not None:
            self.board.at(self._next_step, self._take_steps)

    def check(self, name: str, passed: bool, message: str) -> None:
        self.bench.check(name, passed, message)

    def discard(self, format: str) -> None:
        """Do not write that report after all, and leave any file that it would have replaced."""
        if self._reports.pop(format, None):
            with suppress(_Unwritten), self._drafts[format]:
                raise _Unwritten

    def _stands(self, finding: Finding) -> bool:
        """Whether the stimulus proves `finding`. What is known when it first occurs decides."""
        key = finding.device, finding.rule, finding.time, finding.message
        if key not in self._verdicts:
            reason = next(filter(None, (doubt(finding) for doubt in self.doubts)), None)
            self._verdicts[key] = not reason or finding.rule in self.bench.expected_findings
            if not self._verdicts[key]:
                self.notes.append(f"Not counted, as {reason}: {finding.rule}. {finding.message}")
        return self._verdicts[key]

    def _on_journal(self, entry: Event | Finding) -> None:
        if isinstance(entry, Finding) and not self._stands(entry):
            return
        if isinstance(entry, Event) and (self._for_json or (self._recorder and entry.kind not in ECHOES)):
            self._events.append({key: getattr(entry, key) for key in ("time", "device", "kind", "message")})
        if self.terminal:
            self.terminal.show(entry)

    def _on_transfer(self, scl: str, sda: str, transfer: Transfer) -> None:
        if self._for_json or not self.terminal:
            keys = ("time", "address", "read", "acked", "data")
            self._transfers.append({key: getattr(transfer, key) for key in keys})
        on_the_bus = (device for device in self.board.devices if device.nets.get("SDA") == sda)
        ours = next((d for d in on_the_bus if getattr(d, "address", None) == transfer.address), None)
        self.bench.note_transfer(ours is not None)
        if self._recorder:
            self._recorder.recording.traffic.append(i2c_entry(transfer, scl, sda, ours))
        if self.terminal and (transfer.refused or not (ours and transfer.acked)):
            self.terminal.show(transfer)  # the rest is told better by the chips, field by field

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        self.interrupted = kind is KeyboardInterrupt
        if error and not self.interrupted:
            return bool(self._files.__exit__(kind, error, traceback))
        with self._files:
            self.result = self._finish()
            if self.settings.settle:
                self.settle()
            if self.interrupted and not self.open_ended:
                self.discard("golden")  # half a run must not become the standard
            elif self._golden:
                self.result.checks += compare(self.result, self._golden)
            for format, file in self._reports.items():
                try:
                    WRITERS[format](self.result, file)
                except OSError as failure:
                    raise file_error(self.settings.reports[format], "write", failure) from None
        if self.terminal:
            self.terminal.conclude(self.result)
        return True

    def _finish(self) -> Result:
        board, bench = self.board, self.bench
        try:
            while self._next_step is not None and not self.interrupted:
                board.run_until(self._next_step)
        except KeyboardInterrupt:
            self.interrupted, self.open_ended = True, False
        if self.interrupted and not self.open_ended:
            self.check("the run ends", False, "It was interrupted.")
        self._steps, board.on_progress = iter(()), None
        board.rewire()  # an interruption may have left the parts behind the board's time
        for monitor in self._monitors.values():
            monitor.flush()
        bench.check_findings()
        self._traces.close()
        board.journal.watchers.remove(self._on_journal)
        devices = [_snapshot(device) for device in board.devices]
        return Result(
            bench.title,
            board.time,
            [finding for finding in board.findings if self._stands(finding)],
            bench.checks,
            devices,
            self._transfers,
            self._events,
            self.notes + bench.remarks(),
            self.settings.strict,
            frozenset(bench.expected_findings),
            self._recorder.recording if self._recorder else None,
            self._tolerances,
        )

    def settle(self) -> None:
        """Carry on past the end, with levels held and clocks running, to see what the light comes to."""
        board = self.board
        told = {(finding.device, finding.rule) for finding in board.findings}
        board.wiring.every_clock = False
        board.rewire()
        for _ in range(2):  # settling can start a ramp, which must then settle too
            board.run_until(board.now + max([MS, *(device.time_to_settle() for device in board.devices)]))
        for device, result in zip(board.devices, self.result.devices, strict=True):
            read = board.start_measuring(device)
            board.run_until(board.now + device.averaging_time())
            result.mean_current = read().mean_current.tolist()
        for finding in board.findings:
            if (finding.device, finding.rule) not in told and self._stands(finding):
                self.result.notes.append(f"If it ran on: {finding.rule}. {finding.message} {finding.fix}")
        if self._recorder and (self.settings.record or "html" in self._reports):
            self._recorder.choose_pictures(self.bench.pictures)


def _snapshot(device: Device) -> DeviceResult:
    values: dict[str, Any] = {name: getattr(device, name) for name in device.observables}
    state = {name: sorted(value) if isinstance(value, set) else value for name, value in values.items()}
    outputs, units = list(device.outputs), dict(device.observables)
    return DeviceResult(device.name, device.part, device.corner, outputs, device.registers, state, units)
