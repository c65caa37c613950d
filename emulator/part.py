"""A part is anything with pins on the board: a chip, a bus controller, a monitor."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from .errors import InputError, located, one_of
from .findings import CODES, Event, EventKind, Finding, Logged, Rule
from .kernel import Entry
from .port import Port
from .wave import Wave

if TYPE_CHECKING:
    from .board import Board


@dataclass(frozen=True)
class Pin:
    """`kind="analog"` is an input with no thresholds; its part learns the voltage from `sense`."""

    name: str
    kind: Literal["input", "output", "open-drain", "analog"] = "input"
    about: str = ""
    pull: Literal[0, 1] | None = None  # inside the chip, or in its test circuit
    thresholds: tuple[float, float] | None = None  # volts: the highest sure low and the lowest sure high
    maximum: float | None = None  # volts: the absolute maximum rating
    may_float: bool = False
    ready: Literal[0, 1] | None = None  # the level that `--part` holds it at, so that the chip can light
    aliases: tuple[str, ...] = ()  # what else it is called in captures and RTL

    @property
    def reads(self) -> bool:
        return self.kind != "output"

    @property
    def drives(self) -> bool:
        return self.kind in ("output", "open-drain")


class Part:
    """The Python face of a state record and the entry point that serves it (see `port.py`)."""

    serve: ClassVar[Entry]
    datasheet = "ledemu"  # what its findings cite
    pins: tuple[Pin, ...] = ()
    stimulus: ClassVar[bool] = False  # it is the test's own hand, and lets go of a net that the test takes

    def __init__(self, state: Any, name: str, pins: Mapping[str, str | None] | None = None) -> None:
        self.state = state
        self.port: Port = state.port
        self.name = name
        self.nets: dict[str, str] = {}  # by pin
        self.waves: dict[str, Wave] = {}  # by pin: inputs that can take a clock as a description
        self._wiring = dict(pins or {})
        self._board: Board | None = None
        self.wiring()

    @property
    def board(self) -> "Board":
        if self._board is None:
            raise InputError(f"{self.name} is not on a board: call board.add() with it first")
        return self._board

    def wiring(self) -> dict[str, str]:
        """Each pin's net. A pin wired to None gets a net of its own."""
        names = [pin.name for pin in self.pins]
        with located("pins"):
            chosen = {one_of("pin", pin, names): net for pin, net in self._wiring.items()}
            if not all(net is None or isinstance(net, str) for net in chosen.values()):
                raise InputError("a net is named by text, such as 'BL_EN'")
        return {pin: chosen.get(pin, pin) or f"{self.name}.{pin}" for pin in names}

    def bit(self, pin: str) -> int:
        """The mask of the net that `pin` is on."""
        return self.board.nets.bit(self.nets[pin])

    def connect(self) -> None:
        """Called once the pins have nets: copy their bits into the state."""

    def sense(self, pin: Pin, volts: float | None) -> None:
        """Called with the voltage of a high level on `pin`'s net, at first and when it changes."""

    def poke(self) -> None:
        """Let the kernels see a change that Python has made to the state."""
        if self._board is not None:
            self.port.wake = self._board.now
            self._board.run_until(self._board.now)

    def receive(self, line: Logged) -> None:
        """Take one line of this part's log. Lines of all parts arrive in order of time."""
        kind = CODES[line.code]
        if isinstance(kind, Rule):
            self.board.journal.report(kind, self, line.time, line.a, line.x, line.y)
        elif isinstance(kind, EventKind):
            self.board.journal.record(Event(self, kind, line))

    def open_findings(self) -> Iterable[Finding]:
        """Mistakes that stand if the run ends now, but that the driver could still put right."""
        return ()
