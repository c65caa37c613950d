"""A `Result` for other programs and for people."""

from collections.abc import Callable
from typing import IO

from ..result import Result
from .json_report import write_json
from .junit import write_junit

WRITERS: dict[str, Callable[[Result, IO[str]], None]] = {"json": write_json, "junit": write_junit}
