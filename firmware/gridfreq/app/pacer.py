"""Keeps an RP2 measuring and tripping while a slow command is worked out.

A timer's soft callback runs between any two lines of that command. An ESP32 cannot do this,
because its sampler is such a callback too, and would wait for the meter.
"""

import sys

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PERIOD_MS = const(40)  # two blocks
_MOST_BLOCKS = const(16)  # A meter that is too slow for its sampler would never catch up.


class Pacer:
    def __init__(self, program: "Any") -> None:
        self._program = program
        self._timer: "Any" = None
        self._error: "BaseException | None" = None

    def start(self) -> None:
        if (
            sys.platform == "rp2"
            and not self._timer
            and self._program.board.meter.engine == "native"
        ):
            from machine import Timer

            self._timer = Timer(period=_PERIOD_MS, callback=self._catch_up)

    def stop(self) -> None:
        """Call this before touching the meter, the sampler or the listeners."""
        timer, self._timer = self._timer, None
        if timer:
            timer.deinit()
        if self._error:
            error, self._error = self._error, None
            raise error

    def _catch_up(self, _timer: object) -> None:
        try:
            for _ in range(_MOST_BLOCKS):
                if not (self._timer and self._program.step(False)):
                    break
        except BaseException as error:  # Even of Ctrl-C, MicroPython would only print it.
            self._error = error
