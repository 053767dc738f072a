"""Keeps the meter measuring and tripping while a slow command is worked out."""

import sys
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PERIOD_MS = const(20)  # a block
_MOST_BLOCKS = const(64)  # A ring's worth. A meter that is too slow would never catch up.
# An RP2's stack has 8 KB, of which the meter and its listeners may need 2.3.
_DEEPEST_BYTES = const(5400)


class Pacer:
    """While it is started, it runs between imports and between the steps of set-up."""

    def __init__(self, program: "Any") -> None:
        self._program, self._last_ms = program, ticks_ms()

    def start(self) -> None:
        if not self._program.engine_note:  # The portable engine has no time to spare.
            sys.modules["gridfreq"].meanwhile = self._catch_up  # type: ignore[attr-defined]

    def stop(self) -> None:
        """Call this before touching the meter, the sampler or the listeners."""
        sys.modules["gridfreq"].meanwhile = tuple  # type: ignore[attr-defined]

    def _catch_up(self) -> None:
        is_deep = sys.platform == "rp2" and micropython.stack_use() > _DEEPEST_BYTES
        if is_deep or ticks_diff(ticks_ms(), self._last_ms) < _PERIOD_MS:
            return
        self.stop()  # A listener may import something.
        for _ in range(_MOST_BLOCKS):
            if not self._program.board.measure():
                break
            self._program.port.flush()
        self._last_ms = ticks_ms()
        self.start()
