"""Raw samples, as sigrok stores and pipes them: `width` bytes each, channel n in bit n."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from .capture import Capture, Rows, length_of, scaled


class Sampled(Capture):
    period: Fraction
    width: int
    bits: dict[str, int]

    def _blocks(self) -> Iterable[bytes]:
        """The samples, cut anywhere."""
        raise NotImplementedError

    def _rows(self, channels: Sequence[str]) -> Iterator[Rows]:
        places = [divmod(self.bits[channel], 8) for channel in channels]
        masks: dict[int, int] = {}
        for byte, bit in places:
            masks[byte] = masks.get(byte, 0) | 1 << bit
        count, rest = 0, b""
        for block in self._blocks():
            data = rest + block
            whole = len(data) - len(data) % self.width
            samples, rest = np.frombuffer(data, np.uint8, whole).reshape(-1, self.width), data[whole:]
            if not whole:
                yield Rows(*np.zeros((2, 0), np.int64))
                continue
            changed = np.zeros(len(samples), bool)
            changed[0] = True
            for byte, mask in masks.items():
                lane = samples[:, byte] & mask
                changed[1:] |= lane[1:] != lane[:-1]
            at = np.flatnonzero(changed)
            levels = np.zeros(len(at), np.int64)
            for k, (byte, bit) in enumerate(places):
                levels |= (samples[at, byte] >> bit & 1).astype(np.int64) << k
            self.end = length_of(count + len(samples), self.period)
            yield Rows(scaled(at + count, self.period), levels)
            count += len(samples)
        if rest and not (self.cut_off or self.live):
            self.cut_off = "the last sample is incomplete"
