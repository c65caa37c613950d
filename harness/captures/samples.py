"""Raw samples, as sigrok stores and pipes them: `width` bytes each, channel n in bit n."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from ...emulator.kernel import entry, inline
from ...emulator.state import Span, Struct, address_of, items, point
from .capture import Capture, Rows, length_of, scaled

_ROWS_AT_ONCE = 1 << 16


class Sifter(Struct):
    data: Span  # of bytes
    words: Span  # the same memory, eight bytes at a time; empty if samples do not tile a word
    width: int
    mask: int  # the chosen channels, in each sample of a word
    spread: int  # a sample times this fills a word with it
    bits: Span  # the chosen channels
    sample: int  # the next to look at
    levels: int  # of the last row
    at: Span  # the rows found: their samples,
    found: Span  # and their levels


@inline
def _skip_steady_words(s: Sifter, sample: int) -> int:
    """From the last sample of a word, pass over the whole words that only repeat it."""
    words, word = items(s.words, np.int64), (sample + 1) * s.width >> 3
    shift = 64 - 8 * s.width
    last = words[word - 1] >> shift & (1 << 8 * s.width) - 1
    steady = last * s.spread
    while word < len(words) and (words[word] ^ steady) & s.mask == 0:
        word += 1
    return (word << 3) // s.width


@entry("the sample reader")
def sift(s: Sifter) -> int:
    """Find changes until the samples end or the rows are full. Returns the number of rows."""
    data, bits = items(s.data, np.uint8), items(s.bits, np.int64)
    at, found = items(s.at, np.int64), items(s.found, np.int64)
    sample, count, samples = s.sample, 0, len(data) // s.width
    while sample < samples and count < len(at):
        start, levels = sample * s.width, 0
        for k in range(len(bits)):
            levels |= (data[start + (bits[k] >> 3)] >> (bits[k] & 7) & 1) << k
        if levels != s.levels:
            at[count], found[count], s.levels = sample, levels, levels
            count += 1
        at_end_of_word = s.words.length > 0 and (start + s.width) & 7 == 0
        sample = _skip_steady_words(s, sample) if at_end_of_word else sample + 1
    s.sample = sample
    return count


class Sampled(Capture):
    period: Fraction
    width: int
    bits: dict[str, int]

    def _blocks(self) -> Iterable[bytes]:
        """The samples, cut anywhere."""
        raise NotImplementedError

    def _rows(self, channels: Sequence[str]) -> Iterator[Rows]:
        s, bits = Sifter(), np.array([self.bits[channel] for channel in channels], np.int64)
        at, found = np.empty((2, _ROWS_AT_ONCE), np.int64)
        for span, array in ((s.bits, bits), (s.at, at), (s.found, found)):
            point(span, array)
        s.width, s.levels, tiles = self.width, -1, self.width in (1, 2, 4)
        if tiles:
            s.spread = sum(1 << shift for shift in range(0, 64, 8 * self.width))
            s.mask = sum(1 << bit for bit in set(bits.tolist())) * s.spread
        count, rest = 0, b""
        for block in self._blocks():
            data = rest + block
            samples = len(data) // self.width
            rest = data[samples * self.width :]
            point(s.data, np.frombuffer(data, np.uint8))
            point(s.words, np.frombuffer(data, np.int64, len(data) // 8 * tiles))
            s.sample = 0
            while True:
                rows = sift.run(address_of(s))
                self.end = length_of(count + s.sample, self.period)
                yield Rows(scaled(at[:rows] + count, self.period), found[:rows].copy())
                if s.sample == samples:
                    break
            count += samples
        if rest and not (self.cut_off or self.live):
            self.cut_off = "the last sample is incomplete"
