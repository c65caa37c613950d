"""Whatever is done to a chip, its kernels survive, its light is possible, and both steppings agree.

A machine drives twin boards, one in each stepping. The suite runs with numba's bounds checks on.
"""

from contextlib import suppress
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from ledemu.buses import I2cController, ShiftController
from ledemu.devices import MP3313, MP3386, MP3387L, MPQ3387L, MY9262
from ledemu.emulator import Board, Edges

NS, MS = 10**3, 10**9
index, choice = st.integers(0, 1000), st.sampled_from
picoseconds = st.one_of(st.integers(1, 200 * NS), st.integers(1, MS // 10), st.integers(MS, 4 * MS))


class AnyChip(RuleBasedStateMachine):
    chip: ClassVar[type]
    circuits: ClassVar[list] = [{}]
    surroundings: ClassVar[list]
    most_current: float

    @initialize(circuit=index, corner=choice(["min", "typ", "max", 1, 2]))
    def build(self, circuit, corner):
        self.boards = [Board(), Board("every-clock")]
        arguments = self.circuits[circuit % len(self.circuits)]
        self.chips = [board.add(self.chip(corner=corner, **arguments)) for board in self.boards]
        self.inputs = [pin.name for pin in self.chips[0].pins if pin.reads]
        self.windows = [chip.board.start_measuring(chip) for chip in self.chips]
        self.wake()

    def wake(self):
        for board in self.boards:
            for pin in self.chips[0].pins:
                if pin.ready is not None:
                    board.drive(pin.name, pin.ready)
            board.run("6ms")

    def pin(self, number):
        return self.inputs[number % len(self.inputs)]

    @rule(time=picoseconds)
    def wait(self, time):
        for board in self.boards:
            board.run_until(board.now + time)

    @rule(pin=index, level=choice([0, 1, 1, "x", "z", "0.7V", "1.1V", "3.3V", "40V"]), time=picoseconds)
    def drive(self, pin, level, time):
        for board in self.boards:
            board.drive(self.pin(pin), level)
        self.wait(time)

    @rule(
        pin=index,
        frequency=choice([90, 1e3, 20e3, 333e3, 7e6, 40e6]),
        duty=st.floats(0, 1),
        pulses=choice([1, 9, 1100, 70_000]),
    )
    def clock(self, pin, frequency, duty, pulses):
        for board in self.boards:
            board.clock(self.pin(pin), frequency, duty, pulses=pulses)
        self.wait(MS)

    @rule(seed=index, pins=st.sets(index, min_size=1, max_size=4), pace=choice([NS, 30 * NS, 2000 * NS]))
    def noise(self, seed, pins, pace):
        random = np.random.default_rng(seed)
        for name in sorted({self.pin(pin) for pin in pins}):
            times = np.cumsum(random.integers(1, 10, 200)) * pace
            edges = Edges.of(name, [(time * 1e-12, n % 2) for n, time in enumerate(times.tolist())])
            for board in self.boards:
                board.play(edges)
        self.wait(2000 * pace)

    @rule(verb=choice(["inject", "inject", "clear"]), fault=index, output=index, time=picoseconds)
    def tamper(self, verb, fault, output, time):
        for chip in self.chips:
            name = list(chip.faults)[fault % len(chip.faults)]
            getattr(chip, verb)(name, chip.outputs[output % len(chip.outputs)])
        self.wait(time)

    @rule(number=index, time=picoseconds)
    def change_surroundings(self, number, time):
        for chip in self.chips:
            chip.set(**self.surroundings[number % len(self.surroundings)])
        self.wait(time)

    @rule()
    def cycle_the_power(self):
        ((supply, volts),) = self.surroundings[0].items()
        for chip in self.chips:
            chip.set(**{supply: 0})
            chip.board.run("10us")
            assert not chip.board.measure(chip, "10us").peak_current.any()
            chip.set(**{supply: volts})
        self.wake()

    @invariant()
    def light_is_possible_and_the_same(self):
        ours, theirs = (read() for read in self.windows)
        assert np.all((ours.duty >= 0) & (ours.duty <= 1))
        assert np.all((ours.mean_current >= 0) & (ours.peak_current <= self.most_current))
        assert np.all(ours.mean_current <= ours.peak_current * ours.duty * (1 + 1e-6) + 1e-9)
        assert ours.on_time.tolist() == theirs.on_time.tolist()
        assert ours.pulses.tolist() == theirs.pulses.tolist()
        assert np.allclose(ours.mean_current, theirs.mean_current, rtol=1e-3, atol=1e-12)

    @invariant()
    def state_is_the_same(self):
        ours, theirs = (
            (
                chip.registers,
                [getattr(chip, name) for name in chip.observables],
                [chip.board.level(pin.name) for pin in chip.pins],
                chip.board.findings,
            )
            for chip in self.chips
        )
        assert ours == theirs

    def teardown(self):
        if hasattr(self, "boards"):
            assert self.boards[0].events == self.boards[1].events


class Mp3313(AnyChip):
    chip, most_current = MP3313, 0.104
    circuits: ClassVar = [{}, {"leds": [12, 2, 0]}, {"a0": None, "inductor": "4.7uH", "cout": "1uF"}]
    surroundings: ClassVar = [
        {"vin": 3.6},
        {"vin": 2.3},
        {"vin": 5.5},
        {"temperature": 160},
        {"temperature": 25},
    ]

    def wake(self):
        super().wake()
        self.controllers = getattr(self, "controllers", None) or [
            I2cController(b, "1MHz") for b in self.boards
        ]

    @rule(
        register=st.integers(0x10, 0x1F) | st.integers(0, 255),
        data=st.binary(max_size=3),
        count=st.integers(1, 4),
    )
    def transfer(self, register, data, count):
        heard = []
        for i2c in self.controllers:
            i2c.board.drive("SCL", None)
            i2c.board.drive("SDA", None)
            with suppress(OSError):
                i2c.recover()
                heard.append(i2c.write_read(0x36, [register, *data], count))
        assert heard == heard[::-1] and len(heard) != 1
        self.wait(MS)

    @invariant()
    def reserved_bits_stay_clear(self):
        registers = self.chips[0].registers
        assert registers[0x00] == 0x01
        assert not (registers[0x10] & 0xF0 or registers[0x18] & 0xF8 or registers[0x1F] & 0xC0)


class My9262(AnyChip):
    chip, most_current = MY9262, 14 / 560 * 126 / 65 * 1.1
    circuits: ClassVar = [
        {},
        {"chips": 3, "unarmed_write": "accept"},
        {"chips": 2, "auto_sync": "segment", "delta": 3},
    ]
    surroundings: ClassVar = [{"vdd": 5}, {"vdd": 3.3}, {"vdd": 1}, {"rext": "2k"}]

    def wake(self):
        self.controllers = getattr(self, "controllers", None) or [
            ShiftController(b, "10MHz") for b in self.boards
        ]
        for chip, shift in zip(self.chips, self.controllers, strict=True):
            chip.board.clock("GCK", "20MHz")
            chip.driver(shift).write_frame(np.arange(len(chip.outputs)) * 1361)

    @rule(
        words=st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=4),
        latch=st.integers(0, 16),
        armed=st.booleans(),
    )
    def send(self, words, latch, armed):
        heard = []
        for shift in self.controllers:
            if armed:
                shift.send([0], 15)
            heard.append(shift.send(words, 11 if armed else latch))
        assert heard[0] == heard[1]

    @invariant()
    def reserved_bits_stay_clear(self):
        assert not any(command & 0x600D for command in self.chips[0].commands)


class Mp3387l(AnyChip):
    chip, most_current = MP3387L, 0.022
    circuits: ClassVar = [{}, {"leds": [10, 9, 10, 0, 0, 0], "rfreq": "100k"}]
    surroundings: ClassVar = [{"vin": 12}, {"vin": 3}, {"vin": 25}, {"temperature": 160}, {"temperature": 25}]


class Mpq3387l(Mp3387l):
    chip = MPQ3387L


class Mp3386(Mp3387l):
    chip = MP3386
    circuits: ClassVar = [
        {"dimming": "direct"},
        {"dimming": "direct-negative", "osc": 0},
        {"dimming": "filtered", "cfset": "3.3nF", "cpwmo": "1nF"},
        {"dimming": "dc", "cfset": "3.3nF"},
    ]


@pytest.mark.parametrize("machine", [Mp3313, My9262, Mp3386, Mp3387l, Mpq3387l])
def test_random_abuse_breaks_no_invariant(machine):
    run_state_machine_as_test(machine, settings=settings(max_examples=20, stateful_step_count=25))
