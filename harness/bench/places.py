"""Finds the line of a TOML document that a path of keys leads to: tomllib keeps no positions."""

import functools
import re
from collections.abc import Sequence

Path = Sequence[str | int]

_TOKEN = re.compile(r'''#.*|"""[\s\S]*?"""|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\[\[?|[\]{}=.,\n]|[\w-]+''')


def line_of(text: str, path: Path) -> int:
    """The line on which the longest part of `path` that the document has is first written."""
    wanted, lines = tuple(str(key).lower() for key in path), _lines(text)
    return next((lines[wanted[:n]] for n in range(len(wanted), 0, -1) if wanted[:n] in lines), 1)


@functools.lru_cache(maxsize=1)
def _lines(text: str) -> dict[tuple[str, ...], int]:
    lines: dict[tuple[str, ...], int] = {}
    line, counted = 1, 0
    for place, offset in _places(text):
        line, counted = line + text.count("\n", counted, offset), offset
        for n in range(1, len(place) + 1):
            lines.setdefault(tuple(place[:n]), line)
    return lines


def _places(text: str) -> list[tuple[list[str], int]]:
    """The path of every table, key and inline table of a valid document, with its offset."""
    places: list[tuple[list[str], int]] = []
    lengths: dict[tuple[str, ...], int] = {}  # of each array of tables so far
    table: list[str] = []
    nest: list[tuple[list[str], int | None]] = []  # open inline tables, and arrays with their index
    keys: list[str] = []
    value: list[str] | None = None  # the path of the value that is being read
    header = ""
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token in ("[", "[[") and value is None and not nest:
            header = token
        elif token == "]" and header:
            table = []
            for i, key in enumerate(keys):
                table.append(key)
                if header == "[[" and i == len(keys) - 1:
                    lengths[tuple(table)] = lengths.get(tuple(table), 0) + 1
                if tuple(table) in lengths:
                    table.append(str(lengths[tuple(table)] - 1))
            places.append((table, match.start()))
            header, keys = "", []
        elif token == "=":
            value, keys = [*(nest[-1][0] if nest else table), *keys], []
            places.append((value, match.start()))
        elif token in ("[", "[[") and value is not None:
            for _ in token:
                nest.append((value, 0))
                value = [*value, "0"]
        elif token == "{" and value is not None:
            places.append((value, match.start()))
            nest.append((value, None))
            value = None
        elif token == "," and nest:
            owner, index = nest[-1]
            nest[-1] = owner, None if index is None else index + 1
            value = None if index is None else [*owner, str(index + 1)]
        elif token in "]}" and nest:
            value = nest.pop()[0]
        elif token == "\n" and not nest:
            value = None
        elif value is None and token not in ".\n]" and not token.startswith("#"):
            keys.append(token.strip("\"'").lower())
    return places
