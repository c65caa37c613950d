"""Verilog and SystemVerilog sources, elaborated by slang so that the top's ports are known."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ...emulator.errors import InputError, unknown
from ...emulator.files import file_error
from ..text import decode

PathLike = str | os.PathLike[str]
Direction = Literal["input", "output", "inout"]

TIMESCALE = "1ns", "1ps"  # of sources that do not say
_DIRECTIONS: dict[str, Direction] = {"In": "input", "Out": "output"}
_ERRORS_SHOWN = 10
# What slang refuses by the letter of the standard, though simulators and synthesis take it.
_LENIENCE = (
    "AllowUseBeforeDeclare",
    "AllowHierarchicalConst",
    "AllowMergingAnsiPorts",
    "AllowRecursiveImplicitCall",
    "AllowUnnamedGenerate",
    "RelaxEnumConversions",
    "RelaxStringConversions",
)
_PACKAGE = re.compile(r"^\s*package\s+(?:automatic\s+|static\s+)?(\w+)", re.MULTILINE)


@dataclass(frozen=True)
class Port:
    name: str
    direction: Direction | None  # a simulator does not tell
    bits: range  # from left to right; empty unless it is a bit or a vector
    default: int | None = None


@dataclass(frozen=True)
class Source:
    path: Path
    text: str
    legacy: bool = False  # it is read with Verilog's keywords, so that `do` and `bit` can be names

    def for_compiler(self) -> str:
        """The text, marked so that messages name the user's file and line."""
        name = str(self.path).replace("\\", "/").replace('"', "'")
        marked = f'`line 1 "{name}" 0\n{self.text}\n'
        return f'`begin_keywords "1364-2005"\n{marked}`end_keywords\n' if self.legacy else marked


class Design:
    """`top` may be left out if one module holds all others. Values are numbers, paths, or Verilog text."""

    def __init__(
        self,
        sources: PathLike | Iterable[PathLike | Source],
        top: str | None = None,
        *,
        includes: Iterable[PathLike] = (),
        defines: Mapping[str, object] | None = None,
        parameters: Mapping[str, object] | None = None,
    ) -> None:
        given = [sources] if isinstance(sources, str | os.PathLike) else sources
        read = [source if isinstance(source, Source) else _read(Path(source)) for source in given]
        self.sources = _packages_first(list({source.path.resolve(): source for source in read}.values()))
        self.includes = list(dict.fromkeys([*map(_folder, includes), *(s.path.parent for s in read)]))
        self.defines = {name: _verilog(value) for name, value in (defines or {}).items()}
        self.parameters = {name: _verilog(value) for name, value in (parameters or {}).items()}
        self.top, self.ports = self._elaborate(top)

    def _elaborate(self, top: str | None) -> tuple[str, list[Port]]:
        import pyslang

        manager, tree, bag = self._parse(self.sources, top)
        if _errors(tree.diagnostics):
            legacy = [Source(s.path, s.text, s.path.suffix.lower() in (".v", ".vh")) for s in self.sources]
            if not _errors((again := self._parse(legacy, top))[1].diagnostics):
                self.sources, (manager, tree, bag) = legacy, again
        _refuse(manager, _errors(tree.diagnostics))
        compilation: Any = pyslang.ast.Compilation(bag)
        compilation.addSyntaxTree(tree)
        modules = [definition.name for definition in compilation.getDefinitions()]
        if top is not None and top not in modules:
            raise unknown("top module", top, modules)
        tops = list(compilation.getRoot().topInstances)
        if len(tops) > 1:
            raise InputError(f"say which module is the top, with --top: {', '.join(t.name for t in tops)}")
        _refuse(manager, _errors(compilation.getAllDiagnostics()))
        if not tops:
            raise InputError(f"{', '.join(str(s.path) for s in self.sources)}: no module can be the top")
        body = tops[0].body
        settable = [parameter.name for parameter in body.parameters if not parameter.isLocalParam]
        for name in self.parameters.keys() - settable:
            raise unknown(f"parameter of {tops[0].name}", name, settable)
        return tops[0].name, [_port(manager, symbol) for symbol in body.portList if symbol.name]

    def _parse(self, sources: list[Source], top: str | None) -> tuple[Any, Any, Any]:
        """All files as one unit, in which a macro carries on into the next file, as simulators have it."""
        import pyslang

        preprocessing: Any = pyslang.parsing.PreprocessorOptions()
        preprocessing.additionalIncludePaths = [*self.includes, Path()]
        preprocessing.predefines = [f"{name}={value}" for name, value in self.defines.items()]
        options: Any = pyslang.ast.CompilationOptions()
        options.topModules = {top} if top else set()
        options.paramOverrides = [f"{name}={value}" for name, value in self.parameters.items()]
        options.defaultTimeScale = pyslang.TimeScale.fromString("/".join(TIMESCALE))
        for flag in _LENIENCE:
            options.flags |= pyslang.ast.CompilationFlags[flag]
        manager, bag = pyslang.SourceManager(), pyslang.Bag([preprocessing, options])
        buffers: Any = [manager.assignText(str(source.path), source.for_compiler()) for source in sources]
        return manager, pyslang.syntax.SyntaxTree.fromBuffers(buffers, manager, bag), bag


def quoted(text: str) -> str:
    letters = (chr(b) if 32 <= b < 127 and b not in b'"\\' else f"\\{b:03o}" for b in os.fsencode(text))
    return f'"{"".join(letters)}"'


def _verilog(value: object) -> str:
    if isinstance(value, os.PathLike):
        return quoted(os.fspath(value))
    return str(int(value) if isinstance(value, bool) else value)


def number(text: str) -> int:
    """`12`, `0x0C` or `4'hC`."""
    spelling = re.sub(r"^\d*'s?([bodh])", lambda m: {"h": "0x", "d": ""}.get(m[1], f"0{m[1]}"), text.lower())
    try:
        return int(spelling, 10 if spelling.isdigit() else 0)
    except ValueError:
        raise InputError("give a whole number, such as 1, 0x80 or 8'h80") from None


def _read(path: Path) -> Source:
    if path.suffix.lower() in (".vhd", ".vhdl"):
        raise InputError(f"{path}: this is VHDL. Convert it to Verilog, or `ledemu replay` its waveform")
    try:
        text = decode(path.read_bytes())
    except OSError as error:
        raise file_error(path, "read", error) from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    return Source(path, text)


def _folder(name: PathLike) -> Path:
    if not Path(name).is_dir():
        raise InputError(f"{name}: there is no such folder to include from")
    return Path(name)


def _packages_first(sources: list[Source]) -> list[Source]:
    """Simulators need a package before its users, and `*.sv` does not sort that way."""
    declared = {source: _PACKAGE.findall(source.text) for source in sources}
    ordered: dict[Source, None] = {}

    def place(source: Source, users: tuple[Source, ...]) -> None:
        for other, packages in declared.items():
            if other not in users and any(re.search(rf"\b{name}\s*::", source.text) for name in packages):
                place(other, (*users, other))
        ordered.setdefault(source)

    for source in sources:
        place(source, (source,))
    return list(ordered)


def _errors(diagnostics: Any) -> list[Any]:
    return [diagnostic for diagnostic in diagnostics if diagnostic.isError()]


def _refuse(manager: Any, errors: list[Any]) -> None:
    import pyslang

    if errors:
        text = pyslang.DiagnosticEngine.reportAll(manager, errors[:_ERRORS_SHOWN]).rstrip()
        more = len(errors) - _ERRORS_SHOWN
        raise InputError(f"{text}\nand {more} more errors" if more > 0 else text)


def _port(manager: Any, symbol: Any) -> Port:
    if not hasattr(symbol, "direction"):
        place = f"{manager.getFileName(symbol.location)}:{manager.getLineNumber(symbol.location)}"
        raise InputError(f"{place}: port {symbol.name} is an interface. Use a top that has plain ports")
    kind, bits = symbol.type, range(0)
    if kind.isIntegral:
        left, right = kind.fixedRange.left, kind.fixedRange.right
        bits = range(left, right + 1) if left < right else range(left, right - 1, -1)
        if len(bits) != kind.bitWidth:  # it has several dimensions
            bits = range(kind.bitWidth - 1, -1, -1)
    direction = _DIRECTIONS.get(symbol.direction.name, "inout")
    initial = getattr(symbol, "initializer", None) if direction == "input" and bits else None
    default = initial.constant if initial is not None else None
    return Port(symbol.name, direction, bits, None if default is None else int(default.value))
