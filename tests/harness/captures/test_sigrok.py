import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recordings import rows_of, write_session

from ledemu.emulator.errors import InputError
from ledemu.harness.captures import limits, open_capture

US = 1_000_000


def test_only_changes_on_the_chosen_channels_make_rows(tmp_path):
    capture = open_capture(write_session(tmp_path / "a", [3, 3, 7, 1, 1, 0, 4], ["SCL", "SDA", "NOISE"]))
    assert capture.channels == ["SCL", "SDA", "NOISE"]
    assert rows_of(capture, "SDA", "SCL") == [(0, "11"), (3 * US, "01"), (5 * US, "00")]
    assert (capture.end, capture.resolution, capture.cut_off, capture.timed) == (7 * US, US, None, True)


def test_chunks_are_taken_in_numeric_order_and_may_split_a_sample(tmp_path):
    samples = np.array([0x100 * (k % 2) for k in range(18)], "<u2").tobytes()
    chunks = {f"logic-1-{k + 1}": samples[3 * k : 3 * k + 3] for k in reversed(range(12))}
    path = write_session(tmp_path / "a.sr", chunks, [None] * 8 + ["HIGH"], width=2)
    assert rows_of(path) == [(k * US, str(k % 2)) for k in range(18)]


def test_a_period_that_is_no_whole_number_of_picoseconds_does_not_drift(tmp_path):
    capture = open_capture(write_session(tmp_path / "a.sr", bytes(2_400_000) + b"\1", rate="24 MHz"))
    assert rows_of(capture, "SCL") == [(0, "0"), (100_000 * US, "1")]
    assert capture.resolution == 41_667


def test_a_session_with_no_rate_asks_for_one(tmp_path):
    path = write_session(tmp_path / "a.sr", [0, 1], rate=None)
    with pytest.raises(InputError, match=r"a\.sr: .*--sample-rate"):
        open_capture(path)
    assert rows_of(open_capture(path, sample_rate="200KHz"), "SCL") == [(0, "0"), (5 * US, "1")]


def test_a_rate_that_contradicts_the_file_is_used_and_noted(tmp_path):
    capture = open_capture(write_session(tmp_path / "a.sr", [0, 1]), sample_rate="2MHz")
    assert rows_of(capture, "SCL")[1] == (US // 2, "1")
    assert capture.notes == ["Read at 2 MHz, as asked; the file says 1 MHz."]


def test_a_missing_chunk_is_refused_rather_than_skipped(tmp_path):
    with pytest.raises(InputError, match="logic-1-2 are missing"):
        open_capture(write_session(tmp_path / "a.sr", {"logic-1-1": [0], "logic-1-3": [1]}))


def test_a_flipped_bit_in_the_samples_is_refused(tmp_path):
    path = write_session(tmp_path / "a.sr", b"\1\2\3\1\2\3", method=zipfile.ZIP_STORED)
    path.write_bytes(path.read_bytes().replace(b"\1\2\3\1\2\3", b"\1\2\3\1\2\2"))
    with pytest.raises(InputError, match="damaged in logic-1-1"):
        rows_of(path)


class Pipe(io.BytesIO):
    """Makes zipfile put each member's sizes after it."""

    def seek(self, *where):
        raise OSError


@pytest.mark.parametrize("writer", [io.BytesIO, Pipe])
@settings(max_examples=30)
@given(part=st.floats(0.2, 0.999))
def test_a_cut_archive_gives_the_samples_before_the_cut(tmp_path_factory, writer, part):
    path = tmp_path_factory.mktemp("cut") / "a.sr"
    samples = np.random.default_rng(1).integers(0, 4, 9000, np.uint8)
    data = write_session(
        writer(), {f"logic-1-{k + 1}": samples[3000 * k :][:3000] for k in range(3)}
    ).getvalue()
    path.write_bytes(data)
    whole = rows_of(path)
    path.write_bytes(data[: int(len(data) * part)])
    capture = open_capture(path)
    rows = rows_of(capture)
    assert rows == whole[: len(rows)] and len(rows) > len(whole) * (part - 0.2)
    assert capture.cut_off == "the end of the archive is missing"


def test_an_archive_that_unpacks_beyond_the_limit_is_refused_when_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_BYTES", limits.MIB)
    with pytest.raises(InputError, match="unpacked size is over the limit of 1 MiB"):
        open_capture(write_session(tmp_path / "a.sr", bytes(2 * limits.MIB)))


def test_another_kind_of_zip_says_what_to_do(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.sal", "w") as archive:
        archive.writestr("meta.json", "{}")
    with pytest.raises(InputError, match=r"Logic 2 session.*Export"):
        open_capture(tmp_path / "a.sal")


@settings(max_examples=60)
@given(
    width=st.sampled_from([1, 2, 3, 4, 8]),
    runs=st.lists(st.tuples(st.integers(0, 2**64 - 1), st.integers(1, 40)), min_size=1, max_size=12),
    split=st.integers(0, 50),
)
def test_every_change_is_found_at_any_width(tmp_path_factory, width, runs, split):
    values = [value % 256**width for value, length in runs for _ in range(length)]
    data, top = b"".join(value.to_bytes(width, "little") for value in values), 8 * width - 1
    chunks = {"logic-1-1": data[:split], "logic-1-2": data[split:]}
    names = ["LOW", *[None] * (top - 1), "TOP"]
    path = write_session(tmp_path_factory.mktemp("wide") / "a.sr", chunks, names, width=width)
    levels = [f"{value & 1}{value >> top}" for value in values]
    assert rows_of(path) == [(k * US, now) for k, now in enumerate(levels) if not k or now != levels[k - 1]]
