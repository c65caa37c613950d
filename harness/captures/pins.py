"""Which of a board's nets a capture must carry, and which it may."""

from collections.abc import Collection, Mapping

from ...emulator.board import Board
from ...emulator.part import Pin
from .capture import Capture
from .matching import match_channels


def periodic_nets(board: Board) -> list[str]:
    """Those that take a clock or a PWM."""
    return list(dict.fromkeys(device.nets[pin] for device in board.devices for pin in device.waves))


def vital_nets(board: Board) -> list[str]:
    """Those that no steady level can stand in for: the buses, and their clocks."""
    vital = (net for net, pin in _inputs(board) if pin.ready is None and not pin.may_float)
    return list(dict.fromkeys(vital))


def _inputs(board: Board) -> list[tuple[str, Pin]]:
    """The pins that listen, a panel's among them, but not those that another chip feeds."""
    fed = {d.nets[pin.name] for d in board.devices for pin in d.pins if pin.kind == "output"}
    wired = ((part.nets[pin.name], pin) for part in board.wiring.parts for pin in part.pins if pin.reads)
    return [(net, pin) for net, pin in wired if net not in fed]


def choose_channels(
    board: Board,
    capture: Capture,
    mapping: Mapping[str, str],
    supplied: Collection[str] = (),
    clocked: Collection[str] = (),
) -> dict[str, str]:
    """The channel for each net that the capture carries.

    The bench stands in for `supplied` nets if the capture lacks them, and for `clocked` nets in any case.
    """
    pins = {net: (pin.name, *pin.aliases) for net, pin in _inputs(board) if net not in clocked}
    needed = [net for net in vital_nets(board) if net in pins and net not in supplied]
    periodic = [net for net in periodic_nets(board) if net in pins]
    notes = list(capture.notes)
    found = match_channels(capture, pins, mapping, (), periodic)
    # A capture of the other pins alone is whole if the user says so, or if it has nothing else in it.
    alone = found.keys().isdisjoint(needed) and (mapping or len(found) == len(capture.channels))
    if found and (alone or not needed):
        return found
    capture.notes[:] = notes
    return match_channels(capture, pins, mapping, needed or [*periodic, *pins][:1], periodic)
