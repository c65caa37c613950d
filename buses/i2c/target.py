"""The bus side of an I2C chip: it acknowledges, and sends and takes bytes. The chip gives them meaning."""

from ...emulator.findings import Rule
from ...emulator.kernel import inline, kernel
from ...emulator.port import Port, report
from ...emulator.state import Struct
from ...emulator.time import NEVER
from .receiver import FALL, RISE, START, STOP, Receiver, receive
from .timing import Timing, check_timing

# What `step_target` tells the chip. The byte concerned is `receiver.byte`.
QUIET = 0
ADDRESSED = 1  # a transfer to this chip has begun
WRITTEN = 2  # a byte has been taken and acknowledged
WANTED = 3  # call `send` with the next byte
SENT = 4  # its eighth bit has been clocked out
MISSED = 5  # the chip was asleep, and nobody acknowledged its address
STRAY = 6  # nobody acknowledged some other address

ACK_REFUSED = Rule(
    "i2c.recorded-nack",
    "error",
    "In a capture, the real chip did not acknowledge a byte that the model would.",
    lambda part, index, byte, _: (
        f"The real chip did not acknowledge {f'data byte 0x{int(byte):02X}' if index else 'its address'}, "
        "though the model would. The model followed the capture and dropped the byte."
    ),
    fix="Check the real chip's supply, EN and address pin, and that the capture includes its side of SDA.",
    source="{datasheet}, I2C Chip Address",
    unit="",
)
ACK_UNEXPECTED = Rule(
    "i2c.recorded-ack",
    "warning",
    "In a capture, the real chip acknowledged while the model was shut down.",
    "The real chip acknowledged its address while the model was shut down. The model ignored the transfer.",
    fix="Check that the capture's EN channel and the bench's supply are the real board's.",
    source="{datasheet}, System Start-Up",
)


class Target(Struct):
    receiver: Receiver
    timing: Timing
    address: int
    delay: int  # from SCL falling to SDA changing
    selected: bool
    outgoing: int
    pull: bool  # what SDA is about to be,
    due: int  # and when


@inline
def drive_sda(t: Target, port: Port, now: int) -> None:
    """Call at every service. `t.due` is when the next call must be."""
    if t.due <= now:
        port.low = port.low & ~t.receiver.sda_bit | (t.receiver.sda_bit if t.pull else 0)
        t.due = NEVER


@inline
def plan_sda(t: Target, now: int, pull: bool) -> None:
    if pull != t.pull:
        t.pull, t.due = pull, now + t.delay


@kernel
def deselect(t: Target, now: int) -> None:
    t.selected = t.pull = False
    t.due = now


@kernel
def send(t: Target, now: int, byte: int) -> None:
    t.outgoing = byte
    plan_sda(t, now, byte & 0x80 == 0)


@kernel
def step_target(t: Target, port: Port, now: int, levels: int, awake: bool) -> int:
    r = t.receiver
    symbol = receive(r, port, now, levels)
    if awake:
        check_timing(t.timing, r, port, now, symbol)
    if symbol == FALL:
        return clock_fell(t, now, awake)
    if symbol == RISE and r.clocks == 9:
        return acknowledged(t, port, now)
    if symbol == RISE and r.clocks == 8 and t.selected and r.reading:
        return SENT
    if symbol == START or symbol == STOP:
        deselect(t, now)
    return QUIET


@inline
def clock_fell(t: Target, now: int, awake: bool) -> int:
    r = t.receiver
    if r.index == 0 and r.clocks == 8:
        t.selected = awake and r.byte >> 1 == t.address
        plan_sda(t, now, t.selected)
    elif not (t.selected and r.reading):
        plan_sda(t, now, t.selected and r.clocks == 8)
    elif r.clocks == 9:
        return WANTED
    else:
        plan_sda(t, now, r.clocks < 8 and t.outgoing << r.clocks & 0x80 == 0)
    return QUIET


@inline
def acknowledged(t: Target, port: Port, now: int) -> int:
    """The ninth clock. The wire decides: a byte that shows as not acknowledged is not taken."""
    r = t.receiver
    recorded = port.recorded & r.sda_bit != 0
    if not t.selected:
        if r.index > 0:
            return QUIET
        if r.byte >> 1 != t.address:
            return QUIET if r.acked else STRAY
        if r.acked and recorded:
            report(port, ACK_UNEXPECTED, now)
        return QUIET if r.acked else MISSED
    talking = r.reading and r.index > 0
    if not r.acked:
        if recorded and not talking:
            report(port, ACK_REFUSED, now, min(r.index, 1), float(r.byte))
        deselect(t, now)
        return QUIET
    if r.index == 0:
        return ADDRESSED
    return QUIET if talking else WRITTEN
