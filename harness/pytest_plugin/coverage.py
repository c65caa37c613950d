"""What a test exercised, out of all that its chips declare."""

from collections import defaultdict

from ...buses.i2c import I2cFaults
from ...emulator.board import Board
from ...emulator.device import Device
from ...emulator.findings import Access, Event, Finding
from ...regmaps.layout import Field, Register
from .summary import Table


class Coverage:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._seen: dict[str, set[Access | str]] = defaultdict(set)  # by device: also events and modes
        board.watch(self._note)

    def _note(self, entry: Event | Finding) -> None:
        if isinstance(entry, Event):
            self._seen[entry.device].add(entry.access or entry.kind)
            if not entry.access:
                self._note_modes()

    def _note_modes(self) -> None:
        for device in self._board.devices:
            if device.name in self._seen:  # it has woken
                self._seen[device.name].update(f"{name}={getattr(device, name)}" for name in device.modes)

    def tables(self) -> list[tuple[str, Table]]:
        """For each device, its part number and its table."""
        self._note_modes()
        return [(device.part, self._table(device)) for device in self._board.devices]

    def _table(self, device: Device) -> Table:
        seen = self._seen.get(device.name, set())
        table: Table = {"registers": {}, "fields": {}, "modes": {}}
        for register in device.regmap or ():
            values = _values(register, seen)
            table["registers"][register.name] = bool(values[bool(register.write_mask)])
            for field in register.fields:
                held = {field.of(value) for value in values[field.writable]}
                table["fields"][field.name] = _is_exercised(field, held)
                table["modes"] |= {f"{field.name}={name}": code in held for code, name in field.codes.items()}
        modes = [f"{name}={value}" for name, values in device.modes.items() for value in values]
        table["modes"] |= {mode: mode in seen for mode in modes}
        table["faults"] = {fault: fault in device.injected for fault in device.faults} | self._bus_faults(
            device
        )
        table["protections"] = {kind: kind in seen for kind in device.protections}
        return table

    def _bus_faults(self, device: Device) -> dict[str, bool]:
        if "SDA" not in device.nets:
            return {}
        on_the_bus = (part for part, _ in self._board.nets[device.nets["SDA"]].pins)
        injected = {fault for part in on_the_bus if isinstance(part, I2cFaults) for fault in part.injected}
        return {fault: fault in injected for fault in I2cFaults.faults}


def _values(register: Register, seen: set[Access | str]) -> dict[bool, list[int]]:
    """Those that were written (True) and read (False)."""
    own = [access for access in seen if isinstance(access, Access) and access.address == register.address]
    return {written: [a.value for a in own if a.written == written] for written in (True, False)}


def _is_exercised(field: Field, held: set[int]) -> bool:
    """A setting must have been changed and a flag seen set. A constant need only have been read."""
    return bool(held if field.access == "ro" else held - {field.reset})
