"""The vocabulary of a register table. Every bit is declared, the highest first, as a construct layout."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from construct import BitsInteger, BitStruct, Default, Enum, Padding

from ..emulator.errors import one_of, unknown
from ..emulator.kernel import inline

Access = Literal["rw", "ro", "self-clearing", "clear-on-read", "reserved"]


@dataclass(frozen=True)
class Field:
    """`codes` names the values of a choice; `valid` bounds a number. Values outside either are reserved."""

    name: str
    width: int
    access: Access
    reset: int
    about: str
    codes: Mapping[int, str] = field(default_factory=dict)
    valid: range | None = None
    address: int = 0  # filled in by the register,
    shift: int = 0  # as is this

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.shift

    @property
    def bits(self) -> str:
        return f"{self.shift + self.width - 1}:{self.shift}" if self.width > 1 else str(self.shift)

    @property
    def writable(self) -> bool:
        return self.access in ("rw", "self-clearing")

    @property
    def key(self) -> int:
        """The field's place as one integer: a constant that kernels pass to `get` and `put`."""
        return self.address << 16 | self.shift << 8 | self.width

    @property
    def layout(self) -> Any:
        if self.access == "reserved":
            return Padding(self.width)
        number: Any = BitsInteger(self.width)
        names = {name: code for code, name in self.codes.items()}
        return self.name / Default(Enum(number, **names) if names else number, self.reset)

    def of(self, word: int) -> int:
        return (word & self.mask) >> self.shift

    def allows(self, value: int) -> bool:
        return value in (self.codes or self.valid or range(1 << self.width))

    def show(self, value: int) -> str:
        return self.codes.get(value) or (str(value) if self.allows(value) else f"{value} (reserved)")


def reserved(width: int) -> Field:
    return Field("reserved", width, "reserved", 0, "Reads as 0.")


class Register:
    def __init__(self, address: int, name: str, about: str, *fields: Field) -> None:
        self.address, self.name, self.about = address, name, about
        self.layout = BitStruct(*(field.layout for field in fields))
        self.width = shift = self.layout.sizeof() * 8
        placed = [replace(field, address=address, shift=(shift := shift - field.width)) for field in fields]
        self.fields = [field for field in placed if field.access != "reserved"]
        self.reserved_mask = sum(field.mask for field in placed if field.access == "reserved")
        self.write_mask = sum(field.mask for field in self.fields if field.writable)
        self.reset = self.encode()

    def encode(self, **values: int | str) -> int:
        """The word with these fields, by number or by the name of a code, and the rest as after reset."""
        fields = {field.name: field for field in self.fields}
        for name, value in values.items():
            if name not in fields:
                raise unknown(f"field of {self.name}", name, fields)
            if isinstance(value, str):
                values[name] = one_of(f"code for {name}", value, fields[name].codes.values())
            elif not 0 <= value < 1 << fields[name].width:
                raise unknown(f"value for {name}", value, range(1 << fields[name].width))
        return int.from_bytes(self.layout.build(values))

    def decode(self, word: int) -> dict[str, int]:
        parsed: Any = self.layout.parse(word.to_bytes(self.width // 8))
        return {field.name: int(parsed[field.name]) for field in self.fields}

    def show(self, word: int) -> str:
        """`MAPMD=linear BRTMD=pwm_only …`"""
        return " ".join(f"{field.name}={field.show(field.of(word))}" for field in self.fields)


class RegisterMap:
    def __init__(self, part: str, *registers: Register, constants: Mapping[str, int] | None = None) -> None:
        self.part = part
        self.registers = {register.address: register for register in registers}
        self.fields = {field.name: field for register in registers for field in register.fields}
        self.constants = dict(constants or {})  # other numbers that a driver needs, such as a bus address

    def __iter__(self) -> Iterator[Register]:
        return iter(self.registers.values())

    def __getitem__(self, name: str) -> Register:
        by_name = {register.name: register for register in self}
        return by_name[one_of("register", name, by_name)]

    def keys_of(self, names: str) -> list[int]:
        """The `Field.key` of each of these space-separated names."""
        return [self.fields[name].key for name in names.split()]


@inline
def get(registers: Sequence[int], key: int) -> int:
    return registers[key >> 16] >> (key >> 8 & 0xFF) & (1 << (key & 0xFF)) - 1


@inline
def put(registers: list[int], key: int, value: int) -> None:
    address, shift = key >> 16, key >> 8 & 0xFF
    registers[address] = registers[address] & ~((1 << (key & 0xFF)) - 1 << shift) | value << shift
