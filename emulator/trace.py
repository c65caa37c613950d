"""Traces stream out as the board runs: the nets as scalar wires, the devices' signals as reals."""

import re
from collections.abc import Sequence
from typing import IO, Any, Protocol

from numpy.typing import NDArray

from .device import Device
from .nets import Net
from .part import Part
from .time import NS


class Tracer(Protocol):
    """Is given every change, in order of time."""

    def nets_changed(self, time: int, low: int, high: int) -> None: ...
    def signal_changed(self, time: int, device: Part, signal: int, value: float) -> None: ...


class Observer:
    """Follows a board from a distance: unlike a `Tracer`, it has no clock spelt out for it."""

    def added(self, part: Part) -> None:
        """`part` has joined the board."""

    def rewired(self) -> None:
        """A net may have gained or lost a wave."""

    def lapped(self) -> None:
        """The scheduler's history of the nets has grown by a lap. The logs have been read up to now."""

    def sampled(self, device: Part, lines: NDArray[Any]) -> None:
        """Lines from the log of a device in `wiring.probed`."""


class VcdTracer:
    """The file counts nanoseconds: sigrok expands a VCD to one sample per unit, and picoseconds drown it."""

    def __init__(self, file: IO[str], nets: Sequence[Net], devices: Sequence[Device], now: int) -> None:
        from vcd import VCDWriter

        self._writer = writer = VCDWriter(file, "1 ns", date="", version="ledemu", init_timestamp=now // NS)
        self._names: set[tuple[str, str]] = set()
        self._wires = [
            (net.bit, writer.register_var(*self._name("board", net.name), "wire", 1)) for net in nets
        ]
        self._reals: dict[Part, list[Any]] = {
            device: [
                writer.register_var(
                    *self._name(f"board.{_identifier(device.name)}", signal), "real", init=0.0
                )
                for signal in device.signals
            ]
            for device in devices
        }
        self._low = self._high = -1

    def _name(self, scope: str, wanted: str) -> tuple[str, str]:
        name = _identifier(wanted)
        while (scope, name) in self._names:
            name += "_"
        self._names.add((scope, name))
        return scope, name

    def nets_changed(self, time: int, low: int, high: int) -> None:
        changed = (low ^ self._low) | (high ^ self._high)
        self._low, self._high = low, high
        for bit, wire in self._wires:
            if changed & bit:
                self._writer.change(wire, time // NS, "z01x"[bool(low & bit) + 2 * bool(high & bit)])

    def signal_changed(self, time: int, device: Part, signal: int, value: float) -> None:
        if device in self._reals:
            self._writer.change(self._reals[device][signal], time // NS, value)

    def close(self, now: int) -> None:
        self._writer.close(now // NS)


def _identifier(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", name)
