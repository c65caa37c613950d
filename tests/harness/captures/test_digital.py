import pytest
from recordings import converted, rows_of, samples, write_session

from ledemu.emulator.errors import InputError
from ledemu.harness.captures import open_capture
from support import real_capture


@pytest.fixture
def table(tmp_path):
    def write(*lines, **options):
        (tmp_path / "t.csv").write_text("\n".join(lines) + "\n")
        return open_capture(tmp_path / "t.csv", **options)

    return write


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Time [s]", "-0.000001", "5e-7"),
        ("Time [s]", "1769781969.999999", "1769781970.0000005"),
        ("time (µs)", "0", "1.5"),
        ("Time[ms]", '"1.234,5"', '"1.234,5015"'),
        ("Time", "１ ms", "1001.5\xa0µs"),
        ("Zeit [ms]", "0", "0.0015"),
        ("nanoseconds", "250", "1750"),
        ("Time [s]", "2026-01-30T23:59:59.999999+01:00", "2026-01-30T23:00:00.0000005Z"),
    ],
)
def test_times_are_exact_and_count_from_the_first_row(table, heading, first, second):
    assert rows_of(table(f"{heading},A", f"{first},0", f"{second},1")) == [(0, "0"), (1_500_000, "1")]


@pytest.mark.parametrize("options", ["", ":time=true", ":label=channel", ":time=true:label=channel"])
def test_sigrok_csv_has_the_edges_of_its_session(tmp_path, options):
    session = write_session(tmp_path / "a.sr", samples(), rate="24 MHz")
    table = open_capture(converted(session, f"csv{options}", tmp_path / "a.csv"))
    assert (table.channels, table.resolution, rows_of(table)) == (["SCL", "SDA"], 41_667, rows_of(session))


def test_rows_with_no_times_need_a_rate(table):
    with pytest.raises(InputError, match="--sample-rate"):
        table("SCL,SDA", "1,1", "1,0")
    assert rows_of(table("SCL,SDA", "1,1", "1,1", "1,0", sample_rate="1MHz")) == [
        (0, "11"),
        (2_000_000, "10"),
    ]
    assert rows_of(table("Sample, A", "0, 1", "7, 0", sample_rate="1MHz")) == [(0, "1"), (7_000_000, "0")]


def test_the_sample_period_is_inferred_from_rounded_times(table):
    rows = [f"{sample / 24e6:.9f},{k & 1}" for k, sample in enumerate([0, 5, 66, 131, 190, 263, 301, 400])]
    assert table("Time [s],A", *rows).resolution == 41_667 + 1000


def test_iso_times_to_the_nanosecond_show_the_sample_period(table):
    ticks = [0, 10_153, 10_273, 10_463, 10_632, 10_820, 10_989, 222_535]  # of 62.5 ns
    stamps = [f"2026-01-30T14:06:09.{round(197_352_115 + 62.5 * tick)}+00:00" for tick in ticks]
    capture = table("Time [s],CLK", *(f"{stamp},{k & 1}" for k, stamp in enumerate(stamps)))
    assert rows_of(capture)[2] == (642_063_000, "0")
    assert capture.resolution == 62_500 + 1000


def test_a_wild_time_does_not_upset_the_guess_at_the_sample_period(table):
    with pytest.raises(InputError, match="line 5: -1e30 is earlier"):
        rows_of(table("Time [s],A", "0,0", "1e-9,1", "43e-9,0", "-1e30,1", "85e-9,0", "1,0"))


@pytest.mark.public_captures
def test_a_real_export_with_iso_times():
    capture = open_capture(real_capture("saleae/logic2_digital_iso_time.csv"))
    assert capture.channels == ["SER", "CLK", "RCK"]
    assert rows_of(capture)[:3] == [(0, "110"), (634_572_000, "111"), (642_073_000, "101")]
    assert (capture.end, capture.resolution) == (13_908_435_000, 62_500 + 1000)  # 16 MHz


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.1,1", "0.1 is earlier than the row above"),
        ("0,6,1", "3 columns, and the header has 2. With decimal commas"),
        ("0.6,3.28", "A is '3.28', which is neither 0 nor 1: export the digital"),
        ("0.6,", "A is ''"),
        ("#DIV/0!,1", "'#DIV/0!' is not a time"),
        ("########,1", "'########' is not a time"),
        ("30/01/2026,1", "'30/01/2026' is not a time"),
        ("2026-13-01T00:00:00Z,1", "month must be"),
        ("1e30,1", "longer than the limit of 13 days"),
    ],
)
def test_a_bad_row_is_named(table, row, message):
    with pytest.raises(InputError, match=f"t.csv: line 5: .*{message}"):
        rows_of(table("Bench 3", "Time [s],A", "0,0", "0.5,1", row))


def test_a_column_of_remarks_is_no_channel_but_one_with_a_bad_cell_is(table):
    capture = table("Time [s],A,B,remark", "0,n/a,1.0E+00,boot", "1,0,0,")
    assert (capture.channels, rows_of(capture, "B")[0]) == (["A", "B"], (0, "1"))
    with pytest.raises(InputError, match="line 2: A is 'n/a'"):
        rows_of(capture)


def test_a_column_of_times_for_each_channel_is_refused(table):
    with pytest.raises(InputError, match="its own column of times"):
        table("Time[s], SCL, Time[s], SDA", "0, 1, 0, 1")


def test_a_row_of_units_is_obeyed_unless_the_header_contradicts_it(table):
    assert rows_of(table("Time,A", "(ms),-", "0,0", "2,1"))[1] == (2 * 10**9, "1")
    assert rows_of(table("Time [s],A", "s,", "0,0", "2,1"))[1] == (2 * 10**12, "1")
    with pytest.raises(InputError):
        rows_of(table("Time [s],A", "ms,", "0,0", "2,1"))


@pytest.mark.parametrize("first", ["0", "0.001"])
def test_a_column_that_may_be_times_is_not_passed_over(table, first):
    with pytest.raises(InputError, match="'ticks', may be times or sample numbers"):
        table("ticks,A", f"{first},0", "5,1", "90,0", sample_rate="1MHz")


def test_times_that_were_rounded_until_pulses_vanish_are_refused(table):
    assert len(rows_of(table("Time [s],A,B", "0,0,0", "1.01E-03,1,0", "1.01E-03,1,1"))) == 3
    with pytest.raises(InputError, match=r"line 5: A changes twice at 1\.01E-03: the times have lost digits"):
        rows_of(table("Time [s],A,B", "0,0,0", "1.01E-03,1,0", "1.01E-03,1,1", "1.01E-03,0,1"))


def test_whole_numbers_taken_for_seconds_are_pointed_out(tmp_path):
    (tmp_path / "a.csv").write_text("Time,PWM\n0,0\n500,1\n1000,0\n1500,1\n")
    assert "read as whole seconds" in open_capture(tmp_path / "a.csv").notes[0]
