"""A `Result` for other programs and for people."""

from collections.abc import Callable
from typing import IO

from ..golden import write_golden
from ..result import Result
from .json_report import write_json
from .junit import write_junit
from .page import write_html

WRITERS: dict[str, Callable[[Result, IO[str]], None]] = {
    "json": write_json,
    "junit": write_junit,
    "html": write_html,
    "golden": write_golden,
}
