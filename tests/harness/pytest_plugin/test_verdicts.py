import itertools
import json
import re
from pathlib import Path

import pytest
from vcd.reader import TokenKind, tokenize

BENCH = """
stepping = "every-clock"
steps = [{ at = "2ms", name = "later", expect = { levels = { EN = 0 } } }]
levels = { EN = 1 }
devices.backlight.part = "MP3313"
"""
ERROR = "test_error[a/../<b> c]"


@pytest.fixture(scope="module")
def suite(run_suite, tmp_path_factory):
    folder = tmp_path_factory.mktemp("a suite")
    (folder / "bench.toml").write_text(BENCH)
    return run_suite(folder, Path(__file__).with_name("suite.py").read_text())


def changes(path):
    """Each signal's times in nanoseconds and values, as pyvcd's reader has them."""
    names, signals, now = {}, {}, 0
    with path.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                now = token.time_change
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_REAL):
                signals.setdefault(names[token.data.id_code], []).append((now, token.data.value))
    return signals


def test_findings_decide_the_verdict(suite):
    expected = {
        "test_clean": ("passed", ""),
        ERROR: ("failed", "error  mp3313.reserved-code"),
        "test_warning": ("passed", ""),
        "test_strict": ("failed", "warning  mp3313.read-only"),
        "test_expected": ("passed", ""),
        "test_expected_but_absent": ("failed", "mp3313.reserved-code: never raised"),
        "test_expected_and_another": ("failed", "mp3313.reserved-code"),
        "test_allowed": ("passed", ""),
        "test_misspelt_rule": ("failed", "Did you mean 'mp3313.reserved-code'?"),
        "test_misspelt_option": ("error", "Did you mean 'strict'?"),
        "test_known_to_fail": ("skipped", ""),
        "test_skipped": ("skipped", ""),
        "test_assertion": ("failed", "assert 0.01"),
        "test_setup": ("error", "NACK from 0x50"),
        "test_teardown": ("error", "mp3313.reserved-code"),
        "test_asked_for_late": ("failed", "mp3313.reserved-code"),
        "test_failing_timer": ("failed", "NACK from 0x50"),
        "test_installed_for_good": ("passed", ""),
        "Case::test_unittest": ("failed", "1 != 2"),
        "test_bench": ("failed", "later: "),
        "test_corner_not_used[max]": ("failed", "No chip on the board is at it"),
        "test_after_the_corners[top left]": ("passed", ""),
        "TestWithItsOwnBoard::test_is_left_alone": ("passed", ""),
    }
    for name, (outcome, words) in expected.items():
        test = suite.tests[name]
        assert (name, test.outcome) == (name, outcome) and words in test.text, test.text
    assert len(re.findall(r"test_it.py:\d+: FindingWarning: warning  mp3313.read-only", suite.out)) == 1
    assert suite.out.count("FindingWarning: No transfer was addressed to an emulated chip") == 1


def test_the_marker_runs_each_corner_and_seed(suite):
    runs = {name: test.outcome for name, test in suite.tests.items() if name.startswith("test_corners")}
    assert set(runs.values()) == {"passed"}
    ids = [re.search(r"min|typ|max|seed\d", name)[0] for name in runs]
    assert ids == ["min", "max", "seed7", "min", "typ", "max", "seed0", "seed1"]


def test_a_failure_shows_the_timeline_and_findings(suite):
    assert "0x11 BRIGHTNESS_CONTROL = 0x70" in suite.tests[ERROR].sections["ledemu timeline"]
    assert "mp3313.read-only" in suite.tests["test_assertion"].sections["ledemu findings"]
    assert "ledemu findings" not in suite.tests[ERROR].sections, "they are the failure itself"
    assert "mp3313.reserved-code" in suite.tests["Case::test_unittest"].sections["ledemu findings"]
    assert "write to 0x50: NACK" in suite.tests["test_setup"].sections["ledemu timeline"]
    assert "MP3313 is at 0x36" in suite.tests["test_setup"].sections["ledemu notes"]


def test_only_failures_are_kept_each_in_its_own_folder(suite):
    files = suite.tests[ERROR].files
    assert files["report.html"].parent.parent == suite.folder / "ledemu-reports"
    assert files["report.html"] != suite.tests["test_error[a/../<b>+c]"].files["report.html"]
    page = files["report.html"].read_text()
    assert "mp3313.reserved-code" in page and "&lt;b&gt; c" in page and "<b> c" not in page
    assert "BRTMD=7 (reserved)" in files["timeline.txt"].read_text()
    result = json.loads(files["result.json"].read_text())
    assert (result["passed"], result["i2c"][0]["data"]) == (False, [0x11, 0x70])
    assert json.loads(suite.tests["test_assertion"].files["result.json"].read_text())["passed"] is False
    kept = " ".join(path.name for path in (suite.folder / "ledemu-reports").iterdir())
    assert "test_setup" in kept and "test_failing_timer" in kept
    assert not re.search("test_clean|test_known_to_fail|test_skipped", kept)


def test_the_waveform_has_pins_clocks_and_currents(suite):
    signals = changes(suite.tests["test_assertion"].files["waveform.vcd"])
    assert [value for _, value in signals["SCL"]].count("0") == 3 * 9 + 1
    pulses = [time for time, _ in signals["PWM"][1:]]
    assert {later - time for time, later in itertools.pairwise(pulses)} == {250_000, 750_000}
    assert signals["LED1"][-1][1] == pytest.approx(0.025 / 4, rel=0.03)


def test_a_long_waveform_keeps_its_end_and_says_so(suite):
    test = suite.tests["test_long_and_fast"]
    notes, text = test.sections["ledemu notes"], test.files["waveform.vcd"].read_text()
    assert "The waveform begins at" in notes and "The clock on GCK is shown as x" in notes
    assert len(text) < 5e6
    last_edges = [int(time) for time in re.findall(r"^#(\d+)", text[-200:], re.MULTILINE)]
    assert last_edges[-1] > 600e6 and last_edges[-2] - last_edges[-3] == 20


def test_coverage_lists_what_was_and_was_never_exercised(suite):
    def row(part, category):
        section = suite.out.partition("ledemu coverage")[2].partition(f"{part}, in ")[2]
        did, never = re.search(rf"  {category} .*? (?:did +(.*)\n +)?never +(.*)", section).groups("")
        return set(did.split()), set(never.split())

    did, never = row("MP3313", "registers")
    assert did == {"BRIGHTNESS_CONTROL", "FAULT_FLAGS"} and len(never) == 12 and "ID" in never
    did, never = row("MP3313", "fields")
    assert did == {"MAPMD", "BRTMD", "FT_OLP", "FT_OVP"} and {"SLPEN", "FT_OTP"} < never
    did, never = row("MP3313", "modes")
    assert did == {"MAPMD=linear|exponential", "BRTMD=register_only", "TSLP=125us"}
    assert "OVP=17V|23V|30V|38V" in never
    did, never = row("MP3313", "faults")
    assert did == {"open", "i2c-stretch"} and {"short", "i2c-nack"} < never
    assert row("MP3313", "protections")[0] == {"open-string", "over-voltage"}
    assert row("MP3386", "modes") == ({"dimming=direct"}, {"dimming=direct-negative|filtered|dc"})
    assert row("MY9262", "registers") == (set(), {"COMMAND"})
