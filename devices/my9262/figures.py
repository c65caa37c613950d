"""The MY9262's numbers. A name that ends in `_5v` or `_3v3` is from the table for that supply."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...emulator.errors import located
from ...emulator.parameters import Corner, Figure, assumed, pick
from ...emulator.units import within
from .generator import OUTPUTS

REXT_VOLTS = 14.0  # Reference Resistor: the current is 14 V / REXT at a gain of 1
SUPPLY_RANGE = 3.0, 5.5  # Maximum Ratings


@dataclass(frozen=True)
class Limits:
    """What a driver must keep to, in SI units: Switching Characteristics, and Features for the current."""

    clock_width: float
    dck_rate: float
    gck_rate: float
    current: float
    lat_width: float = 50e-9
    lat_setup: float = 5e-9
    lat_hold: float = 20e-9
    di_setup: float = 3e-9
    di_hold: float = 4e-9


LIMITS = {"5v": Limits(15e-9, 30e6, 30e6, 45e-3), "3v3": Limits(20e-9, 25e6, 20e6, 30e-3)}


def _delay(
    name: str, symbol: str, about: str, at_5v: int, at_3v3: int, spread: int = 20
) -> dict[str, Figure]:
    """Typical nanoseconds. Every maximum that the tables give is 20 ns more."""
    return {
        f"{name}_{table}": Figure(None, ns / 1e9, (ns + spread) / 1e9 if spread else None, "s", symbol, about)
        for table, ns in (("5v", at_5v), ("3v3", at_3v3))
    }


FIGURES = {
    **_delay("output_delay", "tpHL1", "From GCK to OUT0, on and off alike.", 20, 30),
    **_delay("stagger", "tod", "From OUT0-7 to OUT8-15.", 16, 26, spread=0),
    **_delay("dck_to_do_rise", "tpLH3", "From DCK to DO rising.", 24, 30),
    **_delay("dck_to_do_fall", "tpHL3", "From DCK to DO falling.", 28, 30),
    **_delay("lat_to_do_rise", "tpLH2", "From LAT to DO rising.", 25, 48),
    **_delay("lat_to_do_fall", "tpHL2", "From LAT to DO falling.", 20, 30),
    "chip_skew": Figure(-0.06, 0.0, 0.06, "", "dIOUT2", "A chip's mean current against the formula."),
    "channel_skew": Figure(-0.03, 0.0, 0.03, "", "dIOUT1", "An output's current against its chip's mean."),
    "supply_current_7k": Figure(None, 2e-3, None, "A", "IDD1(on)", "Into VDD, with REXT at 7 kΩ."),
    "supply_current_560": Figure(None, 4e-3, None, "A", "IDD2(on)", "Into VDD, with REXT at 560 Ω."),
    "sleep_current": Figure(None, 0.1e-6, None, "A", "Sleep Mode", "Into VDD, asleep."),
    "reset_voltage": assumed(2.0, "V", "Below this the chip is off, and forgets everything."),
    "table_voltage": assumed(4.5, "V", "The 5 V tables hold from here up, and the 3.3 V tables below."),
}


def mismatch(chips: int, corner: Corner, values: dict[str, float], given: set[str]) -> NDArray[np.float64]:
    """Each output's current over the nominal, a row for each chip.

    A seed draws every chip and output anew, unless the skew is among the `given` parameters. Otherwise all
    chips are alike, and their outputs are off one way and the other in turn.
    """

    def drawn(name: str, count: int) -> NDArray[np.float64] | None:
        if name in given or not isinstance(corner, int):
            return None
        return np.array([pick(FIGURES[name], corner, f"{name} {n}") for n in range(count)]).reshape(chips, -1)

    for name in "chip_skew", "channel_skew":
        with located("parameters"), located(name):
            within(values[name], "", -0.5, 0.5)
    by_chip, by_output = drawn("chip_skew", chips), drawn("channel_skew", chips * OUTPUTS)
    if by_chip is None:
        by_chip = np.full((chips, 1), values["chip_skew"])
    if by_output is None:
        by_output = values["channel_skew"] * np.resize([1.0, -1.0], OUTPUTS)
    else:  # the datasheet measures an output against its chip's mean
        by_output -= by_output.mean(axis=1, keepdims=True)
        worst = np.abs(by_output).max(axis=1, keepdims=True)
        by_output /= np.maximum(worst / FIGURES["channel_skew"].limits[1], 1.0)
    return (1 + by_chip) * (1 + by_output)
