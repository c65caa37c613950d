"""Which net a PWM instrument is meant for."""

from ...emulator.board import Board
from ...emulator.errors import InputError


def pwm_net(board: Board, name: str) -> str:
    """`name`, unless no net is called that and it is another name for a chip's pin, as PWM is for PWMI."""
    if name in board.nets:
        return name
    meant = sorted({d.nets[pin.name] for d in board.devices for pin in d.pins if name in pin.aliases})
    if len(meant) > 1:
        raise InputError(f"{name!r} may be {' or '.join(meant)}: say which net")
    return board.net(meant[0] if meant else name).name
