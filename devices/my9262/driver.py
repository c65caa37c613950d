"""A correct driver, for tests whose subject is something else. All that it does goes through the pins."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...buses.shift.controller import ShiftController, sixteen_bit
from ...emulator.errors import InputError, located
from ...emulator.units import whole
from ...regmaps import my9262 as regmap
from .generator import OUTPUTS
from .state import MAX_CHIPS, MODE_1


class Driver:
    """Talks to a chain on each lane of `shift`. Lists run lane by lane, and from chip 0.

    `chips` is the length of every chain, or of each. `mode` is the loading mode that they are in at first.
    """

    def __init__(self, shift: ShiftController, chips: int | Sequence[int] = 1, mode: int = 0) -> None:
        self.shift = shift
        with located("chips"):
            lengths = chips if isinstance(chips, Sequence) else [chips] * shift.lanes
            self._lengths = [whole(length, 1, MAX_CHIPS) for length in lengths]
            if len(lengths) != shift.lanes:
                raise InputError(f"give one length, or {shift.lanes}: one for each DI")
        self._fitted = np.arange(max(self._lengths)) < np.array(self._lengths)[:, None]  # by lane and chip
        with located("mode"):
            self._mode_1 = whole(mode, 0, 1) == 1

    def write_command(self, word: int | Iterable[int] | None = None, **fields: int | str) -> None:
        """Write one word to all chips, or a word to each; or `fields`, with the rest as after reset."""
        if word is not None and fields:
            raise InputError("give a command as a word or as fields, not both")
        word = regmap.COMMAND.encode(**fields) if word is None else word
        words = self._each(word, 1, "commands")
        if len(np.unique(words[self._fitted] & MODE_1)) > 1:
            raise InputError("chips that share LAT need the same MODE")
        self._instruct(regmap.ENABLE_WRITE)
        self._send(words, [regmap.WRITE_COMMAND])
        self._mode_1 = bool(words.flat[0] & MODE_1)

    def read_commands(self) -> list[int]:
        """Every chip's command word, through DO."""
        self._instruct(regmap.READ_COMMAND)
        zeros = np.zeros(self._fitted.shape, np.uint16)
        heard = self.shift.send(zeros) if self.shift.parallel else [self.shift.send(zeros[0])]
        return [word for lane, chips in zip(heard, self._lengths, strict=True) for word in lane[:chips][::-1]]

    def write_frame(self, gray: int | Iterable[Any]) -> None:
        """Load and latch a gray value for every output, or one for all, in the mode that was last written."""
        data_latch = regmap.DATA_LATCH + 1
        latches = [data_latch] * (OUTPUTS - 1) + [data_latch if self._mode_1 else regmap.GLOBAL_LATCH]
        self._send(self._each(gray, OUTPUTS, "gray values"), latches)
        if self._mode_1:
            self._instruct(regmap.GLOBAL_LATCH)

    def reset_counter(self) -> None:
        """Start a new frame at the next GCK. It needs COUNTER_RESET in the command."""
        self._instruct(regmap.RESET_COUNTER)

    def _each(self, values: int | Iterable[Any], per_chip: int, what: str) -> np.ndarray:
        """By lane and chip. Beyond the end of a short chain there are zeros, which fall out of its DO."""
        padded, wanted = np.zeros((*self._fitted.shape, per_chip), np.uint16), sum(self._lengths) * per_chip
        if isinstance(values, Iterable):
            array = sixteen_bit(values, what)
        else:
            array = sixteen_bit([values], what).repeat(wanted)
        if array.size != wanted:
            raise InputError(f"the chips take {wanted} {what}, not {array.size}")
        padded[self._fitted] = array.reshape(-1, per_chip)
        return padded

    def _instruct(self, instruction: int) -> None:
        """One that carries no data, and so needs no more than a word's clocks for the whole chain."""
        self._send(np.zeros((self.shift.lanes, 1, 1), np.uint16), [instruction])

    def _send(self, words: np.ndarray, latch_clocks: list[int]) -> None:
        """`words` is by lane, chip and output. The last output goes first, and of that the farthest chip."""
        self.shift.send_series(words.T[::-1, ::-1], latch_clocks)
