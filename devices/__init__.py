"""The chips. A chip is a folder here that is named after its part number and exports a class of that name."""

import importlib
import pkgutil
import re
from typing import TYPE_CHECKING

from ..emulator.device import Device
from ..emulator.errors import InputError, one_of

if TYPE_CHECKING:  # at run time a chip is imported when it is first asked for
    from .mp3313 import MP3313 as MP3313
    from .mp3386 import MP3386 as MP3386
    from .mp3387l import MP3387L as MP3387L
    from .mpq3387l import MPQ3387L as MPQ3387L
    from .my9262 import MY9262 as MY9262

PARTS = sorted(m.name.upper() for m in pkgutil.iter_modules(__path__) if any(map(str.isdigit, m.name)))
if not TYPE_CHECKING:
    __all__ = PARTS


def find_part(name: str) -> type[Device]:
    """One of ours by its part number, or anyone's as `module:Class`."""
    if match := re.fullmatch(r"(\w[\w.]*):(\w+)", name):
        return _import_part(match[1], match[2])
    part = one_of("part", name, PARTS)
    return getattr(importlib.import_module(f".{part.lower()}", __name__), part)


def _import_part(module: str, name: str) -> type[Device]:
    try:
        members = vars(importlib.import_module(module))
    except ImportError as error:
        raise InputError(f"cannot import {module}: {error}. Install it, or put it on PYTHONPATH.") from None
    chips = {
        key: value for key, value in members.items() if isinstance(value, type) and hasattr(value, "part")
    }
    return chips[one_of(f"chip in {module}", name, chips)]


def __getattr__(name: str) -> type[Device]:
    if name not in PARTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return find_part(name)


def __dir__() -> list[str]:
    return [*PARTS, "PARTS", "find_part"]
