"""The model against a plain one, which follows the datasheet a chip and a bit at a time."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from chains import Rig, pattern


class PlainChip:
    def __init__(self):
        self.register, self.command, self.armed, self.latches, self.counter = 0, 0x02B0, False, 0, 0
        self.temporary, self.waiting, self.shown = [0] * 16, None, [0] * 16

    def dck(self, bit):
        out, self.register = self.register >> 15, (self.register << 1 | bit) & 0xFFFF
        return out

    def lat(self, clocks):
        if clocks in (0, 1):
            self.temporary[15 - self.latches % 16] = self.register
            self.latches += 1
        elif clocks in (2, 3):
            if not self.command & 0x8000:
                self.temporary[0] = self.register
            self.waiting, self.latches = list(self.temporary), 0
        elif clocks in (4, 5):
            self.register = self.command
        elif clocks in (10, 11) and self.armed:
            self.command = self.register & 0x9FF2
        elif clocks in (12, 13) and self.command & 0x0800:
            self.counter = 0
        self.armed = clocks in (14, 15)

    def gck(self, pulses):
        """Whether each output is lit after each of the pulses."""
        pieces = []
        while pulses:
            if self.waiting and (self.counter == 0 or self.command & 0x0400):
                self.shown, self.waiting = self.waiting, None
            segments = 1 if self.command & 0x1000 else 128 if min(self.shown) >= 0x8000 else 64
            count = min(pulses, 65536 - self.counter)
            pieces.append([pattern(g, segments)[self.counter : self.counter + count] for g in self.shown])
            self.counter, pulses = (self.counter + count) % 65536, pulses - count
        return np.hstack(pieces) & (not self.command & 0x0002)

    @property
    def current(self):
        return 14 / 560 * (3 * (self.command >> 4 & 31) + 33) / (65 if self.command & 0x0200 else 256)


def through(chips, words, latch_clocks):
    heard = 0
    for bit in "".join(f"{word:016b}" for word in words):
        for chip in chips:
            bit = chip.dck(int(bit))
        heard = heard << 1 | bit
    for chip in chips if latch_clocks is not None else ():
        chip.lat(latch_clocks)
    return [heard >> 16 * n & 0xFFFF for n in reversed(range(len(words)))]


SINGLE = [[clocks] for clocks in range(17)]
SEQUENCES = SINGLE + [[14, 10], [15, 11], [1] * 15 + [3], [0] * 16 + [2], [12], [13], [4, None]] * 3


@settings(max_examples=30)
@given(
    length=st.integers(1, 3),
    seed=st.integers(0, 2**32),
    stepping=st.sampled_from(["default", "every-clock"]),
    bursts=st.lists(st.integers(1, 80_000), min_size=3, max_size=5),
)
def test_random_traffic_gives_the_plain_models_words_and_light(length, seed, stepping, bursts):
    rig, chips = Rig(length, gck=None, stepping=stepping), [PlainChip() for _ in range(length)]
    random = np.random.default_rng(seed)
    for pulses in bursts:
        for choice in random.integers(0, len(SEQUENCES), 6):
            for clocks, words in zip(
                SEQUENCES[choice], random.integers(0, 65536, (17, length)), strict=False
            ):
                words = (words | 0x8000 * (seed % 3 == 0)).tolist()
                assert rig.send(words, clocks) == through(chips, words, clocks)
        rig.board.clock("GCK", "25MHz", pulses=pulses)
        rig.board.run("38ns")  # the first pulse has reached every output, and the second none
        light = rig.measure_clocks(pulses)
        lit = np.vstack([chip.gck(pulses) for chip in chips])
        ahead = np.resize([18] * 8 + [2] * 8, len(lit))
        on_time = 40 * lit.sum(axis=1) + ahead * (lit[:, -1].astype(int) - lit[:, 0])
        assert np.rint(light.on_time * 1e9).tolist() == on_time.tolist()
        assert np.allclose(light.peak_current, np.repeat([c.current for c in chips], 16) * (on_time > 0))
        assert rig.chain.commands == [chip.command for chip in chips]


def test_boards_in_threads_do_not_disturb_each_other():
    def play(seed):
        rig, gray = Rig(40), np.random.default_rng(seed).integers(0, 65536, (5, 640)).tolist()
        return all(rig.frame(frame) or rig.shown() == frame for frame in gray) and not rig.rules

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(play, range(4)))
