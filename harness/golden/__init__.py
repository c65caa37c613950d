"""Golden results: a run kept as a small text file, for later runs to be compared with.

file.py     the format: reading and writing it
summary.py  a run in that form
compare.py  the first difference in transfers, in events and in light
"""

from typing import IO

from ..result import Result
from .compare import compare
from .file import Golden, Tolerances, read_golden
from .summary import summarise

__all__ = ["Golden", "Tolerances", "compare", "read_golden", "write_golden"]


def write_golden(result: Result, file: IO[str]) -> None:
    file.write(summarise(result).text())
