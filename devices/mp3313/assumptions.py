"""Where the model goes beyond the datasheet. "Related" is TI's LM3692x and its public drivers."""

from ...emulator.assumptions import Assumption
from ..boost.assumptions import STAGE_ASSUMPTIONS

ASSUMPTIONS = (
    Assumption(
        "I2C answers as soon as EN is high. Only switching waits for the power-on delay.",
        when="write read",
        figures="sda_delay",
        grade="related",
    ),
    Assumption("A byte takes effect on its ninth clock, if SDA shows it acknowledged.", "write"),
    Assumption("The register pointer increments, on writes as on reads.", "multi-byte"),
    Assumption(
        "After a shutdown or a lockout, the registers are at their defaults and the address is not answered.",
        when="shutdown lockout mp3313.short-en-pulse",
        grade="related",
    ),
    Assumption(
        "Undefined addresses and reserved bits are acknowledged and read as 0. Writes to them are dropped.",
        when="mp3313.undefined-register mp3313.read-only mp3313.reserved-bits",
    ),
    Assumption(
        "A field that should change only while the chip is disabled takes effect all the same.",
        when="mp3313.changed-while-lit",
        grade="related",
    ),
    Assumption(
        "Reserved codes: BRTMD 101 to 111 act as 100, HYS 111 as 7 clocks, S_TH 11 as 5 V and OVP_MD 11 as"
        " 00. IFL is held within 10 to 100 mA.",
        when="mp3313.reserved-code",
    ),
    Assumption(
        "A ramp down is timed like a ramp up, and a new target keeps the beat of a ramp under way. A chip"
        " that is being enabled starts at its target.",
        when="SLPEN",
    ),
    Assumption(
        "The PWM duty is read from each period, once four samples agree, and rounded to 11 bits.", "PWM"
    ),
    Assumption(
        "In the modes that use the PWM pin, a steady active level is 100 %.",
        when="lit",
        figures="steady_pwm",
    ),
    Assumption(
        "The PWM timeout counts time at the inactive level. Switching resumes with no power-on delay.",
        when="pwm-timeout",
    ),
    Assumption("A flash overrides dimming, and one asked for while disabled waits.", "flash FL_EN"),
    Assumption("A brightness equal to a frequency threshold counts as above it.", "FS_AUTOH FS_AUTOL"),
    Assumption(
        "A fault flag is set again after it is read, for as long as the comparator sees the cause.",
        when="over-voltage under-voltage open-string shorted-string over-current over-temperature",
    ),
    Assumption(
        "A 128 µs period counts as an over-current if every cycle in it ends at the limit.", "over-current"
    ),
    Assumption(
        "A string stays marked off, and unwatched, until it or the chip is disabled or reset. The charge"
        " that it leaves on the output is no new over-voltage, and starts no short timer.",
        when="marked-off",
    ),
    Assumption(
        "A latch-off leaves the registers readable. A shutdown, a lockout, SRST or the EN bit ends it.",
        when="latched-off",
    ),
    Assumption("An output under-voltage stops the converter for as long as it lasts.", "under-voltage"),
    *STAGE_ASSUMPTIONS,
)
