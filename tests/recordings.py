"""Captures for tests: written here, converted by outside tools, and read back as plain rows."""

import subprocess
import zipfile

from ledemu.harness.captures import open_capture
from support import real_capture, tool

I2C_CAPTURES = {
    "24aa025uid_bytewrite5_6ms_delay_trigger_sda_low": ("SCL", "SDA"),
    "ad5258_read_32_write_63_read_63_directly_restart": ("SCL", "SDA"),
    "ad5258_write_eeprom_63_readback_nack": ("SCL", "SDA"),
    "gigabyte_6vle_vxl_i2c": ("0", "3"),
    "i2c-sht21-100khz-read-serial-hold": ("SCL", "SDA"),
    "rtc_ds1307_200khz": ("SCL", "SDA"),
    "tca6408a": ("SCL", "SDA"),
}


def rows_of(capture, *channels):
    """`(picoseconds, "01zx")` for each change, with a letter for each channel."""
    if not hasattr(capture, "read"):
        capture = open_capture(capture)
    channels = channels or capture.channels
    rows = []
    for edges in capture.read({f"net{k}": channel for k, channel in enumerate(channels)}):
        none = [0] * len(edges.times)
        columns = [none if c is None else c.tolist() for c in (edges.levels, edges.floating, edges.unknown)]
        for time, high, z, x in zip(edges.times.tolist(), *columns, strict=True):
            letters = (
                "x" if x >> k & 1 else "z" if z >> k & 1 else str(high >> k & 1) for k in range(len(channels))
            )
            rows.append((time, "".join(letters)))
    return rows


def write_session(path, chunks, names=("SCL", "SDA"), rate="1 MHz", width=1, method=zipfile.ZIP_DEFLATED):
    """A sigrok session. `chunks` is the samples, or maps the names of members to them."""
    lines = [
        "[global]",
        "[device 1]",
        "capturefile=logic-1",
        f"total probes={8 * width}",
        f"unitsize={width}",
    ]
    lines += [f"samplerate={rate}"] if rate else []
    lines += [f"probe{k + 1}={name}" for k, name in enumerate(names) if name]
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", "\n".join(lines) + "\n")
        for name, samples in (chunks if isinstance(chunks, dict) else {"logic-1-1": chunks}).items():
            archive.writestr(name, bytes(samples))
    return path


def write_vcd(path, declarations, changes, timescale="1 ns"):
    path.write_text(f"$timescale {timescale} $end\n{declarations}\n$enddefinitions $end\n{changes}")
    return path


def converted(session, form, path):
    """What `sigrok-cli -O form` makes of `session`."""
    command = [tool("sigrok-cli", "sigrok-cli"), "-i", session, "-O", form]
    with path.open("wb") as file:
        subprocess.run(command, stdout=file, check=True)
    return path


def real_vcd(name, folder):
    """sigrok-cli's VCD of a real session."""
    session = real_capture(f"sigrok/{name}.sr")
    if "sht21" in name:  # its probes start at 6, and libsigrok 0.5 would write the idle first three instead
        with zipfile.ZipFile(session) as archive:
            samples = archive.read("logic-1-1")
        session = write_session(folder / "named.sr", samples, [*"01234", "TRIG", "SCL", "SDA"], "8 MHz")
    return converted(session, "vcd", folder / f"{name}.vcd")
