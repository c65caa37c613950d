import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chains import RAMP, Rig
from ledemu.buses import ShiftController, ShiftMonitor
from ledemu.devices import MY9262
from ledemu.devices.my9262 import Driver
from ledemu.emulator import Board, InputError
from support import rules


@pytest.mark.parametrize("corner", ["min", "typ", "max", 3])
@pytest.mark.parametrize(
    ("vdd", "dck", "gck"),
    [("5V", f"{mhz}MHz", "30MHz") for mhz in (30, 25, 20, 19, 1)]
    + [("3.3V", f"{mhz}MHz", "20MHz") for mhz in (25, 20, 0.01)],
)
def test_any_legal_rate_gives_the_right_words_and_no_finding(vdd, dck, gck, corner):
    rig = Rig(2, vdd=vdd, dck=dck, gck=gck, corner=corner)
    assert rig.send([0xA5C3, 0x5555], 0) == [0, 0]
    assert rig.send([0x8001], None) == [0xA5C3]
    assert rig.send([0x7FFE], 1) == [0x5555]
    assert rig.send([0, 0], 14) == [0x8001, 0x7FFE]
    rig.send([0x82B0, 0x12A0], 10)
    assert rig.read() == [0x12A0, 0x82B0]
    assert rig.rules == []


@settings(max_examples=40)
@given(chips=st.integers(1, 20), stray=st.integers(0, 16), seed=st.integers(0, 2**32))
def test_the_chain_delays_by_16_clocks_a_chip_after_any_number_of_clocks(chips, stray, seed):
    rig, words = Rig(chips), np.random.default_rng(seed).integers(0, 65536, 60).tolist()
    rig.send([0xFFFF], None, clocks=stray)
    assert rig.send(words, 1)[chips:] == words[:-chips]
    assert rig.chain.temporary[15::16].tolist() == words[: -chips - 1 : -1]
    assert rig.read() == [0x02B0] * chips


def test_a_transfer_takes_its_clocks():
    rig = Rig()
    rig.send([1] * 100, None)
    assert rig.board.time == pytest.approx(160e-6)


@pytest.mark.parametrize(
    ("vdd", "rule", "good", "bad"),
    [
        (5, "dck-high", {"DCK": [10, 25]}, {"DCK": [10, 24.9]}),
        (5, "dck-low", {"DCK": [10, 50, 65, 99]}, {"DCK": [10, 50, 64.9, 99]}),
        (5, "dck-rate", {"DCK": [10, 26, 43.3, 60]}, {"DCK": [10, 26, 43.2, 60]}),
        (5, "gck-high", {"GCK": [10, 25]}, {"GCK": [10, 24.9]}),
        (5, "gck-low", {"GCK": [10, 50, 65, 99]}, {"GCK": [10, 50, 64.9, 99]}),
        (5, "gck-rate", {"GCK": [10, 26, 43.3, 60]}, {"GCK": [10, 26, 43.2, 60]}),
        (3.3, "dck-high", {"DCK": [10, 30]}, {"DCK": [10, 29.9]}),
        (3.3, "gck-high", {"GCK": [10, 30]}, {"GCK": [10, 29.9]}),
        (3.3, "gck-rate", {"GCK": [10, 35, 60, 90]}, {"GCK": [10, 35, 59.9, 90]}),
        (5, "di-setup", {"DCK": [10, 50], "DI": [7]}, {"DCK": [10, 50], "DI": [7.1]}),
        (5, "di-hold", {"DCK": [10, 50], "DI": [14]}, {"DCK": [10, 50], "DI": [13.9]}),
        (5, "lat-setup", {"DCK": [10, 50], "LAT": [5]}, {"DCK": [10, 50], "LAT": [5.1]}),
        (5, "lat-hold", {"DCK": [99, 150], "LAT": [5, 119]}, {"DCK": [99, 150], "LAT": [5, 118.9]}),
        (5, "lat-high", {"LAT": [5, 55]}, {"LAT": [5, 54.9]}),
    ],
)
def test_each_timing_limit_is_where_the_table_puts_it(vdd, rule, good, bad):
    for edges, expected in (good, []), (bad, [f"shift.{rule}"]):
        rig = Rig(gck=None, vdd=vdd)
        rig.play(**edges)
        assert [found for found in rig.rules if found.startswith("shift.")] == expected


def test_rates_that_suit_5_v_are_too_fast_at_3v3():
    rig = Rig(vdd="3.3V", dck="26MHz", gck="21MHz")
    rig.frame(RAMP)
    limits = {f.rule: f.limit for f in rig.board.findings if f.rule.endswith("rate")}
    assert limits == {"shift.dck-rate": 25e6, "shift.gck-rate": 20e6}


def test_a_described_clock_is_checked_for_its_duty_and_counted_by_the_edge():
    rig = Rig(gck=None)
    rig.board.clock("GCK", "10MHz", duty=0.1, pulses=500)
    rig.board.run("1ms")
    assert [(f.rule, f.count) for f in rig.board.findings] == [("shift.gck-high", 500)]


def test_stopping_a_clock_in_the_middle_of_a_pulse_is_no_finding():
    rig = Rig()
    for frequency in None, "30MHz", "10MHz", None:
        rig.board.run("1us")
        rig.board.clock("GCK", frequency)
    assert rig.rules == []


def test_bursts_too_close_together_are_a_finding():
    rig = Rig(gck=None)
    for _ in range(2):
        rig.board.clock("GCK", "10MHz", pulses=3)
        rig.board.run("260ns")
    assert rig.rules == ["shift.gck-low"]


@pytest.mark.parametrize(
    ("vdd", "corner", "rise", "fall"), [(5, "typ", 24, 28), (5, "max", 44, 48), (3.3, "typ", 30, 30)]
)
def test_do_follows_dck_after_its_delay(vdd, corner, rise, fall):
    rig = Rig(gck=None, vdd=vdd, corner=corner)
    rig.send([0x4000], None)
    for delay, level in (rise, 1), (fall, 0):
        rig.board.run("1us")
        rig.board.drive("DCK", 1)
        rig.board.run(f"{delay * 1000 - 1}ps")
        assert rig.board.level("DO") == 1 - level
        rig.board.run("1ps")
        assert rig.board.level("DO") == level
        rig.board.drive("DCK", 0)


@pytest.mark.parametrize(("vdd", "delay"), [(5, 25), (3.3, 48)])
def test_do_follows_lat_after_a_read(vdd, delay):
    rig = Rig(gck=None, vdd=vdd)
    rig.command(0x82B0)
    rig.send([0], None)
    rig.play(LAT=[10], DCK=list(range(100, 900, 100)))
    rig.board.drive("LAT", 0)
    rig.board.run(f"{delay * 1000 - 1}ps")
    assert rig.board.level("DO") == 0
    rig.board.run("1ps")
    assert rig.board.level("DO") == 1


def test_two_chains_joined_by_a_net_act_as_one():
    board = Board()
    near, far = board.add(MY9262(pins={"DO": "LINK"})), board.add(MY9262(chips=2, pins={"DI": "LINK"}))
    board.clock("GCK", "30MHz")
    driver = Driver(ShiftController(board, "30MHz"), 3)
    driver.write_command([0x0100, 0x0200, 0x0300])
    driver.write_frame(range(48))
    board.run("3ms")
    assert driver.read_commands() == [0x0100, 0x0200, 0x0300]
    assert [*near.gray, *far.gray] == list(range(48))
    assert rules(board) == []


def test_parallel_chains_share_dck_lat_and_gck():
    board = Board()
    chains = [board.add(MY9262(chips=2, pins={"DI": f"DI_{c}", "DO": f"DO_{c}"})) for c in "RGB"]
    board.clock("GCK", "30MHz")
    shift = ShiftController(board, "30MHz", di=["DI_R", "DI_G", "DI_B"], do=["DO_R", "DO_G", "DO_B"])
    shift.send([[1, 2], [3, 4], [5, 6]], None)
    assert shift.send(np.zeros((3, 2), int), 4) == [[1, 2], [3, 4], [5, 6]]
    driver = Driver(shift, 2)
    driver.write_command(MODE="mode1", SYNC="manual")
    driver.write_frame(range(96))
    assert driver.read_commands() == [0x86B0] * 6
    assert [gray for chain in chains for gray in chain.gray] == list(range(96))
    assert rules(board) == []


def test_the_words_of_a_shorter_chain_may_be_padded_to_the_longest():
    board = Board()
    chains = [board.add(MY9262(n, pins={"DI": f"DI{n}", "DO": f"DO{n}"})) for n in (1, 3)]
    board.clock("GCK", "30MHz")
    shift = ShiftController(board, di=["DI1", "DI3"], do=["DO1", "DO3"])
    driver = chains[0].driver(shift)
    driver.write_command([0x8100, 0x8200, 0x8300, 0x8010])
    driver.write_frame(range(64))
    board.run("3ms")
    assert driver.read_commands() == [0x8100, 0x8200, 0x8300, 0x8010]
    assert [*chains[0].gray, *chains[1].gray] == list(range(64))
    shift.send([[0] * 3] * 2, 1)
    assert rules(board) == []
    shift.send([[0] * 4] * 2, 1)
    assert rules(board) == ["my9262.surplus-words"] * 2


def test_the_monitor_lists_words_as_the_chips_see_them():
    board = Board()
    monitor, shift = ShiftMonitor(board), ShiftController(board)
    shift.send([0x1234, 0xFFFF, 0, 0x8001], 3)
    shift.send([0xABCD, 0xE000], 0, clocks=20)
    shift.send([], 0)
    found = [(t.clocks, t.latch_clocks, t.words) for t in monitor.transfers]
    assert found == [(64, 3, [0x1234, 0xFFFF, 0, 0x8001]), (20, 0, [0xA, 0xBCDE]), (0, 0, [])]
    assert str(monitor.transfers[1]) == "20 clocks, 0 under LAT: 000A BCDE"


@pytest.mark.parametrize(
    ("words", "latch_clocks", "message"),
    [
        ([0x10000], 1, "65536 is not"),
        ([-1], 1, "-1 is not"),
        ([0.5], 1, "whole numbers"),
        (5, 1, "must be a list"),
        ([[1], [2]], 1, "sends a list of words"),
        ([1], 17, "latch_clocks: 17 is not a whole number from 0 to 16"),
    ],
)
def test_bad_words_are_refused_before_any_edge(words, latch_clocks, message):
    rig = Rig()
    with pytest.raises(InputError, match=message):
        rig.send(words, latch_clocks)
    assert rig.board.now == 0


@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**32),
    chips=st.integers(1, 70),
    rate=st.sampled_from(["1MHz", "20MHz", "30MHz", "40MHz"]),
    corner=st.sampled_from(["typ", "max"]),
    sends=st.lists(st.tuples(st.integers(0, 90), st.sampled_from([None, 0, 1, 4])), min_size=2, max_size=5),
    look=st.integers(0, 40_000),
    second_do=st.sampled_from([None, "DO_B"]),
)
def test_long_words_come_out_the_same_edge_by_edge(seed, chips, rate, corner, sends, look, second_do):
    def outcome(stepping):
        board, random, seen = Board(stepping), np.random.default_rng(seed), []
        chains = [
            board.add(MY9262(chips + n, corner=corner, pins={"DI": f"DI_{c}", "DO": f"DO_{c}"}))
            for n, c in enumerate("AB")
        ]
        shift = ShiftController(board, rate, di=["DI_A", "DI_B"], do=["DO_A", second_do])
        for n in range(1, 4):
            board.at(n * look * 1000, lambda: seen.append([board.level(net.name) for net in board.nets]))
        for words, latch_clocks in sends:
            seen.append(shift.send(random.integers(0, 65536, (2, words + 1)), latch_clocks))
        chains[0].driver(shift).write_frame(random.integers(0, 65536, 16 * (2 * chips + 1)))
        return seen, board.now, board.findings, [chain.temporary.tolist() for chain in chains]

    assert outcome("default") == outcome("every-clock")


def test_a_monitor_and_a_gck_tied_to_dck_see_every_clock_of_a_long_word():
    watched, tied = Rig(40), Rig(40, gck=None, pins={"GCK": "DCK"})
    monitor = ShiftMonitor(watched.board)
    watched.send(range(40), 1)
    assert monitor.transfers[0].words == list(range(40))
    tied.command(0x16B0)  # PWM, shown at once; 40 words are 640 GCK
    tied.frame([18 * 640 + 100])
    read = tied.board.start_measuring(tied.chain)
    tied.send([0] * 40, None)
    assert read().on_time == pytest.approx([100 * 100e-9] * 640)
