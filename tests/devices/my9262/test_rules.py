import pytest

from chains import RAMP, Rig
from ledemu.devices import MY9262
from ledemu.emulator import InputError


def only_finding(rig):
    (finding,) = rig.board.findings
    return finding


@pytest.mark.parametrize("word", [0x0FF0, 0x0EA0])
def test_the_public_drivers_learn_why_their_command_is_ignored(word):
    rig = Rig(rext="1k")
    rig.send([word], 10)
    finding = only_finding(rig)
    assert (finding.rule, finding.severity) == ("my9262.unarmed-write", "error")
    assert f"0x{word:04X}" in finding.message and 'unarmed_write="accept"' in finding.message
    assert rig.read() == [0x02B0]


@pytest.mark.parametrize("word", [0x0FF0, 0x0EA0])
def test_the_public_drivers_can_run_on(word):
    rig = Rig(rext="1k", unarmed_write="accept")
    rig.send([word], 10)
    rig.frame(RAMP)
    assert (rig.read(), rig.shown(), rig.rules) == ([word], RAMP, [])


@pytest.mark.parametrize("clocks", [6, 7, 8, 9, 16, 17, 32])
def test_undefined_counts_do_nothing(clocks):
    rig = Rig(2)
    rig.send([0xFFFF, 0xFFFF], clocks)
    rig.frame(RAMP)
    finding = only_finding(rig)
    assert (finding.rule, finding.severity) == ("my9262.undefined-instruction", "error")
    assert f" {clocks} DCK" in finding.message
    assert rig.shown() == RAMP * 2


@pytest.mark.parametrize(
    ("command", "latches", "rule"),
    [
        (0x02B0, 0, "too-few"),
        (0x02B0, 14, "too-few"),
        (0x02B0, 16, "too-many"),
        (0x82B0, 15, "too-few"),
        (0x82B0, 17, "too-many"),
    ],
)
def test_the_latches_must_suit_the_mode(command, latches, rule):
    rig = Rig(4)
    rig.command(command)
    rig.frame(RAMP, latches)
    finding = only_finding(rig)
    assert (finding.rule, finding.measured, finding.count) == (f"my9262.{rule}-latches", latches, 1)


def test_a_driver_that_never_sends_a_global_latch_is_told():
    rig = Rig()
    for _ in range(32):
        rig.send([0xFFFF], 0)
    assert rig.rules == ["my9262.too-many-latches"]


@pytest.mark.parametrize(
    ("clocks", "rule"), [(16, "word-length"), (31, "word-length"), (33, "word-length"), (48, "surplus-words")]
)
def test_a_word_is_16_clocks_for_each_chip(clocks, rule):
    rig = Rig(2)
    rig.send([1, 2, 3], 1, clocks=clocks)
    finding = only_finding(rig)
    assert (finding.rule, finding.measured, finding.limit) == (f"my9262.{rule}", clocks, 32)


def test_instructions_without_data_and_a_read_out_may_be_any_length():
    rig = Rig(3)
    rig.send([0], 14, clocks=14)
    rig.send([0x0AB0] * 3, 10)
    rig.send([0], 12, clocks=12)
    assert rig.read() == [0x0AB0] * 3
    rig.frame(RAMP)
    assert rig.rules == []


@pytest.mark.parametrize("bit", [14, 13, 3, 2, 0])
def test_reserved_bits_are_dropped_with_a_warning(bit):
    rig = Rig()
    rig.command(0x02B0 | 1 << bit)
    finding = only_finding(rig)
    assert (finding.rule, finding.severity) == ("my9262.reserved-bits", "warning")
    assert rig.read() == [0x02B0]


def test_a_frame_that_is_replaced_is_never_shown():
    rig = Rig()
    rig.frame([0xFFFF])
    rig.frame(RAMP)
    assert rig.rules == ["my9262.frame-replaced"]
    assert rig.shown() == RAMP


def test_clearing_first_or_repeating_a_frame_loses_nothing():
    rig = Rig()
    for gray in [0], RAMP, RAMP:
        rig.frame(gray)
    assert rig.rules == []


def test_data_with_no_gck_is_a_finding_until_gck_runs():
    rig = Rig(gck=None)
    rig.frame(RAMP)
    assert rig.rules == ["my9262.no-gck"]
    rig.burst(65536)
    rig.frame([5])
    assert rig.rules == []
    rig.board.run("10ms")
    assert rig.rules == ["my9262.no-gck"]


@pytest.mark.parametrize(("vdd", "highest", "limit"), [("5V", 0b111100, 45e-3), ("3.3V", 0b101110, 30e-3)])
def test_the_current_limit_depends_on_the_supply(vdd, highest, limit):
    rig = Rig(vdd=vdd, gck="10MHz")
    rig.command(highest << 4)
    assert rig.rules == []
    rig.command(highest + 2 << 4)
    finding = only_finding(rig)
    assert (finding.rule, finding.severity, finding.limit) == ("my9262.over-current", "error", limit)


def test_a_small_rext_is_fine_if_the_gain_comes_down_before_any_light():
    careful, careless = Rig(rext=200), Rig(rext=200)
    assert careful.rules == ["my9262.over-current"]
    careless.frame(RAMP)
    for rig in careful, careless:
        rig.command(0x0100)
    careful.frame(RAMP)
    assert (careful.rules, careless.rules) == ([], ["my9262.over-current"])


@pytest.mark.parametrize("sign", ["command", "pause"])
def test_a_controller_that_restarts_mid_frame_is_recognised(sign):
    rig = Rig()
    for _ in range(5):
        rig.send([0], 1)
    rig.command(0x02B0) if sign == "command" else rig.board.run("1ms")
    rig.frame(RAMP)
    finding = only_finding(rig)
    assert finding.rule == "my9262.restart-mid-frame" and "5 data latches" in finding.message
    assert rig.shown() != RAMP
    rig.frame(RAMP)
    assert rig.shown() == RAMP


@pytest.mark.parametrize("left_over", [0, 5, 14])
@pytest.mark.parametrize("clocks", [2, 32])
@pytest.mark.parametrize("command", [0x02B0, 0x82B0])
@pytest.mark.parametrize("command_first", [False, True])
def test_a_driver_that_begins_with_an_empty_global_latch_survives_a_restart(
    left_over, clocks, command, command_first
):
    rig = Rig(2)
    for restart in False, True:
        if command_first:
            rig.command(command)
        rig.send([0, 0], 2, clocks=clocks)
        if not command_first:
            rig.command(command)
        rig.frame(RAMP[::-1] if restart else RAMP, 15 + (command >> 15))
        assert rig.shown() == (RAMP[::-1] if restart else RAMP) * 2
        for _ in range(0 if restart else left_over):
            rig.send([0xFFFF, 0xFFFF], 1)
        rig.board.run("1ms")
    assert rig.rules == []


@pytest.mark.parametrize("frames", [1, 3])
def test_a_pause_before_the_global_latch_excuses_no_missing_data(frames):
    rig = Rig()
    rig.command(0x82B0)
    for _ in range(frames):
        for _ in range(15):
            rig.send([0xFFFF], 1)
        rig.board.run("3ms")
        rig.send([0], 2)
    assert set(rig.rules) == {"my9262.too-few-latches"}


def test_a_second_global_latch_that_wipes_out0_is_a_mistake():
    rig = Rig()
    rig.frame(RAMP)
    rig.send([0], 2)
    assert "my9262.too-few-latches" in rig.rules


def test_frames_that_keep_coming_do_not_hide_that_gck_has_stopped():
    rig = Rig(gck=None)
    rig.burst(65536)
    for _ in range(50):
        rig.frame(RAMP)
    assert rig.rules == ["my9262.no-gck"]


def test_a_frame_may_be_interrupted_and_finished():
    rig = Rig()
    for output in range(15, -1, -1):
        rig.send([RAMP[output]], 1 if output else 3)
        if output == 9:
            rig.board.run("1ms")
            rig.command(0x0200)
    assert (rig.shown(), rig.rules) == (RAMP, [])


def test_supply_and_logic_levels():
    assert Rig(vdd="2.8V", gck=None).rules == Rig(vdd="6V").rules == ["my9262.supply-range"]
    rig = Rig(gck=None, vdd="3.3V")
    rig.board.drive("DI", "3.3V")
    assert rig.rules == []
    rig.chain.set(vdd="5V")
    assert rig.rules == ["net.between-thresholds"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chips": 0}, "chips: 0 is not"),
        ({"rext": "0.56"}, "rext: 560 mΩ is out of range"),
        ({"vdd": "12V"}, "vdd: 12 V is out of range"),
        ({"unarmed_write": "acept"}, "Did you mean 'accept'"),
        ({"delta": -1}, "delta: -1"),
        ({"parameters": {"chip_skew": 3}}, "chip_skew: .* is out of range"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        MY9262(**options)
