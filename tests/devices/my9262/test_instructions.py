import numpy as np
import pytest

from chains import RAMP, RESET_CURRENT, Rig
from support import kinds


def test_the_chip_starts_dark_with_its_reset_command():
    rig = Rig(3)
    assert rig.read() == [0x02B0] * 3
    assert rig.chain.registers == {0: 0x02B0}
    assert rig.shown() == [0] * 48
    assert rig.rules == []


@pytest.mark.parametrize("data_clocks", [0, 1])
@pytest.mark.parametrize("global_clocks", [2, 3])
def test_mode_0_loads_out15_first_and_out0_with_the_global_latch(data_clocks, global_clocks):
    rig = Rig()
    for output in range(15, 0, -1):
        rig.send([RAMP[output]], data_clocks)
    assert rig.chain.temporary.tolist() == [0, *RAMP[1:]]
    assert rig.shown() == [0] * 16
    rig.send([RAMP[0]], global_clocks)
    assert rig.shown() == RAMP
    assert rig.rules == []


@pytest.mark.parametrize("clocks", [2, 16])
def test_mode_1_takes_no_data_with_its_global_latch(clocks):
    rig = Rig()
    rig.command(0x82B0)
    for output in range(15, -1, -1):
        rig.send([RAMP[output]], 1)
    rig.send([0xFFFF], 2, clocks=clocks)
    assert rig.shown() == RAMP
    assert rig.rules == []


@pytest.mark.parametrize("enable", [14, 15])
@pytest.mark.parametrize("write", [10, 11])
@pytest.mark.parametrize("read", [4, 5])
def test_commands_are_written_and_read_back_farthest_chip_first(enable, write, read):
    rig = Rig(2)
    rig.send([0, 0], enable)
    rig.send([0x9C52, 0x0130], write)
    rig.send([0, 0], read)
    assert rig.board.level("DO") == 1
    assert rig.send([0, 0], None) == [0x9C52, 0x0130]
    assert rig.chain.commands == [0x0130, 0x9C52]
    assert rig.rules == []


def test_the_first_word_sent_reaches_the_farthest_chip():
    rig = Rig(3)
    rig.frame(np.arange(48) * 100)
    assert rig.shown() == list(range(0, 4800, 100))
    assert rig.chain.outputs[17] == "1.OUT1"


@pytest.mark.parametrize("between", [0, 2, 4, 6, 10, 12])
def test_any_other_instruction_uses_up_the_enable(between):
    rig = Rig()
    rig.send([0], 14)
    rig.send([0x02B0], between)
    rig.send([0x0100], 10)
    assert rig.read() == [0x02B0]
    assert "my9262.unarmed-write" in rig.rules


@pytest.mark.parametrize("clocks", [12, 13])
def test_counter_reset_starts_the_frame_again_at_the_next_gck(clocks):
    rig = Rig(gck=None)
    rig.command(0x1AB0)  # PWM, with counter reset
    rig.frame([10, 20] + [0] * 14)
    rig.burst(15)
    assert rig.lit() == [1]
    rig.send([0], clocks)
    rig.burst(10)
    assert rig.lit() == [0, 1]
    rig.burst(1)
    assert rig.lit() == [1]
    assert rig.rules == []


def test_counter_reset_acts_only_on_the_chips_that_enable_it():
    rig = Rig(2, gck=None)
    rig.command([0x1AB0, 0x12B0])
    rig.frame([10] + [0] * 15)
    rig.burst(15)
    rig.send([0], 12)
    rig.burst(1)
    assert (rig.lit(), rig.chain.counters) == ([0], [1, 16])
    assert rig.rules == ["my9262.reset-disabled"]


@pytest.mark.parametrize(
    ("command", "options", "wait"),
    [(0x02B0, {}, 65536 - 100), (0x06B0, {}, 0), (0x02B0, {"auto_sync": "segment"}, 1024 - 100)],
)
def test_new_data_waits_as_long_as_the_synchronisation_says(command, options, wait):
    rig = Rig(gck=None, **options)
    rig.command(command)
    rig.burst(100)
    rig.frame([0xFFFF] + [0] * 15)
    rig.burst(wait)
    assert rig.lit() == []
    rig.burst(1)
    assert rig.lit() == [0]
    assert kinds(rig.board) == ["command", "frame"]


def test_a_waiting_frame_is_safe_from_the_data_latches_of_the_next():
    rig = Rig()
    rig.frame(RAMP)
    for _ in range(15):
        rig.send([0xFFFF], 1)
    assert rig.shown() == RAMP


def test_counter_reset_brings_on_a_waiting_frame():
    rig = Rig(gck=None)
    rig.command(0x0AB0)
    rig.burst(100)
    rig.frame([0, 64] + [0] * 14)
    rig.send([0], 12)
    rig.burst(1)
    assert rig.lit() == [1]


def test_all_64_gains_follow_the_formulas():
    rig = Rig(rext="1k")
    rig.frame([0xFFFF])
    rig.board.run("3ms")
    for code in range(64):
        rig.command(code << 4)
        gain = (3 * (code & 31) + 33) / (65 if code & 32 else 256)
        assert rig.measure_clocks(100).peak_current == pytest.approx([14e-3 * gain] * 16)
    assert rig.rules == []


def test_the_datasheets_example_gain():
    rig = Rig()
    rig.command(0b1_11000 << 4)
    assert rig.chain.output_current == pytest.approx(25e-3 * 1.615, rel=1e-3)


def test_sleep_darkens_at_once_and_keeps_the_interface_working():
    rig = Rig()
    rig.frame([0xFFFF])
    rig.board.run("3ms")
    assert rig.chain.supply_current == pytest.approx(4e-3)
    rig.command(0x02B2)
    asleep = rig.measure_clocks(70000)
    assert not asleep.mean_current.any() and not asleep.pulses.any()
    assert rig.chain.supply_current == pytest.approx(0.1e-6)
    rig.frame(RAMP)
    assert rig.read() == [0x02B2]
    rig.command(0x02B0)
    assert rig.shown() == RAMP
    assert [kind for kind in kinds(rig.board) if kind in ("sleep", "wake")] == ["sleep", "wake"]


def test_a_power_cycle_forgets_commands_data_and_half_a_frame():
    rig = Rig()
    rig.command(0x9100)
    rig.frame([0xFFFF], 16)
    rig.board.run("3ms")
    rig.send([0xFFFF], 1)
    rig.chain.set(vdd=0)
    rig.command(0x0100)
    assert not rig.measure_clocks(10).duty.any()
    rig.chain.set(vdd="5V")
    assert rig.send([0], None) == [0]
    assert rig.read() == [0x02B0]
    assert rig.shown() == [0] * 16
    rig.frame(RAMP)
    assert rig.shown() == RAMP
    assert rig.rules == []


def test_rext_sets_the_current_and_an_open_led_has_none():
    rig = Rig(2)
    rig.frame([0x8000])
    rig.board.run("3ms")
    assert rig.measure_clocks(65536).mean_current == pytest.approx([RESET_CURRENT / 2] * 32)
    rig.chain.set(rext="7k")
    rig.chain.inject("open", "1.OUT3")
    expected = np.full(32, 2e-3 * 66 / 65 / 2)
    assert rig.measure_clocks(65536).mean_current == pytest.approx(expected * (np.arange(32) != 19))
    rig.chain.clear("open", "1.out3")
    assert rig.measure_clocks(65536).mean_current == pytest.approx(expected)
    assert rig.chain.supply_current == pytest.approx(2 * 2e-3)


def test_a_preset_command_is_in_force_with_no_write():
    rig = Rig()
    rig.chain.preset({0: 0x82B0})
    rig.frame(RAMP, 16)
    assert (rig.shown(), rig.rules) == (RAMP, [])
