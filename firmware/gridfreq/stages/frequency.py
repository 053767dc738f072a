"""The default method, and the guard that tests its estimate."""

from gridfreq import engine as engines
from gridfreq.buffers import floats
from gridfreq.design import Design
from gridfreq.stages.frontend import FrontEnd


class Frequency:
    def __init__(self, design: Design, front: FrontEnd, engine: str) -> None:
        self._front = front
        self.filtered = floats(design.phases)
        self.estimate = floats(3)

        self._method = method = engines.load("quarter_cycle", engine)
        self._state = floats(method.SIZE)
        self._state[method.TICK_RATE_HZ] = 1 / design.tick_s
        self._state[method.POWER_SCALE] = design.band_gain**-2
        self._weights = design.weights
        self._offsets_hz = floats(len(design.weights) + 2)

        self._guard = guard = engines.load("guard", engine)
        self._guard_state = floats(guard.SIZE)
        self._guard_state[guard.TICK_S] = design.tick_s
        for index, ratio in zip((guard.FLOOR, guard.CEILING, guard.GROWTH), design.allowance):
            self._guard_state[index] = ratio * ratio
        signal_ticks = design.window_ticks - 3
        self._signal = floats(signal_ticks * design.phases)
        self._residuals = floats(signal_ticks - 2 * design.report_ticks)

    def update(self) -> None:
        front = self._front
        front.band_pass(0, self.filtered)
        self._method.update(self._state, self._offsets_hz, self.filtered)
        self._guard.update(self._guard_state, self._signal, front.state, front.ring)

    def measure(self) -> int:
        """Refresh `estimate`, and give the guard's grade of it."""
        self._method.estimate(self._state, self._offsets_hz, self._weights, self.estimate)
        return self._guard.grade(
            self._guard_state, self._signal, self._residuals, self.estimate, len(self.filtered)
        )
