"""A 1/4-scan panel, and why its picture is wrong when the driver switches rows too early.

python examples/scanned_panel.py [FOLDER]      writes the two pictures there; `out` by default
"""

import sys
from pathlib import Path

from ledemu.buses import ShiftController
from ledemu.devices import MY9262
from ledemu.devices.panel import Panel
from ledemu.emulator import Board

IMAGE = Path(__file__).parent / "benches" / "sunset.png"


def scan(row_first):
    board = Board()
    chain = board.add(MY9262(chips=24, rext="1k"))
    panel = Panel(chain, 32, 16, rows=["A", "B"])
    driver = chain.driver(ShiftController(board, "30MHz"))
    frames = panel.frames(IMAGE)

    driver.write_frame(frames[0])
    read = panel.start_exposure()
    for row in range(4):
        # Automatic synchronisation shows a frame one turn after it is loaded, so the row must wait as well.
        panel.select((row + row_first) % 4)
        board.clock("GCK", "30MHz", pulses=65536)
        end = board.now + 2_185_000_000
        driver.write_frame(frames[(row + 1) % 4])
        board.run_until(end)
    return read()


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
    for name, row_first in ("right", False), ("row-too-early", True):
        picture = scan(row_first)
        picture.save(folder / f"scan-{name}.png", scale=20)
        print(f"{name}: {picture}\n  {picture.difference(IMAGE) or 'It matches the image.'}")
