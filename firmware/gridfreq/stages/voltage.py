"""RMS, balance, and the sags, swells and interruptions found in them."""

from gridfreq import engine as engines
from gridfreq.buffers import floats, ints
from gridfreq.design import LOWEST_HZ, Design
from gridfreq.records import Event, Report
from gridfreq.stages.frontend import FrontEnd


class Voltage:
    def __init__(
        self, design: Design, front: FrontEnd, volts_per_count: float, nominal_v: float, engine: str
    ) -> None:
        self._front = front
        self._fits = fits = engines.load("voltage", engine)
        self._state = floats(fits.SIZE)
        self._state[fits.RATE_HZ] = design.rate_hz
        self._state[fits.VOLTS_PER_COUNT] = volts_per_count
        self._state[fits.TUNED_HZ] = design.nominal_hz
        self._basis = ints(2 * (int(design.rate_hz / LOWEST_HZ) + 1))
        fits.tune(self._state, self._basis, front.state)
        self.cycle = floats(fits.FIT_SIZE * design.phases)
        self._tick = floats(fits.FIT_SIZE * design.phases)

        self._sags = sags = engines.load("sags", engine)
        self._levels = floats(sags.SIZE)
        self._levels[sags.RATE_HZ] = design.rate_hz
        self._levels[sags.DECLARED_RMS] = nominal_v / volts_per_count
        self._marks = ints(sags.INTS_SIZE)

    def update(self, report: Report) -> int:
        """Take a tick. Give 0 if no event waits."""
        front, cycle, tick = self._front.state, self.cycle, self._tick
        samples = self._fits.update(self._state, self._basis, front, self._front.ring, cycle, tick)
        return self._sags.update(
            self._levels, self._marks, front, report.ints, cycle, tick, samples
        )

    def describe(self, report: Report) -> None:
        self._fits.describe(
            self._state, self._basis, self._front.state, self.cycle, report.ints, report.floats
        )

    def interrupted(self) -> int:
        return self._marks[self._sags.INTERRUPTED]

    def close_events(self) -> None:
        self._sags.close_all(self._marks)

    def next_event(self, event: Event) -> int:
        return self._sags.next_event(
            self._levels, self._marks, self._front.state, event.ints, event.floats
        )
