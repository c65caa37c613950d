"""Replaying captures: against sigrok-cli's decoder, against a live analyser, and in flat memory."""

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from time import perf_counter

import numpy as np
from measure import Row

RATE = 24_000_000
BIT = RATE // 400_000  # samples
WRITES_A_SECOND = 1000
METADATA = (
    "[device 1]\ncapturefile=logic-1\ntotal probes=8\nsamplerate=24 MHz\nprobe1=SCL\nprobe2=SDA\nunitsize=1\n"
)
REPLAY = [sys.executable, "-m", "ledemu.harness", "replay", "--part", "MP3313"]


def brightness_write(value):
    """A millisecond of a 400 kHz bus, with SCL in bit 0 and SDA in bit 1."""
    bits = [2 * int(bit) for byte in (0x36 << 1, 0x19, value) for bit in f"{byte:08b}0"]
    quarters = [3, 3, 1, 1, 0, *(bit | clock for bit in bits for clock in (0, 1, 1, 0)), 0, 1, 1]
    levels = np.repeat(np.array(quarters, np.uint8), BIT // 4).tobytes()
    return levels.ljust(RATE // WRITES_A_SECOND, b"\3")


CHUNK = b"".join(map(brightness_write, range(100, 200)))  # a tenth of a second of a fade


def write_session(path, seconds):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", METADATA)
        for number in range(10 * seconds):
            archive.writestr(f"logic-1-{number + 1}", CHUNK)
    return path


def run(command, output, chunks=0):
    """Wall seconds and peak megabytes of a whole process, start-up included."""
    began = perf_counter()
    with output.open("wb") as file:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=file)
    with process.stdin as pipe:
        pipe.writelines([CHUNK] * chunks)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, output.read_text()
    return perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def replay(folder, seconds, *arguments, chunks=0):
    cost = run([*REPLAY, *arguments, "--strict", "--expect-registers", "0x19=199"], folder / "output", chunks)
    last_write = f"{seconds * 1000 - 1}.069 ms"
    assert last_write in (folder / "output").read_text()
    return cost


def rows():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        short, long = (write_session(folder / f"{seconds}.sr", seconds) for seconds in (6, 60))
        replay(folder, 6, short)  # compiles
        (_, short_memory), (wall, long_memory) = replay(folder, 6, short), replay(folder, 60, long)
        if shutil.which("sigrok-cli"):
            command = ["sigrok-cli", "-i", long, "-P", "i2c:scl=SCL:sda=SDA", "-A", "i2c=addr-data"]
            theirs, _ = run(command, folder / "decoded")
            assert (folder / "decoded").read_text().count("Address write: 36") == 60 * WRITES_A_SECOND
            speeds = [60 * RATE / 1e6 / time for time in (wall, theirs)]
            yield Row(
                "replay of 60 s of I2C in a .sr", speeds[0], "sigrok-cli, decoding", speeds[1], "MS/s", 10
            )
        wall, _ = replay(folder, 60, "-", "--sample-rate", str(RATE), "--map", "SCL=D0,SDA=D1", chunks=600)
        yield Row(
            "replay of raw samples in a pipe", 60 * RATE / 1e6 / wall, "a fast analyser", 100, "MS/s", 1
        )
        yield Row(
            "peak memory, 60 s replayed", long_memory, "6 s replayed", short_memory, "MB", 1.2, ceiling=True
        )
