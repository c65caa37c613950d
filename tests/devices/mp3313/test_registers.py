import pytest
from pytest import approx

from ledemu.buses import I2cController, NackError
from ledemu.devices import MP3313
from ledemu.emulator import Board
from support import rules

DEFAULTS = {
    0x00: 0x01, 0x01: 0x00, 0x10: 0x0F, 0x11: 0x30, 0x12: 0x73, 0x13: 0x6F, 0x14: 0x28,
    0x15: 0x00, 0x16: 0x00, 0x17: 0x50, 0x18: 0x07, 0x19: 0xFF, 0x1E: 0x43, 0x1F: 0x00,
}  # fmt: skip


def test_every_address_reads_its_reset_value_or_zero(rig):
    assert list(rig.i2c.write_read(0x36, [0], 256)) == [DEFAULTS.get(address, 0) for address in range(256)]
    assert rig.chip.registers == DEFAULTS
    assert rules(rig.board) == []


@pytest.mark.parametrize(
    ("address", "reads"),
    [(0x00, 0x01), (0x10, 0x0F), (0x11, 0xFF), (0x12, 0xFF), (0x13, 0x7F), (0x14, 0xFF), (0x15, 0xFF),
     (0x16, 0xFF), (0x17, 0xF1), (0x18, 0x07), (0x19, 0xFF), (0x1A, 0x00), (0x1E, 0xFF),
     (0x1F, 0x00), (0x80, 0x00)],
)  # fmt: skip
def test_only_writable_bits_take_a_write(rig, address, reads):
    rig.write(address, 0x00)
    assert rig.read(address) == (1 if address == 0 else 0)
    rig.write(address, 0xFF)
    assert rig.read(address) == reads


def test_pointer_increments_wraps_and_outlives_a_stop(rig):
    rig.write(0x14, 0x20, 0x90, 0x40)
    rig.write(0x14)
    assert rig.i2c.read(0x36, 2) + rig.i2c.read(0x36, 1) == b"\x20\x90\x40"
    assert rig.i2c.write_read(0x36, [0xFF], 2) == b"\x00\x01"


@pytest.mark.parametrize(("a0", "address"), [(0, 0x36), (1, 0x37)])
def test_a0_picks_the_address(make, a0, address):
    assert make(a0=a0).i2c.scan() == [address]


def test_a0_can_be_a_net_and_must_not_float(make):
    rig = make(a0=None)
    rig.run("1us")
    assert rules(rig.board) == ["net.floating"]
    rig.board.drive("A0", 1)
    assert rig.i2c.scan() == [0x37]


def test_two_chips_share_a_bus():
    board = Board()
    left, right = board.add(MP3313(a0=0)), board.add(MP3313(a0=1))
    board.drive("EN", 1)
    board.drive("PWM", 1)
    i2c = I2cController(board, "1MHz")
    i2c.transfer([(0x36, [0x18, 0, 0x80]), (0x37, [0x18, 0, 0x40])])
    board.run("10ms")
    assert board.measure(left, "1ms").mean_current == approx([12.528e-3] * 3, rel=1e-3)
    assert board.measure(right, "1ms").mean_current == approx([6.285e-3] * 3, rel=1e-3)
    assert (left.name, right.name, board.findings) == ("MP3313", "MP3313_2", [])


def test_software_reset_restores_everything_and_clears_itself(rig):
    rig.light({0x13: 0x2A, 0x1E: 0x67}, code=100)
    rig.write(0x01, 0x01)
    assert rig.chip.registers == DEFAULTS
    assert rig.current() == 0  # mode 011, with no PWM


def test_chip_does_not_answer_until_en_is_high():
    board = Board()
    board.add(MP3313())
    i2c = I2cController(board)
    with pytest.raises(NackError, match="address"):
        i2c.write(0x36, [0x19, 0])
    assert rules(board) == ["mp3313.not-enabled"]
    board.drive("EN", 1)
    assert i2c.write_read(0x36, [0], 1) == b"\x01"


@pytest.mark.parametrize(("corner", "delay"), [("typ", 3.5e-3), ("max", 5e-3)])
def test_switching_waits_for_the_power_on_delay(make, corner, delay):
    rig = make(corner=corner)
    rig.board.drive("PWM", 1)
    assert rig.current(delay - 1e-6) == 0
    assert rig.chip.vout < 3.6
    rig.run("0.5ms")
    assert rig.current() == approx(25, rel=0.031)


def test_soft_start_brings_the_inductor_current_up_gradually(rig):
    rig.board.drive("PWM", 1)
    rig.run("3.5ms")
    peaks, outputs = [], []
    for _ in range(200):
        rig.run("5us")
        peaks.append(rig.chip.inductor_peak)
        outputs.append(rig.chip.vout)
    assert peaks[0] < 0.1
    assert max(peaks) <= 1.5
    assert max(outputs) < outputs[-1] + 1


def test_en_low_for_2_5_ms_shuts_down(rig):
    rig.light(code=1024)
    rig.board.drive("EN", 0)
    assert rig.current("2.499ms") == approx(12.53, abs=0.01)
    rig.run("2us")
    assert (rig.current(), rig.i2c.scan(), rig.chip.registers) == (0, [], DEFAULTS)


def test_shorter_en_pulse_changes_nothing(rig):
    rig.light(code=1024)
    rig.board.drive("EN", 0)
    rig.run("2.4ms")
    rig.board.drive("EN", 1)
    assert rig.currents("10ms") == approx([12.53] * 3, abs=0.01)
    assert rules(rig.board) == ["mp3313.short-en-pulse"]


def test_undervoltage_lockout_has_200_mv_of_hysteresis(rig):
    rig.write(0x15, 0x55)
    for vin, answers in [("2.21V", True), ("2.19V", False), ("2.39V", False), ("2.41V", True)]:
        rig.chip.set(vin=vin)
        assert (rig.i2c.scan() == [0x36]) == answers
    assert rig.read(0x15) == 0


def test_lockout_in_the_middle_of_a_read_lets_go_of_sda(rig):
    rig.write(0x15)
    rig.i2c.abandon(after_clocks=11)
    with pytest.raises(OSError):
        rig.i2c.read(0x36, 1)
    assert rig.board.level("SDA") == 0
    rig.chip.set(vin=0)
    assert rig.board.level("SDA") == 1


@pytest.mark.parametrize(
    ("volts", "awake", "found"),
    [("0.4V", False, []), ("0.7V", False, ["net.between-thresholds"]), ("1.2V", True, [])],
)
def test_en_thresholds(volts, awake, found):
    board = Board()
    chip = board.add(MP3313())
    board.drive("EN", volts)
    assert (chip.status != "shutdown", rules(board)) == (awake, found)


@pytest.mark.parametrize(
    ("enable", "lit"),
    [(0x03, [1, 0, 0]), (0x05, [0, 1, 0]), (0x09, [0, 0, 1]), (0x0E, [0, 0, 0]), (0x01, [0, 0, 0])],
)
def test_each_channel_has_its_enable(rig, enable, lit):
    rig.light().write(0x10, enable)
    rig.run("2ms")
    assert rig.currents() == approx([25.004 * on for on in lit], abs=0.001)
