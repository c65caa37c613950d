"""`machine.Timer`, counting the board's time."""

from collections.abc import Callable
from typing import Any

from ....emulator.time import MS, SECOND, US
from ..host import Host, active_host, integer


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, id: int = -1, /, **settings: Any) -> None:
        self._host = active_host()
        self._handler: Callable[[], object] | None = None
        if settings:
            self.init(**settings)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        freq: float = -1,
        period: int = -1,
        callback: Callable[["Timer"], object] | None = None,
        hard: bool = False,
    ) -> None:
        """`period` is in milliseconds."""
        if freq <= 0 and period < 0:
            raise ValueError("a timer needs a freq or a period")
        interval = max(round(SECOND / freq) if freq > 0 else integer(period) * MS, US)
        host, due = self._host, self._host.board.now

        def handler() -> None:
            if callback and self._handler is handler:
                callback(self)

        def arm() -> None:
            nonlocal due
            due += interval
            host.board.at(due, expire)

        def expire() -> None:
            if self._handler is handler and Host.active is host:
                host.interrupt(handler)
                if mode == Timer.PERIODIC:
                    arm()

        self._handler = handler
        arm()

    def deinit(self) -> None:
        self._handler = None
