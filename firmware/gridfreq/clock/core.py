"""The discipline kernel with its state, and the board's timer that it runs by."""

import time

from gridfreq import engine
from gridfreq.kernels.subset import const
from gridfreq.prepared import first_state, prepared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TICKS_MASK = const(0x3FFFFFFF)
_STRIDE_MS = const(500_000)  # `ticks_us` wraps in 1074 s.


class Core:
    def __init__(self, engine_name: str) -> None:
        self.kernel = engine.load("discipline", engine_name)
        self.state = first_state(prepared("parts.discipline", {}), self.kernel)
        self.now_s = 0
        self._us_timer: "Any" = time
        self._ms_timer: "Any" = time
        self.now_us, self.now_ms = 0, -1

    def use_timer_of(self, sampler: "Any") -> None:
        """A simulated sampler brings the timer that shares its crystal."""
        self._us_timer = sampler if hasattr(sampler, "ticks_us") else time
        self._ms_timer = sampler if hasattr(sampler, "ticks_ms") else time

    def ticks_us(self) -> int:
        return self._us_timer.ticks_us() & TICKS_MASK

    def ticks_ms(self) -> int:
        return self._ms_timer.ticks_ms() & TICKS_MASK

    def advance(self) -> None:
        """Bring the kernel up to now, however long a user's program has kept the board waiting."""
        now_ms = self.ticks_ms()
        waited_ms = (now_ms - self.now_ms) & TICKS_MASK if self.now_ms >= 0 else 0
        for _ in range((waited_ms - _STRIDE_MS // 2) // _STRIDE_MS):
            self.now_us = (self.now_us + 1000 * _STRIDE_MS) & TICKS_MASK
            self.kernel.advance(self.state, self.now_us)
        self.now_us, self.now_ms = self.ticks_us(), now_ms
        self.now_s = self.kernel.advance(self.state, self.now_us)
