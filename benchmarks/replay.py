"""Replaying captures: against sigrok-cli's decoder, against a live analyser, and in flat memory.

A 400 kHz bus, sampled at 24 MHz, has a transfer every millisecond. Figures are for whole processes.
"""

import json
import re
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from measure import Row, process

RATE = 24_000_000
BIT = RATE // 400_000  # samples
SECONDS = 60
BACKLIGHT, NEIGHBOUR = 0x36, 0x38
METADATA = (
    "[device 1]\ncapturefile=logic-1\ntotal probes=8\nsamplerate=24 MHz\nprobe1=SCL\nprobe2=SDA\nunitsize=1\n"
)
REPLAY = [sys.executable, "-m", "ledemu.harness", "replay", "--part", "MP3313"]


def write(address, register, value):
    """A millisecond, with SCL in bit 0 and SDA in bit 1."""
    bits = [2 * int(bit) for byte in (address << 1, register, value) for bit in f"{byte:08b}0"]
    quarters = [3, 3, 1, 1, 0, *(bit | clock for bit in bits for clock in (0, 1, 1, 0)), 0, 1, 1]
    return np.repeat(np.array(quarters, np.uint8), BIT // 4).tobytes().ljust(RATE // 1000, b"\3")


# A tenth of a second each. In a display the bus is shared, and the brightness changes once a frame.
DISPLAY = b"".join(write(BACKLIGHT if k % 20 == 19 else NEIGHBOUR, 0x19, 100 + k) for k in range(100))
FADE = b"".join(write(BACKLIGHT, 0x19, 100 + k) for k in range(100))  # the converter never settles


def write_session(path, tenth_of_a_second, seconds):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", METADATA)
        for number in range(10 * seconds):
            archive.writestr(f"logic-1-{number + 1}", tenth_of_a_second)
    return path


def run(command, output, piped=()):
    with output.open("wb") as file:
        return process(command, file, piped)


def replay(output, seconds, *arguments, piped=()):
    cost = run([*REPLAY, *arguments, "--strict", "--expect-registers", "0x19=199"], output, piped)
    last_write = f"{seconds * 1000 - 1}.069 ms"
    assert last_write in output.read_text()
    return cost


def decode(session, output):
    """sigrok-cli's wall seconds. It must find the bytes that replay lists."""
    wall, _ = run(["sigrok-cli", "-i", session, "-P", "i2c:scl=SCL:sda=SDA", "-A", "i2c=addr-data"], output)
    theirs = [int(byte, 16) for byte in re.findall(r"write: (\w+)", output.read_text())]
    replay(output, SECONDS, session, "--json", report := output.with_suffix(".json"))
    assert theirs == [
        byte for t in json.loads(report.read_text())["i2c"] for byte in (t["address"], *t["data"])
    ]
    return wall


def speed(wall):
    return SECONDS * RATE / 1e6 / wall


def rows():
    with tempfile.TemporaryDirectory() as folder:
        output, tenth = Path(folder, "output"), SECONDS // 10
        short = write_session(Path(folder, "short.sr"), DISPLAY, tenth)
        long = write_session(Path(folder, "long.sr"), DISPLAY, SECONDS)
        fade = write_session(Path(folder, "fade.sr"), FADE, SECONDS)
        replay(output, tenth, short)  # compiles
        for work, session in (("a display's I2C bus", long), ("an endless fade", fade)):
            wall = min(replay(output, SECONDS, session)[0] for _ in range(3))
            theirs = speed(decode(session, output))
            yield Row(f"replay of {work}, from a .sr", speed(wall), "sigrok-cli", theirs, "MS/s", 10)
        live = ("-", "--sample-rate", str(RATE), "--map", "SCL=D0,SDA=D1")
        piped, _ = replay(output, SECONDS, *live, piped=[FADE] * 10 * SECONDS)
        yield Row("replay of the fade, raw in a pipe", speed(piped), "a fast analyser", 100, "MS/s", 1)
        (_, less), (_, memory) = replay(output, tenth, short), replay(output, SECONDS, long)
        yield Row(f"peak memory, {SECONDS} s replayed", memory, f"{tenth} s", less, "MB", 1.2, ceiling=True)
