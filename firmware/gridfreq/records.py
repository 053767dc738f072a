"""What a meter puts out: reports and events.

Each lives in two arrays that the meter overwrites in place. The arrays, `status`, `name` and
`frequency_uhz` can be read without allocating; the properties that give floats allocate them.
"""

from gridfreq.buffers import floats, ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Record = TypeVar("Record", bound="_Record")

STATUSES = (
    "ok",
    "hold",
    "settling",
    "no_signal",
    "out_of_range",
    "disturbed",
    "clipped",
    "gap",
    "unlocked",
)
EVENTS = (
    "sag_start",
    "sag",
    "swell",
    "interruption",
    "trip_underfrequency",
    "trip_overfrequency",
    "trip_rocof",
    "trip_loss_of_mains",
)


class _Record:
    """Its ints begin with the sample clock, in two words of which the low has 24 bits, because
    MicroPython allocates for integers past 30."""

    def __init__(self, rate_hz: float, int_count: int, float_count: int) -> None:
        self.rate_hz = rate_hz
        self.ints = ints(int_count)
        self.floats = floats(float_count)

    @property
    def samples(self) -> int:
        """Samples a phase since the meter started, lost ones included, at the time of issue."""
        return (self.ints[0] << 24) + self.ints[1]

    def _filled(self, blank: "Record") -> "Record":
        blank.ints[:] = self.ints
        blank.floats[:] = self.floats
        return blank


class Report(_Record):
    """One measurement. Frequency and ROCOF are None unless the status is ok or hold.

    ints:   samples (high, low), status, frequency in uHz, ROCOF in uHz/s,
            10-second frequency in uHz or 0, phase order
    floats: RMS of phases a, b and c, unbalance, circularity
    """

    def __init__(self, rate_hz: float, delay_samples: float) -> None:
        super().__init__(rate_hz, 7, 5)
        self.delay_samples = delay_samples
        self.ints[2] = STATUSES.index("settling")

    def copy(self) -> "Report":
        return self._filled(Report(self.rate_hz, self.delay_samples))

    @property
    def time_s(self) -> float:
        """The instant described, counted from the first sample."""
        return (self.samples - self.delay_samples) / self.rate_hz

    @property
    def status(self) -> str:
        return STATUSES[self.ints[2]]

    @property
    def frequency_uhz(self) -> "int | None":
        return self.ints[3] if self.ints[2] <= 1 else None

    @property
    def frequency_hz(self) -> "float | None":
        return self.ints[3] / 1e6 if self.ints[2] <= 1 else None

    @property
    def rocof_hz_s(self) -> "float | None":
        return self.ints[4] / 1e6 if self.ints[2] <= 1 else None

    @property
    def frequency_10s_hz(self) -> "float | None":
        """The last whole 10-second interval's frequency, if all of it was measured."""
        return self.ints[5] / 1e6 if self.ints[5] else None

    @property
    def phase_order(self) -> "str | None":
        return (None, "abc", "acb")[self.ints[6]]

    @property
    def rms_v(self) -> "tuple[float, float, float]":
        return self.floats[0], self.floats[1], self.floats[2]

    @property
    def unbalance(self) -> float:
        """The weaker rotating sequence over the stronger, from 0 to 1."""
        return self.floats[3]

    @property
    def circularity(self) -> float:
        """|E[v^2]| / E[|v|^2] of the fundamental's Clarke voltage: 0 is a circle, 1 a line."""
        return self.floats[4]


class Event(_Record):
    """A voltage event or a protection trip.

    ints:   samples (high, low), name, sag type, phase
    floats: duration in s, value
    """

    def __init__(self, rate_hz: float) -> None:
        super().__init__(rate_hz, 5, 2)

    def copy(self) -> "Event":
        return self._filled(Event(self.rate_hz))

    @property
    def name(self) -> str:
        return EVENTS[self.ints[2]]

    @property
    def time_s(self) -> float:
        """When it was issued; for a finished sag, swell or interruption, when that began."""
        ago_s = self.floats[0] if 1 <= self.ints[2] <= 3 else 0.0
        return (self.samples - 1) / self.rate_hz - ago_s

    @property
    def duration_s(self) -> float:
        return self.floats[0]

    @property
    def value(self) -> float:
        """The extreme voltage in per unit, or the frequency or ROCOF that tripped."""
        return self.floats[1]

    @property
    def sag_type(self) -> "str | None":
        return (None, "A", "B", "C", "D", "E", "F", "G")[self.ints[3]]

    @property
    def phases(self) -> str:
        """The phases affected, such as "a" or "bc"."""
        return ("", "a", "b", "ab", "c", "ac", "bc", "abc")[self.ints[4]]
