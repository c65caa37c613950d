"""The body of a long word, in default stepping: its clocks are counted off instead of being scheduled.

While LAT is low, the timing is within the chips' limits and nothing else is on the bus, a DCK pulse does one
thing: it shifts. So whole words go through the same shift registers in a loop, and the pins take over
again where they would have been. The first and last words, and every word that anything watches, are edges.

A chip takes part by having a `shift_target`: its `Target`, or None while DI and DCK do more to it than shift.
"""

import numpy as np

from ...emulator.kernel import entry, kernel
from ...emulator.part import Part
from ...emulator.port import Port
from ...emulator.state import address_of, items, point, struct_at
from .sequencer import Sequencer, fall
from .target import WORD, Target, last_bit, shift_word

SHORTEST_RUN = 16  # words; fewer are not worth the call


@kernel
def shift_words(s: Sequencer, target: Target, count: int) -> None:
    """Take the controller's next `count` words through `target`."""
    sent, heard = items(s.sent, np.uint16), items(s.heard, np.uint16)
    source = 0
    while s.di_bits[source] != target.receiver.di.bit:
        source += 1
    for index in range(s.position // WORD, s.position // WORD + count):
        out = shift_word(target.register, sent[index * s.lanes + source])
        for lane in range(s.lanes):
            if s.do_bits[lane] == target.do.bit:
                heard[index * s.lanes + lane] = out


@entry("the shift controller's long words")
def skip_edges(s: Sequencer, words: int) -> int:
    """Leave the controller and its `targets` as `words` would, from the rise that is next."""
    length = WORD * words * (s.low_time + s.high_time)
    for address in items(s.targets, np.int64):
        target = struct_at(address, Target)
        shift_words(s, target, words)
        r = target.receiver
        r.clocks, r.dck.rose, r.dck.fell = r.clocks + WORD * words, r.dck.rose + length, r.dck.fell + length
        r.blind_until = s.due + length - 1
        target.do.level, target.do.done = last_bit(target.register), target.do.queued
    s.position, s.rose = s.position + WORD * words, s.rose + length
    fall(s, s.rose + s.high_time)
    return 0


def run_ahead(controller: Part, words: int) -> bool:
    """Send `words`, from the rise that is next. False, with nothing done, if it has to be done with edges."""
    s, ends = controller.state, _private_ends(controller)
    if not ends or not all(_in_time(s, target) for _, target in ends):
        return False
    addresses = np.array([address_of(target) for _, target in ends], np.int64)
    point(s.targets, addresses)
    skip_edges.run(address_of(s), words)
    for port in controller.port, *(port for port, _ in ends):
        port.wake = 0
    return True


def _in_time(s: Sequencer, target: Target) -> bool:
    """No clock would break a rule, and each bit would be on DO when it is read."""
    r, period = target.receiver, s.low_time + s.high_time
    return (
        period >= r.dck.period
        and s.high_time >= max(r.dck.width, r.di.hold)
        and s.low_time >= max(r.dck.width, r.di.setup)
        and all(s.sample_lag < delay < period + s.sample_lag for delay in target.do_after_dck)
    )


def _private_ends(controller: Part) -> list[tuple[Port, Target]]:
    """The chains on the bus; or none, if anything else could see or disturb its edges."""
    s, wiring = controller.state, controller.board.wiring
    if wiring.every_clock or wiring.wires.port.tracing or wiring.wires.history.length:
        return []
    chains, others = [], []
    for part in wiring.parts:
        target = getattr(part, "shift_target", None)
        if target and target.receiver.dck_bit == s.dck_bit:
            chains.append((part.port, target))
        elif part is not controller:
            others.append(part.port)
    driven = nets = s.dck_bit | s.lat_bit | sum(s.di_bits[: s.lanes])
    for _, target in chains:
        if nets & target.do.bit:
            return []
        nets |= target.do.bit
    if s.levels & ~nets:  # a DO net with no chain on it reads high
        return []
    nets |= controller.port.listens
    disturbed = wiring.wires.held_low | wiring.wires.held_high | sum(n.bit for n in wiring.nets if n.wave)
    for port in others:
        disturbed |= port.listens | port.owns
    for port, target in chains:
        inputs = s.dck_bit | s.lat_bit | target.receiver.di.bit
        if not (port.listens & nets == inputs == inputs & driven and target.receiver.lat.bit == s.lat_bit):
            return []
    return chains if controller.port.owns == driven and not disturbed & nets else []
