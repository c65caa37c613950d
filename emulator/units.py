"""Quantities as engineers type them: `400kHz`, `4k7`, `60K4`, `10 µH`, `3V3`, `50%`, or an SI number.

Reading is done here, exactly, because quantiphy takes `4k7` for 4 and `1mhz` for 0.001 without a word.
"""

import functools
import numbers
import re
import unicodedata
from fractions import Fraction

from .errors import InputError

Quantity = str | int | float | Fraction

# unit: (what it measures, an example, spellings in lower case with the longest first)
_UNITS = {
    "s": ("time", "20ms", ("seconds", "second", "secs", "sec", "s")),
    "Hz": ("frequency", "400kHz", ("hz",)),
    "V": ("voltage", "3.3V", ("volts", "volt", "v")),
    "A": ("current", "20mA", ("amps", "amp", "a")),
    "Ω": ("resistance", "60.4k", ("ohms", "ohm", "ω", "r")),
    "H": ("inductance", "10uH", ("h",)),
    "F": ("capacitance", "2.2uF", ("f",)),
    "°C": ("temperature", "85C", ("degc", "°c", "c")),
    "": ("fraction", "50%", ()),
}
_EXPONENTS = {"": 0, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "meg": 6, "g": 9}
_OTHER_FACTORS = {("s", "min"): Fraction(60), ("s", "h"): Fraction(3600), ("", "%"): Fraction(1, 100)}
_HUGE = 1e200  # well inside what a float holds; a NaN is not below it either
_NUMBER = re.compile(r"([+-]?(?:\d{1,40}[.,]?\d{0,40}|[.,]\d{1,40})(?:[eE][+-]?\d{1,2})?)\s*([^\d.,]*)")
_LETTER_AS_POINT = re.compile(r"(\d+)([pnuμmMkKRrVv])(\d+)\s*(\D*)")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def exact(value: Quantity, unit: str) -> Fraction:
    """`value` in SI units, with no rounding."""
    if isinstance(value, str):
        return _parse(value, unit)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(value) < _HUGE:
        raise _not_a(value, unit)
    return Fraction(str(value))


def si(value: Quantity, unit: str) -> float:
    return float(exact(value, unit))


def within(value: Quantity, unit: str, low: float, high: float) -> float:
    """`value` in SI units, which must lie from `low` to `high`."""
    number = si(value, unit)
    if not low <= number <= high:
        raise InputError(f"{show(number, unit)} is out of range: use {show(low, unit)} to {show(high, unit)}")
    return number


def whole(value: object, low: int, high: int) -> int:
    """`value` as an integer from `low` to `high`."""
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{value!r} is not a whole number from {low} to {high}")
    return int(value)


def show(value: float, unit: str, digits: int = 4) -> str:
    """`0.0125, "A"` as `12.5 mA`."""
    from quantiphy import Quantity

    if unit == "":
        return f"{value * 100:.{digits}g} %"
    if unit == "°C" or (unit == "s" and abs(value) >= 1000):
        return f"{value:.{max(digits, 6)}g} {unit}"
    return Quantity(value, unit).render(prec=digits - 1).replace(" u", " µ")


@functools.lru_cache(maxsize=1024)
def _parse(text: str, unit: str) -> Fraction:
    plain = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("_", "")
    if match := _LETTER_AS_POINT.fullmatch(plain):
        plain = f"{match[1]}.{match[3]}{match[2]}{match[4]}"
    match = _NUMBER.fullmatch(plain)
    if not match:
        raise _not_a(text, unit)
    digits, suffix = match[1], match[2].replace(" ", "")
    if _THOUSANDS_OR_DECIMALS.fullmatch(digits):
        either = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise InputError(f"{text!r} is ambiguous: write {either}")
    return Fraction(digits.replace(",", ".")) * _factor(text, suffix, unit)


def _factor(text: str, suffix: str, unit: str) -> Fraction:
    if factor := _OTHER_FACTORS.get((unit, suffix.lower())):
        return factor
    spelling = next((s for s in _UNITS[unit][2] if suffix.lower().endswith(s)), "")
    prefix = suffix[: len(suffix) - len(spelling)]
    if prefix.lower() not in _EXPONENTS or (prefix and unit in ("", "°C")):
        raise _not_a(text, unit)
    if prefix.lower() != "m":
        return Fraction(10) ** _EXPONENTS[prefix.lower()]
    # Milli or mega? Only a resistance comes in both sizes, so only there does the letter's case decide.
    if unit == "Hz" and suffix not in ("mHz", "m"):
        return Fraction(10**6)
    if unit == "Hz":
        raise InputError(f"{text!r} is ambiguous: write MHz for megahertz, or a fraction of 1Hz")
    if prefix == "M" and unit == "Ω":
        return Fraction(10**6)
    if suffix in ("M", "MF"):
        raise InputError(f"{text!r} is ambiguous: write m{unit} or u{unit}")
    return Fraction(1, 1000)


def counted(number: float, noun: str, plural: str = "s") -> str:
    return f"{number:.0f} {noun}{'' if number == 1 else plural}"


def _not_a(value: object, unit: str) -> InputError:
    measures, example, _ = _UNITS[unit]
    article = "an" if measures[0] in "aeiou" else "a"
    return InputError(f"{value!r} is not {article} {measures}: write it like {example!r}")
