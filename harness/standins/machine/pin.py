"""`machine.Pin`."""

from collections.abc import Callable, Hashable
from typing import Any

from ..gpio import Gpio, Mode
from ..host import active_host

_ABSENT: Any = object()


class _Names:
    """`Pin.board.LED` is `Pin("LED")`."""

    def __getattr__(self, name: str) -> "Pin":
        if name.startswith("_"):
            raise AttributeError(name)
        return Pin(name)


class Pin:
    IN, OUT, OPEN_DRAIN, ALT = range(4)
    PULL_UP, PULL_DOWN = 1, 2
    DRIVE_0, DRIVE_1, DRIVE_2, DRIVE_3 = range(4)
    IRQ_FALLING, IRQ_RISING = 4, 8
    board = cpu = _Names()

    def __init__(
        self,
        id: Hashable,
        mode: int = -1,
        pull: int | None = -1,
        *,
        value: object = None,
        drive: int = 0,
        alt: int = -1,
    ) -> None:
        self._host, self._id = active_host(), pin_id(id)
        if self._host.is_wired(self._id) or mode == Pin.OUT:  # the pins of a bus need not be wired
            self.init(mode, pull, value=value)

    @property
    def _gpio(self) -> Gpio:
        return self._host.gpio(self._id)

    def init(
        self, mode: int = -1, pull: int | None = -1, *, value: object = None, drive: int = 0, alt: int = -1
    ) -> None:
        """What is not given stays as it was."""
        if mode not in (-1, None, *_MODES):
            raise ValueError(f"invalid pin mode: {mode}")
        if pull not in (-1, *_PULLS):
            raise ValueError(f"invalid pin pull: {pull}")
        if pull != -1:
            self._gpio.set_pull(_PULLS[pull])
        if value is not None:
            self._gpio.write(value)
        if mode in _MODES:
            self._gpio.configure(_MODES[mode])

    def value(self, x: object = _ABSENT, /) -> int | None:
        return self._gpio.read() if x is _ABSENT else self._gpio.write(x)

    __call__ = value

    def on(self) -> None:
        self._gpio.write(1)

    def off(self) -> None:
        self._gpio.write(0)

    high, low = on, off

    def toggle(self) -> None:
        self._gpio.write(not self._gpio.latch)

    def irq(
        self,
        handler: Callable[["Pin"], object] | None = None,
        trigger: int = IRQ_FALLING | IRQ_RISING,
        *,
        priority: int = 1,
        wake: int | None = None,
        hard: bool = False,
    ) -> None:
        def handle() -> None:
            if handler:
                handler(self)

        def on_edge(level: int) -> None:
            if trigger & (Pin.IRQ_RISING if level else Pin.IRQ_FALLING):
                self._host.interrupt(handle)

        self._gpio.watch(on_edge)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pin) and self._id == other._id

    def __hash__(self) -> int:
        return hash(self._id)

    def __repr__(self) -> str:
        return f"Pin({self._id!r})"


_MODES: dict[int, Mode] = {Pin.IN: "input", Pin.OUT: "output", Pin.OPEN_DRAIN: "open-drain", Pin.ALT: "input"}
_PULLS: dict[int | None, int | None] = {None: None, 0: None, Pin.PULL_UP: 1, Pin.PULL_DOWN: 0}


def pin_id(pin: Hashable) -> Hashable:
    """Wherever a pin is wanted, its number or name will do."""
    return pin._id if isinstance(pin, Pin) else pin
