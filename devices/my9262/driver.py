"""A correct driver, for tests whose subject is something else. All that it does goes through the pins."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...buses.shift.controller import ShiftController, sixteen_bit
from ...emulator.errors import InputError, located
from ...emulator.units import whole
from ...regmaps import my9262 as regmap
from .generator import OUTPUTS
from .state import MAX_CHIPS, MODE_1


class Driver:
    """Talks to a chain of `chips` on each lane of `shift`. Lists run lane by lane, and from chip 0.

    `mode` is the loading mode that the chips are in to begin with.
    """

    def __init__(self, shift: ShiftController, chips: int = 1, mode: int = 0) -> None:
        self.shift = shift
        with located("chips"):
            self.chips = whole(chips, 1, MAX_CHIPS)
        with located("mode"):
            self._mode_1 = whole(mode, 0, 1) == 1

    def write_command(self, word: int | Iterable[int] | None = None, **fields: int | str) -> None:
        """Write one word to all chips, or a word to each; or `fields`, with the rest as after reset."""
        if word is not None and fields:
            raise InputError("give a command as a word or as fields, not both")
        word = regmap.COMMAND.encode(**fields) if word is None else word
        words = self._each(word, 1, "commands")
        if len(np.unique(words & MODE_1)) > 1:
            raise InputError("chips that share LAT need the same MODE")
        self._instruct(regmap.ENABLE_WRITE)
        self._send(words[..., 0], regmap.WRITE_COMMAND)
        self._mode_1 = bool(words.flat[0] & MODE_1)

    def read_commands(self) -> list[int]:
        """Every chip's command word, through DO."""
        self._instruct(regmap.READ_COMMAND)
        return self._send(np.zeros((self.shift.lanes, self.chips), np.uint16), None)[:, ::-1].ravel().tolist()

    def write_frame(self, gray: int | Iterable[Any]) -> None:
        """Load and latch a gray value for every output, or one for all, in the mode that was last written."""
        values = self._each(gray, OUTPUTS, "gray values")
        for output in reversed(range(OUTPUTS)):
            ends_frame = output == 0 and not self._mode_1
            self._send(values[..., output], regmap.GLOBAL_LATCH if ends_frame else regmap.DATA_LATCH + 1)
        if self._mode_1:
            self._instruct(regmap.GLOBAL_LATCH)

    def reset_counter(self) -> None:
        """Start a new frame at the next GCK. It needs COUNTER_RESET in the command."""
        self._instruct(regmap.RESET_COUNTER)

    def _each(self, values: int | Iterable[Any], per_chip: int, what: str) -> np.ndarray:
        shape = self.shift.lanes, self.chips, per_chip
        if not isinstance(values, Iterable):
            return np.broadcast_to(sixteen_bit([values], what), shape)
        array = sixteen_bit(values, what)
        if array.size != np.prod(shape):
            raise InputError(f"the chips take {np.prod(shape)} {what}, not {array.size}")
        return array.reshape(shape)

    def _instruct(self, instruction: int) -> None:
        """One that carries no data, and so needs no more than a word's clocks for the whole chain."""
        self._send(np.zeros((self.shift.lanes, 1), np.uint16), instruction)

    def _send(self, words: np.ndarray, latch_clocks: int | None) -> np.ndarray:
        return self.shift.exchange(words[:, ::-1], latch_clocks)  # the farthest chip's word goes first
