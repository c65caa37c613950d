"""`ledemu replay` on every kind of capture, from its beginning or from the middle, in a file or a pipe."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from recordings import FORMATS, TRAFFIC, recorded, samples, write_session

from ledemu.harness.cli import main
from support import tool

MP3313 = ("--part", "MP3313")
MY9262 = ("--part", "MY9262")
LIVE = ("-", *MP3313, "--sample-rate", "1MHz", "--map", "SCL=D0,SDA=D1")
HALF = 40.806e-6 + 12.195e-6 * 1023  # datasheet equation 1, for 0x19 = 0x7F and 0x18 = 7
DUMP = """\
     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef
00: 01 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00    ?...............
10: 0b 00 73 6f 28 00 00 50 07 {:02x} 00 00 00 00 43 00    ?.so(..P?.....C.
"""


def write(register, *values):
    return 0x36, False, True, [register, *values]


def read(*values):
    return 0x36, True, True, list(values)


def transfers(report):
    return [(t["address"], t["read"], t["acked"], t["data"]) for t in report["i2c"]]


def rules(report):
    return [finding["rule"] for finding in report["findings"]]


@pytest.fixture
def ledemu(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([*map(str, arguments), "--json", str(tmp_path / "report.json")])
        printed = capsys.readouterr()
        if ending.value.code == 2:
            return printed.err
        return json.loads((tmp_path / "report.json").read_text()) | {"printed": printed.out}

    return run


@pytest.fixture
def session(tmp_path):
    return lambda *traffic: write_session(tmp_path / "a.sr", samples(traffic))


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_registers_and_light(form, ledemu, tmp_path):
    report = ledemu("replay", recorded(form, tmp_path), *MP3313)
    assert (transfers(report), rules(report)) == (TRAFFIC, [])
    assert list(report["devices"][0]["registers"].values()) == list(
        bytes.fromhex("01000F00736F2800005007 7F4300")
    )
    assert report["devices"][0]["mean_current"] == pytest.approx([HALF] * 3, rel=2e-3)
    assert ("timing rules are off" in report["printed"]) == form.startswith(("Saleae", "ftrace"))


@pytest.mark.parametrize(("form", "cut"), [("sigrok session", -150), ("ftrace", -30), ("sigrok vcd", -100)])
def test_a_cut_file_is_replayed_up_to_the_cut_with_a_warning(form, cut, ledemu, tmp_path):
    path = recorded(form, tmp_path)
    path.write_bytes(path.read_bytes()[:cut].rstrip())
    report = ledemu("replay", path, *MP3313)
    assert (rules(report), report["passed"]) == (["capture.cut-off"], True)
    assert report["devices"][0]["registers"]["0x19"] == 0x7F
    assert not ledemu("replay", path, *MP3313, "--strict")["passed"]


def test_an_i2c_capture_may_begin_anywhere(ledemu, tmp_path):
    traffic = [write(0x10, 0x0E), write(0x11, 0x80), write(0x10, 0x0F), write(0x18, 3, 0x40)]
    traffic += [
        write(0x11),
        read(0x80, 0x73),
        write(0x11, 0x80),
        write(0x18),
        read(3, 0x40),
        write(0x19, 0x41),
    ]
    levels = np.frombuffer(samples(traffic), np.uint8)
    levels = levels | (np.arange(len(levels)) % 100 < 30).astype(np.uint8) << 2  # 10 kHz PWM
    for start in (ms * 1000 + us for ms in range(1, 8) for us in (8, 29, 192)):
        path = write_session(tmp_path / "a.sr", levels[start:], ["SCL", "SDA", "PWM"])
        report = ledemu("replay", path, *MP3313)
        assert rules(report) == [], start
        assert report["devices"][0]["registers"]["0x19"] == 0x41


def test_from_reset_blames_the_first_write_and_doubts_the_first_read(ledemu, session):
    path = session(*[write(0x19, 0x80)] * 5, write(0x11, 0x00), write(0x13), read(0x6E))
    assert rules(ledemu("replay", path, *MP3313)) == []
    assert rules(ledemu("replay", path, *MP3313, "--from-reset")) == [
        "mp3313.changed-while-lit",
        "mp3313.recorded-data",
    ]


def test_a_late_capture_is_still_judged_on_what_it_shows(ledemu, session):
    path = session(*[write(0x11, 0x00)] * 5, write(0x11, 0x80))
    assert rules(ledemu("replay", path, *MP3313)) == ["mp3313.changed-while-lit"]


def test_an_i2cdump_gives_the_starting_and_the_expected_registers(ledemu, session, tmp_path):
    before, after = tmp_path / "before.txt", tmp_path / "after.txt"
    before.write_text(DUMP.format(0x10))
    after.write_text(DUMP.format(0x7F))
    command = ("replay", session(write(0x19, 0x7F)), *MP3313, "--registers", before, "--expect-registers")
    report = ledemu(*command, after)
    assert report["passed"]
    assert report["devices"][0]["mean_current"] == pytest.approx([HALF, 0, HALF], rel=2e-3)
    assert "FAILED register 0x19: 0x7F, not 0x10" in ledemu(*command, before)["printed"]
    assert not ledemu(*command, "BRIGHTNESS_MSB=0x7E,0x10=11")["passed"]
    assert "--expect-registers: unknown register '0x02'" in ledemu(*command, "2=0")


def test_a_bench_file_takes_i2cdumps_too(ledemu, tmp_path):
    (tmp_path / "dump.txt").write_text(DUMP.format(0x7F))
    steps = 'steps = [{drive = {EN = 1}}, {wait = "20ms"}, {expect = {registers = "dump.txt"}}]\n'
    bench = tmp_path / "bench.toml"
    bench.write_text(steps + '[devices.bl]\npart = "MP3313"\n')
    assert not ledemu("run", bench)["passed"]
    bench.write_text(steps + '[devices.bl]\npart = "MP3313"\n[registers]\nbl = "dump.txt"\n')
    assert ledemu("run", bench)["passed"]
    bench.write_text(bench.read_text().replace('bl = "dump', 'bl = "dumb'))
    assert "bench.toml:5: registers.bl: " in ledemu("run", bench)


def shifted(*words):
    """Samples of DI, DCK and LAT in bits 0 to 2, for `(word, clocks under LAT)`."""
    result = []
    for word, covered in words:
        for k in reversed(range(16)):
            lines = word >> k & 1 | (k < covered) << 2
            result += [lines, lines | 2, lines]
        result += [0, 0]
    return bytes(result)


def frame(gray, latches=15):
    return [(gray, 1)] * latches + [(gray, 2)]


def test_a_missing_gck_can_be_given_a_rate(ledemu, tmp_path):
    path = write_session(tmp_path / "a.sr", bytes(50) + shifted(*frame(0x4000)), ["DI", "DCK", "LAT"])
    assert "give its rate: --clock GCK=" in ledemu("replay", path, *MY9262)
    quarter = ledemu("replay", path, *MY9262, "--clock", "gck=20MHz")
    assert rules(quarter) == []
    chip = quarter["devices"][0]
    assert chip["mean_current"] == pytest.approx([chip["state"]["output_current"] / 4] * 16, rel=1e-3)
    (tmp_path / "b.toml").write_text(
        'steps = [{clock = {net = "GCK", frequency = "20MHz"}}]\ndevices.a.part = "MY9262"'
    )
    assert (
        ledemu("replay", path, "--bench", tmp_path / "b.toml")["devices"][0]["mean_current"]
        == chip["mean_current"]
    )


@pytest.mark.parametrize("latches", [15, 16])
def test_a_panel_capture_may_begin_anywhere(latches, ledemu, tmp_path):
    levels = (shifted(*frame(0x4000, latches)) + bytes(4000)) * 3
    for start in [*range(0, 52, 7), 46, 49, 400, *range(50 * latches, 50 * latches + 52, 5)]:
        path = write_session(tmp_path / "a.sr", levels[start:], ["DI", "DCK", "LAT"])
        report = ledemu("replay", path, *MY9262, "--clock", "GCK=20MHz")
        chip = report["devices"][0]
        assert rules(report) == [], start
        assert chip["mean_current"] == pytest.approx([chip["state"]["output_current"] / 4] * 16, rel=1e-3)


@pytest.mark.parametrize(
    ("words", "rule"),
    [
        (frame(1, 14), "too-few-latches"),
        (frame(1, 14) * 3, "too-few-latches"),
        (frame(1, 16), "too-many-latches"),
        ([(0x02B0, 10), *frame(1)], "unarmed-write"),
    ],
)
def test_a_panel_drivers_mistakes_are_not_put_down_to_a_late_start(words, rule, ledemu, tmp_path):
    path = write_session(tmp_path / "a.sr", shifted(*words), ["DI", "DCK", "LAT"])
    assert rules(ledemu("replay", path, *MY9262, "--clock", "GCK=20MHz")) == [f"my9262.{rule}"]


def following(tmp_path, *arguments, stdin=subprocess.PIPE):
    command = [sys.executable, "-m", "ledemu.harness", "replay", *arguments, "--json", tmp_path / "live.json"]
    return subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def test_sigrok_cli_can_be_piped_in(tmp_path):
    command = [tool("sigrok-cli", "sigrok-cli"), "-i", recorded("sigrok session", tmp_path), "-O", "binary"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as analyser:
        assert b"PASSED" in following(tmp_path, *LIVE, stdin=analyser.stdout).communicate(timeout=200)[0]
    assert transfers(json.loads((tmp_path / "live.json").read_text())) == TRAFFIC


def test_live_findings_show_at_once_and_ctrl_c_writes_the_reports(tmp_path):
    with following(tmp_path, *LIVE) as process:
        process.stdin.write(samples([write(0x11, 0x10), write(0x19, 0x80)]) + b"\3" * 20_000)
        process.stdin.flush()
        assert any(b"mp3313.brightness-ignored" in line for line in process.stdout)  # the pipe is still open
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
    report = json.loads((tmp_path / "live.json").read_text())
    assert (rules(report), len(report["i2c"])) == (["mp3313.brightness-ignored"], 2)
