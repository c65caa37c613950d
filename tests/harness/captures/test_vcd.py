import gzip

import pytest
from recordings import rows_of, write_vcd

from ledemu.emulator.errors import InputError
from ledemu.harness.captures import open_capture, source

TWO = '$scope module tb $end\n$var wire 1 ! scl $end\n$var wire 1 " sda $end\n$upscope $end'
CHANGES = '#0\n$dumpvars\n1!\nz"\n$end\n#10\n0"\n$comment 1" #3\n$end\n#2000\nb0\n!\n#3000\n'
ROWS = [(0, "1z"), (10_000, "10"), (2_000_000, "00")]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "dump"


@pytest.mark.parametrize("block", [1, 7, 1 << 18])
def test_changes_are_read_wherever_the_blocks_fall(path, monkeypatch, block):
    monkeypatch.setattr(source, "BLOCK", block)
    capture = open_capture(write_vcd(path, TWO, CHANGES))
    assert capture.channels == ["tb.scl", "tb.sda"]
    assert rows_of(capture) == ROWS
    assert (capture.end, capture.resolution, capture.cut_off) == (3_000_000, 1000, None)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", " \n\n").encode(),
        lambda text: text.upper().encode(),
        lambda text: text.rstrip().encode(),
        lambda text: ("META samplerate: 1000000\n" + text).encode(),
        lambda text: ("Prüfstand 3\n" + text).encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_a_dump_reads_the_same_however_it_was_saved(path, save):
    path.write_bytes(save(write_vcd(path, TWO, CHANGES).read_text()))
    capture = open_capture(path)
    assert (rows_of(capture), capture.cut_off) == (ROWS, None)


def test_only_the_last_value_at_an_instant_counts(path):
    assert rows_of(write_vcd(path, TWO, '#0 1! 1"\n#5 0! 1!\n#5 0"\n')) == [(0, "11"), (5000, "10")]


def test_a_signal_is_unknown_until_its_first_value(path):
    assert rows_of(write_vcd(path, TWO, '#0\n#1 1!\n#2 0"\n')) == [(0, "xx"), (1000, "1x"), (2000, "10")]


def test_vhdl_levels(path):
    changes = "".join(f"#{k} {letter}!\n" for k, letter in enumerate("UHLWZ-1"))
    assert "".join(level for _, level in rows_of(write_vcd(path, TWO, changes), "tb.scl")) == "x10xzx1"


def test_bits_of_a_vector_follow_its_range_and_its_padding(path):
    declarations = "$var reg 4 # down [4:1] $end $var reg 4 # up[0:3] $end"
    write_vcd(path, declarations, "#0 b1000 #\n#1 b1 #\n#2 bz1 #\n#3 bx #\n")
    assert [row for _, row in rows_of(path, "down[4]", "down[1]", "up[0]")] == ["101", "010", "z1z", "xxx"]


def test_reals_and_strings_are_passed_over(path):
    declarations = TWO + " $var real 64 $ vout $end $var string 1 #a state $end"
    capture = open_capture(write_vcd(path, declarations, '#0 1! 1" r1.5e-3 $ sIDLE #a\n#1 0!\n'))
    assert rows_of(capture) == [(0, "11"), (1000, "01")]


def test_times_count_from_the_start_of_a_late_dump(path):
    capture = open_capture(write_vcd(path, TWO, '#5000000 1! 1"\n#7000000 0!\n', "1 fs"))
    assert rows_of(capture) == [(0, "11"), (2000, "01")]
    assert capture.notes == [
        "Times count from the start of the capture, which the file puts at 0.000000005 s."
    ]


def test_a_paused_dump_holds_its_levels(path):
    capture = open_capture(write_vcd(path, TWO, '#0 1! 1"\n#1 $dumpoff x! x" $end\n#2 $dumpon 0! 1" $end\n'))
    assert rows_of(capture) == [(0, "11"), (2000, "01")]
    assert "$dumpoff" in capture.notes[0]


def test_resolution_is_the_analysers_sample_and_not_the_timescale(path):
    comment = "$comment\n Acquisition with 2/8 channels at 4 MHz\n$end "
    assert open_capture(write_vcd(path, comment + TWO, CHANGES, "10 ns")).resolution == 250_000


@pytest.mark.parametrize("tail", ["#40", "#", "1", "b01", "b01 ", "$comment and", "\0\0\0"])
def test_a_cut_dump_is_read_up_to_the_cut(path, tail):
    capture = open_capture(write_vcd(path, TWO, CHANGES + tail))
    assert rows_of(capture) == ROWS
    assert capture.cut_off


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("#5", "'#5' is earlier than"),
        ("1?", r"'1\?' changes a signal that the header does not declare"),
        ("hello there", "'hello' changes a signal"),
        ("#4000.5", "is neither a time nor a value"),
        ("#" + "9" * 30, "is neither a time nor a value"),
        ("b2 !", "'b2' is neither"),
    ],
)
def test_a_bad_line_is_named(path, line, message):
    with pytest.raises(InputError, match=f"dump: line 20: .*{message}"):
        rows_of(write_vcd(path, TWO, f"{CHANGES}{line}\n#9000\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$timescale 1 ns $end\n$var wire 1 !", "ends inside its header"),
        ("$timescale 1 parsec $end\n", "line 1: '1 parsec' is not a timescale"),
        ("$var wire 1 ! a $end $enddefinitions $end #0 1!", "--sample-rate"),
        ("$scope module a $end\n" * 300, "line 257: scopes nest deeper"),
        ("", "empty"),
    ],
)
def test_a_bad_header_is_refused(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        open_capture(path)


def test_times_may_begin_before_the_trigger(path):
    changes = '#-2000\n1!\nz"\n#-1990\n0"\n#0\n0!\n#1000\n'
    capture = open_capture(write_vcd(path, TWO, changes))
    assert (rows_of(capture), capture.end) == (ROWS, 3_000_000)
