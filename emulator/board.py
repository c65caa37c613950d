"""The board: parts on nets, and the verbs that drive, run and measure them."""

import heapq
import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from time import perf_counter
from typing import TYPE_CHECKING, TypeVar

from . import scheduler
from .device import Device
from .errors import InputError, located, one_of
from .files import file_error, replacing
from .findings import Event, Finding, Logged
from .journal import Journal, copy_samples, take_log
from .light import Light, Window
from .nets import FAULT_RULES, Net
from .part import Part
from .port import SAMPLE
from .state import address_of
from .stimulus import Edges
from .time import LONGEST_RUN, MS, NEVER, SECOND, period_of, picoseconds, seconds, start_clock
from .trace import Observer, Tracer, VcdTracer
from .units import Quantity, exact, show, whole, within
from .wave import Wave
from .wiring import Wiring

if TYPE_CHECKING:
    from .recording import Trace

P = TypeVar("P", bound=Part)

# A long run is cut into slices of about this much wall time, so that Ctrl-C and progress bars get a turn.
_SLICE_SECONDS = 0.05
_FIRST_SLICE, _LONGEST_SLICE = MS, 2 * SECOND

# A level's spelling: whether it pulls low, and whether it drives high.
_DRIVES = {"0": (True, False), "1": (False, True), "x": (True, True), "z": (False, False)}


class Board:
    """`stepping="every-clock"` executes every clock; the default skips those in which nothing can change."""

    def __init__(self, stepping: str = "default") -> None:
        self.stepping = one_of("stepping", stepping, ("default", "every-clock"))
        self.devices: list[Device] = []
        self.journal = Journal()
        self.wiring = Wiring(self.journal, self.stepping == "every-clock")
        self.nets = self.wiring.nets
        self.on_progress: Callable[[], None] | None = None
        self.observers: list[Observer] = []
        self._wires = self.wiring.wires
        self._tracers: list[Tracer] = []
        self._actions: list[tuple[int, int, Callable[[], None], bool]] = []
        self._order = itertools.count()
        self._unread: list[tuple[Logged, Part | None]] = []

    @property
    def now(self) -> int:
        """The board's time in picoseconds."""
        return self._wires.now

    @property
    def time(self) -> float:
        """The board's time in seconds."""
        return seconds(self.now)

    @property
    def findings(self) -> list[Finding]:
        """What the driver has done wrong so far, in order of time."""
        return self.journal.findings(self.wiring.parts)

    @property
    def events(self) -> list[Event]:
        """What the chips did: the latest 10,000 events. `watch` sees them all."""
        return list(self.journal.events)

    def watch(self, watcher: Callable[[Event | Finding], None]) -> None:
        """Have `watcher` called with each event, and with each finding's first occurrence."""
        self.journal.watchers.append(watcher)

    def add(self, part: P) -> P:
        """Put `part` on the board. Each pin joins the net of its name, unless its `pins=` says otherwise."""
        if part._board is not None:
            raise InputError(f"{part.name} is already on a board")
        if isinstance(part, Device):
            self._name(part)
        self.wiring.attach(part)
        part._board = self
        if isinstance(part, Device):
            self.devices.append(part)
        part.connect()
        for observer in self.observers:
            observer.added(part)
        self.rewire()
        return part

    def _name(self, device: Device) -> None:
        taken = {other.name for other in self.devices}
        if device.named and device.name in taken:
            raise InputError(f"the board already has a device called {device.name!r}")
        spare_names = (f"{device.part}_{n}" for n in itertools.count(2))
        while device.name in taken:
            device.name = next(spare_names)

    def drive(self, net: str, level: Quantity | None) -> None:
        """Hold `net` at 0, 1, a voltage such as `"0.7V"`, or `"x"`. None or `"z"` lets go of it."""
        wire = self.net(net)
        word = "z" if level is None else str(level).strip().lower()
        word = {"false": "0", "true": "1"}.get(word, word)
        with located(net):
            volts = None if level is None or word in _DRIVES else within(level, "V", -1, 100)
        low, high = _DRIVES.get(word, _DRIVES["1"])
        self.wiring.set_volts(wire, volts)
        self.wiring.hold(wire, low, high)
        self.rewire()

    def pull(self, net: str, level: int | None) -> None:
        """Fit a pull-up (1) or pull-down (0) resistor, which beats a pin's own weak pull."""
        self.nets.create(net).resistor = None if level is None else whole(level, 0, 1)
        self.rewire()

    def clock(
        self,
        net: str,
        frequency: Quantity | None,
        duty: Quantity = Fraction(1, 2),
        *,
        pulses: int | None = None,
        high: Quantity | None = None,
    ) -> None:
        """Run a clock on `net` that rises now: freely, or for a burst of `pulses`. None stops it, low."""
        wire = self.net(net)
        if frequency is None:
            return self.drive(net, 0)
        with located(net):
            period = period_of(frequency)
            within(duty, "", 0, 1)
            volts = None if high is None else within(high, "V", 0, 100)
            count = NEVER if pulses is None else whole(pulses, 0, NEVER)
        width = round(period * exact(duty, ""))
        self.wiring.set_volts(wire, volts)
        if count and 0 < width < int(period):
            self.wiring.take(wire.bit)
            wire.wave = Wave()
            start_clock(wire.wave.clock, self.now, period.numerator, period.denominator)
            wire.wave.high, wire.wave.pulses = width, count
        else:
            steady_high = bool(count and width)
            self.wiring.hold(wire, not steady_high, steady_high)
        self.rewire()

    def play(self, edges: Edges, *, start: int | None = None, recorded: bool = False) -> None:
        """Drive `edges` as the board runs. Their times count from now, or from picosecond `start`.

        `recorded` edges are the truth about their nets: what the chips drive is only compared with them.
        """
        start = self.now if start is None else start
        if len(edges.times) and not self.now <= start + int(edges.times[0]) <= LONGEST_RUN:
            raise InputError("the first edge lies before the board's present time")
        self.wiring.play(edges, start, recorded)
        self.rewire()

    def level(self, net: str) -> int | None:
        """0 or 1, or None if `net` is floating or unknown."""
        wire = self.nets[net]
        return 0 if wire.blind else self.wiring.level(wire)

    def net(self, name: str) -> Net:
        """A net that may be driven. Once there are devices, a name that none of them has is a slip."""
        return self.nets[name] if self.devices else self.nets.create(name)

    def excuse(self, nets: int, excused: bool) -> None:
        """Say whether the nets in this mask may be X or floating from now on."""
        self.wiring.excused = self.wiring.excused & ~nets | nets * excused
        self.rewire()

    def rewire(self) -> None:
        """Let a change to the wiring take effect, at this instant."""
        self.wiring.update()
        for observer in self.observers:
            observer.rewired()
        self.run_until(self.now)

    def at(self, time: int, action: Callable[[], None], *, passive: bool = False) -> None:
        """Call `action` when the board reaches picosecond `time`, even in the middle of a bus transfer.

        A `passive` one only looks, so nobody has to wait for it.
        """
        heapq.heappush(self._actions, (max(time, self.now), next(self._order), action, passive))

    @property
    def next_action(self) -> int:
        """The picosecond of the next call that `at` has arranged, passive ones aside."""
        return min((time for time, _, _, passive in self._actions if not passive), default=NEVER)

    def run(self, duration: Quantity) -> None:
        """Let `duration` pass."""
        until = self.now + picoseconds(duration)
        if until > LONGEST_RUN:
            raise InputError("a board can run for 26 days at most")
        self.run_until(until)

    def run_until(self, until: int, done: Callable[[], bool] | None = None) -> None:
        """Run to picosecond `until`, or until `done()`, which is asked whenever a part halts the board."""
        wires, actions, length = self._wires, self._actions, _FIRST_SLICE
        while True:
            began = perf_counter()
            stop = min(until, wires.now + length, actions[0][0] if actions else NEVER)
            self._advance(stop)
            while actions and actions[0][0] <= wires.now:
                heapq.heappop(actions)[2]()
            if wires.now >= until or (done and done()):
                return
            quick = perf_counter() - began < _SLICE_SECONDS
            length = min(length * 4, _LONGEST_SLICE) if quick else max(length // 2, _FIRST_SLICE // 100)
            if self.on_progress:
                self.on_progress()

    def _advance(self, until: int) -> None:
        wires = self._wires
        while (outcome := scheduler.advance.run(address_of(wires), until)) == scheduler.INTERRUPTED:
            self._collect()
            until = wires.now  # finish this instant, so that the logs can be put in order and let go
        if outcome == scheduler.STUCK:
            raise InputError(f"at {show(self.time, 's')} the nets never come to rest: a loop has no delay")
        if wires.unread or wires.port.logged:
            self._collect()
        if self._unread:
            self._deliver()

    def _collect(self) -> None:
        self._wires.unread = False
        if self._wires.port.logged:
            self._unread += [(line, None) for line in take_log(self._wires.port)]
        for part in self.wiring.parts:
            if part.port.logged:
                if part in self.wiring.probed:
                    samples = copy_samples(part.port, remove=not self._tracers)
                    for observer in self.observers:
                        observer.sampled(part, samples)
                self._unread += [(line, part) for line in take_log(part.port)]

    def _deliver(self) -> None:
        lines, self._unread = self._unread, []
        if len(lines) > 1:
            rank = {None: -1} | {part: i for i, part in enumerate(self.wiring.parts)}
            lines.sort(key=lambda item: (item[0].time, rank[item[1]]))
        lapped = False
        for line, part in lines:
            if part is None and line.code == scheduler.LAP:
                lapped = True
                continue
            if line.code != SAMPLE:
                part.receive(line) if part else self._report_nets(line)
                continue
            for tracer in self._tracers:
                if part:
                    tracer.signal_changed(line.time, part, line.a, line.x)
                else:
                    tracer.nets_changed(line.time, line.a, line.b)
        for observer in self.observers if lapped else ():
            observer.lapped()

    def _report_nets(self, line: Logged) -> None:
        for net in self.nets.among(line.a):
            pins = sorted(net.pins, key=lambda item: (not isinstance(item[0], Device), item[1].may_float))
            for part, _ in pins[:1]:
                self.journal.report(FAULT_RULES[line.code], part, line.time, net.name)

    def measure(self, device: Device, duration: Quantity) -> Light:
        """Run for `duration`, and say what light `device` gave meanwhile."""
        read = self.start_measuring(device)
        self.run(duration)
        return read()

    def start_measuring(self, device: Device) -> Callable[[], Light]:
        """Open a window on `device`. Call the result, after any other work, for the light since now."""
        if device.board is not self:
            raise InputError(f"{device.name} is on another board")
        device.update_meter()
        window: Window = device.meter.open(self.now)

        def read() -> Light:
            device.update_meter()
            return window.light(self.now)

        return read

    @contextmanager
    def tracing(self, tracer: Tracer) -> Iterator[None]:
        """Give `tracer` the present state, and every change inside the block."""
        self._wires.port.tracing = True
        self.rewire()
        self._tracers.append(tracer)
        try:
            tracer.nets_changed(self.now, self._wires.low, self._wires.high)
            for device in self.devices:
                device.start_tracing()
                device.poke()
            yield
        finally:
            self._tracers.remove(tracer)
            self._wires.port.tracing = bool(self._tracers)
            self.wiring.update()

    @contextmanager
    def trace(self, path: str | os.PathLike[str] | None = None) -> Iterator["Trace"]:
        """Record the block as a `Trace`, which plots itself. With a `path`, write every change there too."""
        from .recording import Trace

        with self.writing_vcd(path) if path is not None else nullcontext(), Trace(self) as trace:
            yield trace

    @contextmanager
    def writing_vcd(self, path: str | os.PathLike[str]) -> Iterator[None]:
        """Stream the nets and devices that are on the board now to a VCD file. A failed test keeps it."""
        failure: BaseException | None = None
        with replacing(path) as file:
            tracer = VcdTracer(file, list(self.nets), self.devices, self.now)
            try:
                with self.tracing(tracer):
                    yield
            except InputError:
                raise
            except BaseException as error:
                failure = error
            try:
                tracer.close(self.now)
            except OSError as error:
                raise file_error(path, "write", error) from None
        if failure:
            raise failure
