"""What to assume about a chip that was already awake when a capture began."""

from functools import partial

from ...buses.i2c import I2cMonitor, Transfer
from ...emulator.board import Board
from ...emulator.stimulus import Edges
from ...emulator.time import SECOND
from ...regmaps.mp3313 import MAP
from . import fields as f
from .device import MP3313
from .state import SHUTDOWN

_DEAF = 0x100  # in the target's address, a bit that no transfer has


def join_late(chip: MP3313, opening: Edges, settings_known: bool) -> tuple[Edges, list[str]]:
    """Prepare `chip` for a capture that begins with `opening`. Returns the edges to play, and notes."""
    if chip.state.status == SHUTDOWN or not {chip.nets["SCL"], chip.nets["SDA"]} <= set(opening.nets):
        return opening, []
    transfers = [t for t in _transfers(chip, opening) if t.address == chip.address and t.acked]
    writes = [t for t in transfers if not t.read and t.data]
    notes = []
    if writes and transfers[0].read:
        notes.append(_skip_reads_before(chip, writes[0]))
    if transfers and not settings_known:
        notes += _assume_settings(chip, writes)
    return opening, notes


def _transfers(chip: MP3313, opening: Edges) -> list[Transfer]:
    board = Board()
    monitor = I2cMonitor(board, scl=chip.nets["SCL"], sda=chip.nets["SDA"])
    board.play(opening, recorded=True)
    board.run_until(int(opening.times[-1]))
    return monitor.transfers


def _skip_reads_before(chip: MP3313, write: Transfer) -> str:
    target = chip.state.target
    target.address |= _DEAF
    chip.board.at(round(write.time * SECOND), lambda: setattr(target, "address", target.address & ~_DEAF))
    return (
        f"The first read from {chip.name} was not judged: its register was chosen before the capture began."
    )


def _assume_settings(chip: MP3313, writes: list[Transfer]) -> list[str]:
    """A first write may only repeat what the register holds, so it cannot be blamed for changing it."""
    written: set[int] = set()
    for transfer in writes:
        for address, value in enumerate(transfer.data[1:], transfer.data[0]):
            if address == f.RESET and value & 1 and not written:
                return []
            settled = {address, f.ENABLE, f.RESET} & written  # the driver is seen to be in charge of it
            if address in MAP.registers and f.ONLY_WHILE_DISABLED >> address & 1 and not settled:
                chip.board.at(round(transfer.time * SECOND), partial(chip.preset, {address: value}))
            written.add(address)
    return [
        f"{chip.name} was awake before the capture began. Registers are taken to be as after reset until the"
        " capture shows them; if you know better, give --registers or --from-reset."
    ]
