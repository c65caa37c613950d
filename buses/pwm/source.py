"""A PWM output, as a microcontroller's timer makes it."""

from ...emulator.board import Board
from ...emulator.errors import InputError, located
from ...emulator.time import edge_time, edges_until, period_of
from ...emulator.units import Quantity, within
from ...emulator.wave import Wave


class PwmSource:
    """`high` is the voltage of the high level; by default it is high enough for any pin."""

    def __init__(self, board: Board, net: str = "PWM", *, high: Quantity | None = None) -> None:
        self.board = board
        self._net = board.net(net)
        self._high = high
        self._setting: tuple[Quantity, Quantity] | None = None
        self._wave: Wave | None = None

    def set(self, frequency: Quantity | None = None, duty: Quantity = 0.5) -> None:
        """Run at `frequency` (by default the last one) and `duty`, a fraction or `"25%"`.

        A period in progress ends first, as with a timer's preloaded registers, so there is no runt pulse.
        """
        with located(self._net.name):
            if frequency is None:
                if self._setting is None:
                    raise InputError("the first set() needs a frequency")
                frequency = self._setting[0]
            period_of(frequency)
            pulsing = within(duty, "", 0, 1) > 0
        self._setting = frequency, duty
        wave, now = self._wave, self.board.now
        if wave is None or wave is not self._net.wave:
            return self._start(wave=self._net.wave)
        begun = edges_until(wave.clock, now)
        if pulsing and edge_time(wave.clock, begun - 1) == now:
            return self._start(wave)
        if wave.pulses > begun:
            wave.pulses = begun
            self.board.rewire()
            self.board.at(edge_time(wave.clock, begun), lambda: self._start(wave))

    def stop(self, level: int = 0) -> None:
        """Rest at `level`, once the period in progress has ended."""
        self.set(self._setting[0] if self._setting else 1, duty=level)

    def _start(self, wave: Wave | None) -> None:
        """Take over from `wave`, unless something else has taken the net from it in the meantime."""
        if self._setting and self._net.wave is wave:
            self.board.clock(self._net.name, *self._setting, high=self._high)
            self._wave = self._net.wave
