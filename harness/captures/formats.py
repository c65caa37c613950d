"""Telling the formats apart, by content alone."""

import os
from pathlib import Path

from ...emulator.errors import InputError, located
from ...emulator.files import file_error
from ...emulator.units import Quantity
from . import archive, vcd
from .capture import Capture
from .sigrok import Session
from .source import Source


def open_capture(path: str | os.PathLike[str], *, sample_rate: Quantity | None = None) -> Capture:
    """Recognise the file at `path` and read its header. `sample_rate` is for a file that has none."""
    source = Source(path)
    try:
        if Path(path).is_fifo():
            with Path(path).open("rb") as pipe:
                source = Source.spooled(str(path), pipe)
    except OSError as error:
        raise file_error(path, "read", error) from None
    with located(source.name):
        if source.head(4) == archive.MAGIC:
            return Session(source, sample_rate)
        head = next(source.text(), b"")
        if vcd.SIGNATURE.search(head):
            return vcd.Vcd(source, sample_rate)
        raise InputError("it is not a sigrok session or a VCD" if head else "the file is empty")
