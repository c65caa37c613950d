import numpy as np
import pytest
from recordings import samples, write_session, write_vcd

from ledemu.emulator.errors import InputError
from ledemu.harness.captures import match_channels, open_capture

PINS = {"SCL": [], "SDA": [], "EN": ["ENABLE", "HWEN"], "PWM": [], "A0": []}
BUS = ("SCL", "SDA")


def analyser(tmp_path, *names):
    return open_capture(write_session(tmp_path / "a.sr", range(8), names))


def dump(tmp_path, **signals):
    """Each keyword is a path with `__` for its dots; signals with the same bits carry the same levels."""
    header, changes = "", ["", "", ""]
    for k, (path, bits) in enumerate(signals.items()):
        *scopes, name = path.split("__")
        values = bits.split()
        header += "".join(f"$scope module {scope} $end " for scope in scopes)
        header += f"$var wire {len(values[0])} i{k} {name} $end " + "$upscope $end " * len(scopes)
        changes = [f"{line} b{value} i{k}" for line, value in zip(changes, values, strict=True)]
    body = "".join(f"#{time}{line}\n" for time, line in enumerate(changes))
    return open_capture(write_vcd(tmp_path / "a.vcd", header, body))


@pytest.mark.parametrize(
    "names",
    [
        ("scl", "Sda", "en"),
        ("I2C1_SCL", "I2C1_SDA", "BL_EN"),
        ("D0 (SCL)", "D1 (SDA)", "D2 (Enable)"),
        ("i2cScl", "I2CSDA", "MP3313_HWEN"),
        ("x1_scl_o", "x1_sda_io", "x1_en"),
        ("SCL1", "SDA1", "o_en"),
    ],
)
def test_case_and_prefix_do_not_matter(tmp_path, names):
    assert match_channels(analyser(tmp_path, *names), PINS, {}, BUS) == dict(zip(PINS, names, strict=False))


@pytest.mark.parametrize(
    "name", ["sda_en", "clk_en", "clk_enable", "i2c_en", "en_n", "nEN", "~EN", "pwm_cnt", "green"]
)
def test_a_look_alike_is_not_taken_for_an_optional_pin(tmp_path, name):
    capture = analyser(tmp_path, "i2c_scl", "i2c_sda", name)
    assert match_channels(capture, PINS, {}, BUS) == {"SCL": "i2c_scl", "SDA": "i2c_sda"}
    assert any(name in note for note in capture.notes) == (name != "green")


def test_a_designs_clock_is_not_the_bus_clock(tmp_path):
    pins = {"SCL": ["CLK"], "SDA": ["DATA"]}
    capture = dump(tmp_path, tb__clk="0 1 0", tb__i2c_scl="1 0 1", tb__sda="1 1 0")
    assert match_channels(capture, pins, {}, BUS)["SCL"] == "tb.i2c_scl"
    with pytest.raises(InputError, match="no channel is named like SCL"):
        match_channels(dump(tmp_path, tb__clk="0 1 0", tb__sda="1 1 0"), pins, {}, BUS)
    assert match_channels(analyser(tmp_path, "CLK", "DATA"), pins, {}, BUS) == {"SCL": "CLK", "SDA": "DATA"}


def test_an_analysers_own_a0_is_not_the_address_pin(tmp_path):
    assert "A0" not in match_channels(analyser(tmp_path, "A0", "A1", "A2", "A3", *BUS), PINS, {}, BUS)


def test_one_signal_in_several_scopes_is_not_ambiguous(tmp_path):
    capture = dump(
        tmp_path, tb__a__scl="x 0 1", tb__b__scl="1 0 z", tb__a__sda="1 1 0", tb__a__ctr__en="0 1 0"
    )
    assert match_channels(capture, PINS, {}, BUS) == {"SCL": "tb.a.scl", "SDA": "tb.a.sda"}


def test_the_outermost_signal_wins_with_a_note(tmp_path):
    capture = dump(tmp_path, tb__dut__sda="1 1 1", tb__scl="1 0 1", tb__sda="1 1 0")
    assert match_channels(capture, PINS, {}, BUS) == {"SCL": "tb.scl", "SDA": "tb.sda"}
    assert "tb.sda was taken for SDA" in capture.notes[0]


def test_two_buses_are_ambiguous_until_one_is_mapped(tmp_path):
    capture = dump(tmp_path, tb__a__scl="1 1 1", tb__b__scl="1 0 1", tb__sda="1 1 0")
    with pytest.raises(InputError, match=r"(?s)SCL may be tb.a.scl or tb.b.scl.*--map SCL=tb.b.scl$"):
        match_channels(capture, PINS, {}, BUS)
    assert match_channels(capture, PINS, {"scl": "B.SCL"}, BUS)["SCL"] == "tb.b.scl"


def test_nameless_channels_are_listed_with_their_activity(tmp_path):
    with pytest.raises(InputError) as caught:
        match_channels(analyser(tmp_path, "Channel 0", "D1", None, "D3"), PINS, {}, BUS)
    assert str(caught.value).split("\n") == [
        f"{tmp_path / 'a.sr'}: no channel is named like SCL or SDA. The channels are:",
        "  Channel 0  7 edges, a steady 500 kHz",
        "  D1         3 edges",
        "  D3         low throughout",
        "Say which is which. Going by their activity: --map 'SCL=Channel 0' --map SDA=D1",
    ]


def test_a_steady_signal_is_suggested_for_the_pwm_and_not_for_the_bus(tmp_path):
    bus = np.frombuffer(samples(), np.uint8)
    path = write_session(tmp_path / "a.sr", bus << 1 | (np.arange(len(bus)) % 20 < 5), ["D0", "D1", "D2"])
    with pytest.raises(InputError, match=r"(?s)a steady 50 kHz.* --map SCL=D1 --map SDA=D2 --map PWM=D0$"):
        match_channels(open_capture(path), PINS, {}, BUS, ["PWM"])


def test_a_probe_can_be_mapped_by_its_number(tmp_path):
    found = match_channels(analyser(tmp_path, "0", "Channel 1"), PINS, {"SCL": "D0", "SDA": "1"}, BUS)
    assert found == {"SCL": "0", "SDA": "Channel 1"}


def test_a_bit_of_a_vector_can_be_mapped(tmp_path):
    capture = dump(tmp_path, tb__bus="0000 1000 1100")
    found = match_channels(capture, PINS, {"SCL": "bus[3]", "SDA": "TB.bus[2]"}, BUS)
    assert found == {"SCL": "tb.bus[3]", "SDA": "tb.bus[2]"}


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"SLC": "clock"}, "--map SLC=clock: unknown pin 'SLC'. Did you mean 'SCL'"),
        ({"SCL": "tb.clok"}, "Did you mean 'tb.clock'"),
        ({"SCL": "bus"}, r"tb.bus is a vector: name one bit, as in bus\[0\]"),
        ({"SCL": "bus[4]"}, "tb.bus has bits 0 to 3"),
        ({"SCL": "clock", "SDA": "clock"}, "SCL and SDA cannot be the same channel"),
    ],
)
def test_a_bad_map_is_explained(tmp_path, mapping, message):
    with pytest.raises(InputError, match=message):
        match_channels(dump(tmp_path, tb__bus="0000 1000 1100", tb__clock="0 1 0"), PINS, mapping, BUS)
