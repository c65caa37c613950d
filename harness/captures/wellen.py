"""Run as a program, prints an FST or GHW file as a VCD: the header, and the changes of the signals named.

It has a process to itself because pywellen may panic or abort on a damaged file, and because pywellen hands
over changes through a callback, which a pipe turns into a stream.
"""

import gzip
import heapq
import struct
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

REPAIRED = 3  # the exit status if the file was cut off, and read up to the cut
_GHW_ENDING = b"\x7fECY\0TAI\0" + bytes(16)  # no more time steps, no more cycles, no more sections
_GHW_ATTEMPTS = 24


def _load(path: Path, *, streamed: bool = False) -> Any:
    import pywellen

    load: Any = pywellen.Waveform  # pyright: ignore[reportAttributeAccessIssue]
    waveform = load(str(path), multi_threaded=False, stream_only=streamed)
    if not streamed:
        len(next(iter(waveform.all_vars())).signal)  # the body is read, or found broken, on first use
    return waveform


def _load_ghw(path: Path) -> tuple[Any, bool]:
    """The waveform, and whether it was whole. pywellen cannot stream this format."""
    with suppress(RuntimeError):
        return _load(path), True
    # A simulation that is killed leaves a GHW that stops anywhere. Each cycle in it ends with a zero.
    data = path.read_bytes()
    end = len(data) if b"ECY\0" not in data[-256:] else data.rindex(b"ECY\0")
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(_GHW_ATTEMPTS):
            end = max(data.rfind(b"\0", 0, end), 0)
            (repaired := Path(folder, "repaired.ghw")).write_bytes(data[: end + 1] + _GHW_ENDING)
            with suppress(BaseException):  # a panic is no `Exception`
                return _load(repaired), False
    raise RuntimeError("no whole cycle")


def _fst_end(path: Path) -> int:
    with path.open("rb") as file:
        header = file.read(25)
        if header[0]:  # the whole file is wrapped in gzip
            file.seek(17)
            header = gzip.GzipFile(fileobj=file).read(25)
    return struct.unpack_from(">Q", header, 17)[0]


def _changes(variable: Any) -> Iterator[tuple[int, Any, Any]]:
    return ((time, variable.signal_id, value) for time, value in variable.signal)


def main(path: Path, wanted: list[str]) -> int:
    with path.open("rb") as file:
        is_ghw = file.read(4) == b"GHDL"
    waveform, whole = _load_ghw(path) if is_ghw and wanted else (_load(path, streamed=True), True)
    write = sys.stdout.write
    exponent = waveform.timescale.unit.to_exponent()
    write(
        f"$timescale {waveform.timescale.factor} {['s', 'ms', 'us', 'ns', 'ps', 'fs'][-exponent // 3]} $end\n"
    )
    signals: dict[str, Any] = {}
    for variable in waveform.all_vars():
        if variable.is_bit_vector and variable.var_type not in ("Parameter", "Event"):
            signals[name := str(variable.signal_id)] = variable
            write(f"$var wire {variable.bitwidth} {name} {variable.full_name} $end\n")
    write("$enddefinitions $end\n")
    now = -1

    def change(time: int, signal: Any, value: int | str) -> None:
        nonlocal now
        if time != now:
            write(f"#{(now := time)}\n")
        write(f"b{value} {signal}\n" if isinstance(value, str) else f"b{value:b} {signal}\n")

    chosen = [signals[name] for name in dict.fromkeys(wanted)]
    if chosen and is_ghw:
        for row in heapq.merge(*map(_changes, chosen), key=lambda row: row[0]):
            change(*row)
        write(f"#{max(v.signal[len(v.signal) - 1][0] for v in signals.values() if len(v.signal))}\n")
    elif chosen:
        waveform.stream_changes(change, chosen)
        write(f"#{max(now, _fst_end(path))}\n")
    return 0 if whole else REPAIRED


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]), int(sys.argv[1])))
    sys.exit(main(Path(sys.argv[2]), sys.argv[3:]))
