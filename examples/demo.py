"""`make demo`: runs the example benches, each with a few words on what to look for."""

import subprocess
import sys
from pathlib import Path

from rich.console import Console

BENCHES = Path(__file__).parent / "benches"

# The bench, the exit status that it should end with, and what it shows.
SCENES = [
    (
        "open_string",
        0,
        "A driver lights an MP3313 over I2C. Then a string breaks, and the chip marks it off.",
    ),
    ("ported_from_lm3692x", 1, "A faulty driver. Every byte is acknowledged, and the light ignores it."),
]


def main():
    console = Console(highlight=False)
    for name, status, story in SCENES:
        bench = (BENCHES / f"{name}.toml").resolve()
        shown = bench.relative_to(Path.cwd()) if bench.is_relative_to(Path.cwd()) else bench
        console.rule(style="dim")
        console.print(story, style="bold cyan")
        console.print(f"$ ledemu run {shown}\n", style="dim", markup=False)
        if subprocess.run([sys.executable, "-m", "ledemu.harness", "run", shown]).returncode != status:
            sys.exit(f"{shown} should have ended with status {status}")
    console.rule(style="dim")
    console.print("Each run ended as it should. README.md shows how to test a driver of your own.")


if __name__ == "__main__":
    main()
