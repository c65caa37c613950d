"""Runs every benchmark in this folder, or those named, and prints one table.

A benchmark is a module with a `rows()` generator. Each row times ledemu and a peer on the same work in the
same run, and asserts that the results are right.
"""

import importlib
import platform
import sys
from pathlib import Path

from rich.console import Console
from rich.table import Table


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())


def main(names):
    known = sorted(f.stem for f in Path(__file__).parent.glob("*.py") if "\ndef rows(" in f.read_text())
    if unknown := set(names) - set(known):
        sys.exit(f"no benchmark called {', '.join(unknown)}: choose from {', '.join(known)}")
    table = Table("work", "ledemu", "peer", "peer's", "ratio", "goal", "", box=None, header_style="bold")
    for name in names or known:
        print(f"measuring {name}", file=sys.stderr)
        for row in importlib.import_module(name).rows():
            table.add_row(*row.cells())
    print(f"\n{processor()}, Python {platform.python_version()}\n")
    Console(width=None if sys.stdout.isatty() else 200).print(table)


if __name__ == "__main__":
    main(sys.argv[1:])
