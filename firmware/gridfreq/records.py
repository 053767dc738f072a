"""What a meter puts out: reports and events.

Each lives in three arrays that the meter overwrites in place, laid out as the frames carry them.
The arrays, `status`, `name`, `lost_phases` and whatever ends in `_uhz` can be read without
allocating; the properties that give floats or dates allocate them.
"""

from time import gmtime

from gridfreq.buffers import floats, ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeVar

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
_PHASE_NAMES = ("", "a", "b", "ab", "c", "ac", "bc", "abc")


class _Record:
    """Its ints begin with the sample clock, in two words of which the low has 24 bits, because
    MicroPython allocates for integers past 30. Its extra begins with the UTC of `time_s`: the day
    since 1970 or 0 if unknown, the second of that day, and the microsecond."""

    FIELDS: "tuple[str, ...]" = ()

    def __init__(self, rate_hz: float, int_count: int, float_count: int, extra_count: int) -> None:
        self.rate_hz = rate_hz
        self.ints = ints(int_count)
        self.floats = floats(float_count)
        self.extra = ints(extra_count)

    def as_dict(self) -> "dict[str, Any]":
        return {name: getattr(self, name) for name in self.FIELDS}

    def __repr__(self) -> str:
        from gridfreq.printing import shown

        return shown(self)

    @property
    def samples(self) -> int:
        """Samples a phase since the meter started, lost ones included, at the time of issue."""
        return (self.ints[0] << 24) + self.ints[1]

    @property
    def utc_us(self) -> "int | None":
        """Microseconds since 1970, as POSIX counts them."""
        day, second, microsecond = self.extra[0], self.extra[1], self.extra[2]
        return (day * 86400 + second) * 1000000 + microsecond if day else None

    @property
    def utc(self) -> "str | None":
        """Such as 2026-12-20T04:28:51.123456Z."""
        if not self.extra[0]:
            return None
        epoch_day = 10957 if gmtime(0)[0] == 2000 else 0  # Some ports count from 2000.
        date = gmtime((self.extra[0] - epoch_day) * 86400 + self.extra[1])
        return "%04d-%02d-%02dT%02d:%02d:%02d.%06dZ" % (date[:6] + (self.extra[2],))

    def _filled(self, blank: "Record") -> "Record":
        blank.ints[:] = self.ints
        blank.floats[:] = self.floats
        blank.extra[:] = self.extra
        return blank


class Report(_Record):
    """One measurement. Frequency and ROCOF are None unless the status is ok or hold.

    ints:   samples (high, low), status, frequency in uHz, ROCOF in uHz/s,
            10-second frequency in uHz or 0, phase order
    floats: RMS of phases a, b and c, unbalance, circularity
    extra:  UTC (three words); in uHz or 0, the 1-second frequency, the uncertainty, the chosen
            method's estimate and the default method's; a bit for each lost phase;
            1 if the time deviation is known, its seconds, its microseconds
    """

    FIELDS = (
        "time_s",
        "utc",
        "status",
        "frequency_hz",
        "uncertainty_hz",
        "rocof_hz_s",
        "frequency_1s_hz",
        "frequency_10s_hz",
        "method_hz",
        "referee_hz",
        "time_deviation_s",
        "rms_v",
        "unbalance",
        "circularity",
        "phase_order",
        "lost_phases",
    )

    def __init__(self, rate_hz: float, delay_samples: float) -> None:
        super().__init__(rate_hz, 7, 5, 11)
        self.delay_samples = delay_samples
        self.ints[2] = STATUSES.index("settling")

    def clear(self) -> None:
        Report(self.rate_hz, 0)._filled(self)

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
    def uncertainty_hz(self) -> "float | None":
        """What noise, and the lag of a longer window, may do to `frequency_hz` 99 times in 100."""
        return _hertz(self.extra[4])

    @property
    def frequency_1s_uhz(self) -> "int | None":
        return self.extra[3] or None

    @property
    def frequency_1s_hz(self) -> "float | None":
        """Cycles over the last second, less any clear phase jump, whatever the status."""
        return _hertz(self.extra[3])

    @property
    def frequency_10s_hz(self) -> "float | None":
        """Cycles over the last whole 10-second interval, phase jumps included."""
        return _hertz(self.ints[5])

    @property
    def method_hz(self) -> "float | None":
        """The chosen method's own estimate, unchecked."""
        return _hertz(self.extra[5])

    @property
    def referee_hz(self) -> "float | None":
        """The default method's checked estimate, while a published method is chosen."""
        return _hertz(self.extra[6])

    @property
    def lost_phases(self) -> str:
        """The phases that are dead or stuck at a rail, such as "b"."""
        return _PHASE_NAMES[self.extra[7]]

    @property
    def time_deviation_s(self) -> "float | None":
        """How far a mains-driven clock has run ahead since the meter started."""
        return self.extra[9] + self.extra[10] / 1e6 if self.extra[8] else None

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
    extra:  UTC (three words)
    """

    FIELDS = ("time_s", "utc", "name", "duration_s", "value", "sag_type", "phases")

    def __init__(self, rate_hz: float) -> None:
        super().__init__(rate_hz, 5, 2, 3)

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
        return _PHASE_NAMES[self.ints[4]]


def _hertz(microhertz: int) -> "float | None":
    return microhertz / 1e6 if microhertz else None
