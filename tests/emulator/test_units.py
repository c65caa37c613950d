import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledemu.emulator import InputError
from ledemu.emulator.time import picoseconds
from ledemu.emulator.units import show, si


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("4k7", "Ω", 4700), ("60K4", "Ω", 60400), ("60.4 kΩ", "Ω", 60400), ("560R", "Ω", 560),
        ("4R7", "Ω", 4.7), ("1M", "Ω", 1e6), ("49mOhm", "Ω", 0.049), ("60,4k", "Ω", 60400),
        ("1meg", "Ω", 1e6),
        ("10 µH", "H", 1e-5), ("10μH", "H", 1e-5), ("4u7", "H", 4.7e-6), ("2n2F", "F", 2.2e-9),
        ("10UH", "H", 1e-5), ("400KHz", "Hz", 4e5), ("1mhz", "Hz", 1e6),
        ("1.25\u00a0MHz", "Hz", 1.25e6), ("400k", "Hz", 4e5), ("30M", "Hz", 3e7),
        ("3V3", "V", 3.3), ("700mV", "V", 0.7), (" 3,6 v ", "V", 3.6), ("20MA", "A", 0.02),
        ("20ms", "s", 0.02), ("20MS", "s", 0.02), ("1e-3", "s", 1e-3), ("2min", "s", 120), ("1h", "s", 3600),
        ("25%", "", 0.25), ("12.5 %", "", 0.125), ("−40°C", "°C", -40), (0.5, "", 0.5), (12, "V", 12),
    ],
)  # fmt: skip
def test_spellings_that_engineers_use(text, unit, value):
    assert si(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit"),
    [("5mA", "s"), ("10ms", "Hz"), ("3Hz", "V"), ("10uF", "H"), ("", "s"), ("fast", "Hz"),
     ("1,000", "Ω"), ("1mHz", "Hz"), ("1.2.3", "V"), ("5k", ""),
     (True, "V"), (float("nan"), "V"), (None, "s"), ([1], "V"), ("1e999", "s")],
)  # fmt: skip
def test_wrong_or_doubtful_quantity_is_refused(text, unit):
    with pytest.raises(InputError):
        si(text, unit)


def test_durations_are_exact():
    assert picoseconds("3600.000000000001s") == 3600 * 10**12 + 1
    assert picoseconds(0.1) == 10**11


@given(st.floats(1e-9, 1e9), st.sampled_from(["Ω", "H", "F"]))
def test_what_is_shown_reads_back(value, unit):
    if unit == "Ω" or value < 1:
        assert si(show(value, unit), unit) == pytest.approx(value, rel=1e-3)


@given(st.text("0123456789.,eE+-kKmMuµ%sHzV R", max_size=8))
def test_any_text_gives_a_number_or_an_input_error(text):
    try:
        assert isinstance(si(text, "Hz"), float)
    except InputError as error:
        assert repr(text) in str(error)
