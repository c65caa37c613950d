"""The converter against the textbook's equations (Erickson and Maksimović, chapters 3 and 5)."""

import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

DIODE, WINDING, SWITCH = 0.35, 0.049, 0.3
NEARLY_IDEAL = {"diode_drop": 0.001, "winding_resistance": 0.001, "switch_resistance": 0.001}


def output_for(leds, milliamperes):
    """3 V an LED at 20 mA, 2 Ω, and the table's regulation voltage of 130 mV at 5 mA to 220 mV at 25 mA."""
    return leds * (3 + 2e-3 * (milliamperes - 20)) + 0.13 + 0.0045 * (milliamperes - 5)


@pytest.mark.parametrize(
    ("vin", "leds", "boost", "hertz"), [(3.6, 8, 0x6F, 1e6), (5, 10, 0x6F, 1e6), (3, 6, 0x4F, 5e5)]
)
def test_continuous_conduction(make, vin, leds, boost, hertz):
    chip = make(vin=vin, leds=leds, parameters=NEARLY_IDEAL).light({0x13: boost}).chip
    vout = output_for(leds, 25)
    duty = 1 - vin / vout
    mean, half_ripple = 0.075 / (1 - duty), vin * duty / (2 * 10e-6 * hertz)
    assert half_ripple < mean
    assert chip.vout == approx(vout, rel=1e-4)
    assert chip.inductor_peak == approx(mean + half_ripple, rel=2e-3)


def test_continuous_conduction_with_losses(rig):
    chip, vout, off = rig.light().chip, output_for(8, 25), 0.15
    for _ in range(50):  # volt-second balance
        mean = 0.075 / off
        off = (3.6 - mean * (WINDING + SWITCH * (1 - off))) / (vout + DIODE)
    half_ripple = (3.6 - mean * (WINDING + SWITCH)) * (1 - off) / (2 * 10e-6 * 1e6)
    assert chip.inductor_peak == approx(mean + half_ripple, rel=5e-3)


@pytest.mark.parametrize(
    ("code", "inductor", "boost", "hertz"), [(200, 10e-6, 0x6F, 1e6), (800, 4.7e-6, 0x4F, 5e5)]
)
def test_discontinuous_conduction(make, code, inductor, boost, hertz):
    chip = make(inductor=inductor, parameters=NEARLY_IDEAL).light({0x13: boost}, code).chip
    milliamperes = 0.040806 + 0.012195 * code
    vout = output_for(8, milliamperes)
    peak = math.sqrt(2 * 3e-3 * milliamperes * (vout - 3.6) / (inductor * hertz))
    assert peak < 3.6 * (1 - 3.6 / vout) / (inductor * hertz)
    assert chip.vout == approx(vout, rel=1e-4)
    assert chip.inductor_peak == approx(peak, rel=5e-3)


def test_longest_string_rules(make):
    rig = make(leds=[6, 7, 7], vf=["3V", "3V", "3.1V"]).light()
    assert rig.chip.vout == approx(output_for(7, 25) + 0.7, rel=1e-4)
    assert rig.currents() == approx([25.004] * 3, abs=0.001)


def test_maximum_duty_caps_the_on_time(make):
    rig = make(vin="2.7V", leds=12, inductor="22uH", corner="min", parameters=NEARLY_IDEAL).light(code=200)
    assert rig.chip.inductor_peak == approx(2.7 * 0.90 / 950e3 / 22e-6, rel=0.01)
    assert rig.current() < 2


def test_light_load_skips_pulses_of_the_minimum_on_time(rig):
    rig.light(code=1).run("100ms")
    peaks = set()
    for _ in range(200):
        rig.run("1us")
        peaks.add(round(rig.chip.inductor_peak, 3))
    assert min(peaks) == 0 and sorted(peaks)[1] == approx(3.6 * 100e-9 / 10e-6, rel=0.03)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    vin=st.floats(3.3, 5.5),
    leds=st.integers(3, 8),
    inductor=st.sampled_from([4.7e-6, 10e-6, 22e-6]),
    cout=st.sampled_from([0.47e-6, 1e-6, 2.2e-6, 10e-6]),
    boost=st.sampled_from([0x6F, 0x4F, 0x2F]),
    code=st.integers(1, 2047),
)
def test_any_sensible_circuit_regulates_with_no_fault(make, vin, leds, inductor, cout, boost, code):
    rig = make(vin=vin, leds=leds, inductor=inductor, cout=cout).light({0x13: boost, 0x1E: 0x24}, code)
    assert rig.currents() == approx([0.040806 + 0.012195 * code] * 3)
    assert (rig.read(0x1F), rig.board.findings) == (0, [])
