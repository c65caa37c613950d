"""A register map as text for other tools."""

from collections.abc import Callable, Iterator

from .layout import Field, Register, RegisterMap

_ACCESS = {
    "rw": "read/write",
    "ro": "read-only",
    "self-clearing": "read/write, self-clearing",
    "clear-on-read": "read-only, cleared by reading",
}


def _hex(register: Register, word: int) -> str:
    return f"0x{word:0{register.width // 4}X}"


def _register_constants(register: Register) -> dict[str, int]:
    return {f"REG_{register.name}": register.address, f"REG_{register.name}_RESET": register.reset}


def _field_constants(field: Field) -> dict[str, int]:
    """The field's place, and its codes as they are before shifting."""
    values = {"MASK": field.mask, "SHIFT": field.shift, "RESET": field.reset}
    if field.valid:
        values |= {"MIN": field.valid[0], "MAX": field.valid[-1]}
    values |= {name.upper(): code for code, name in field.codes.items()}
    return {f"{field.name}_{suffix}": value for suffix, value in values.items()}


def sections(regmap: RegisterMap) -> Iterator[tuple[str, dict[str, int]]]:
    """A comment and the constants under it, for any language that has named constants."""
    if regmap.constants:
        yield "Constants", regmap.constants
    for register in regmap:
        yield (
            f"---- 0x{register.address:02X} {register.name}: {register.about}",
            _register_constants(register),
        )
        for field in register.fields:
            yield (
                f"{field.name}[{field.bits}], {_ACCESS[field.access]}. {field.about}",
                _field_constants(field),
            )


def c_header(regmap: RegisterMap) -> str:
    part = regmap.part
    lines = [
        f"/* {part} registers, written by `ledemu regmap {part} --format c`. */",
        f"#ifndef {part}_REGS_H",
        f"#define {part}_REGS_H",
        "",
        "/* A value moved into a field's place, and a field's value taken from a word. */",
        f"#define {part}_PREP(field, value) \\",
        f"    (((unsigned)(value) << {part}_##field##_SHIFT) & {part}_##field##_MASK)",
        f"#define {part}_GET(field, word) \\",
        f"    (((unsigned)(word) & {part}_##field##_MASK) >> {part}_##field##_SHIFT)",
    ]
    for comment, constants in sections(regmap):
        lines += ["", f"/* {comment} */"]
        lines += [f"#define {part}_{name:<36} 0x{value:02X}u" for name, value in constants.items()]
    return "\n".join([*lines, "", f"#endif /* {part}_REGS_H */", ""])


def sv_package(regmap: RegisterMap) -> str:
    """The C header's constants, each as wide as what it stands for, and a packed struct for each register."""
    part = regmap.part
    lines = [
        f"// {part} registers, written by `ledemu regmap {part} --format sv`.",
        "// verilator lint_off UNUSEDPARAM",
        f"package {part.lower()}_pkg;",
    ]

    def declare(name: str, value: int, width: int | None) -> None:
        kind, literal = (f"logic [{width - 1}:0]", f"{width}'h{value:X}") if width else ("int", value)
        lines.append(f"  localparam {kind:<12} {f'{part}_{name}':<42} = {literal};")

    for name, value in regmap.constants.items():
        declare(name, value, 7 if name.startswith("I2C_ADDRESS") else None)
    for register in regmap:
        lines += ["", f"  // ---- 0x{register.address:02X} {register.name}: {register.about}"]
        for (name, value), width in zip(
            _register_constants(register).items(), (8, register.width), strict=True
        ):
            declare(name, value, width)
        lines += [
            "  typedef struct packed {",
            *_members(register),
            f"  }} {part.lower()}_{register.name.lower()}_t;",
        ]
        for field in register.fields:
            lines += ["", f"  // {field.name}[{field.bits}], {_ACCESS[field.access]}. {field.about}"]
            widths = {f"{field.name}_MASK": register.width, f"{field.name}_SHIFT": None}
            for name, value in _field_constants(field).items():
                declare(name, value, widths.get(name, field.width))
    return "\n".join([*lines, "endpackage", "// verilator lint_on UNUSEDPARAM", ""])


def _members(register: Register) -> Iterator[str]:
    top = register.width
    for field in [*register.fields, None]:
        below = field.shift + field.width if field else 0
        if top > below:
            yield f"    logic [{top - below - 1}:0] reserved_{below};"
        if field:
            yield f"    logic [{field.width - 1}:0] {field.name};"
            top = field.shift


def markdown(regmap: RegisterMap) -> str:
    lines = [f"# {regmap.part} registers", "", "Bits that are not listed are reserved, and read as 0."]
    for register in regmap:
        lines += ["", f"## 0x{register.address:02X} {register.name}", ""]
        lines += [f"{register.about}. Resets to {_hex(register, register.reset)}.", ""]
        lines += ["| bits | field | access | reset | meaning | values |", "|---|---|---|---|---|---|"]
        for field in register.fields:
            values = ", ".join(f"{code} `{name}`" for code, name in field.codes.items())
            values = f"{field.valid[0]} to {field.valid[-1]}" if field.valid else values
            cells = (field.bits, field.name, _ACCESS[field.access], field.reset, field.about, values)
            lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join([*lines, ""])


FORMATS: dict[str, Callable[[RegisterMap], str]] = {"c": c_header, "sv": sv_package, "markdown": markdown}
