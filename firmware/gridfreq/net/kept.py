"""Keeps events until the broker has them, and writes their messages. Nothing here allocates."""

from io import BytesIO
from random import getrandbits

from gridfreq.buffers import ints
from gridfreq.kernels.subset import const
from gridfreq.net.digits import FloatBits, decimal, real, seconds, text, thousandths, utc
from gridfreq.records import Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import TextIO

_TRIPS = const(8)
_OTHERS = const(24)
_FINISHED = ("sag", "swell", "interruption")  # These are dated by when they began.
_NUMBER = const(0)
_UPTIME_S = const(1)
_RATE_MHZ = const(2)


class _Ring:
    def __init__(self, length: int, slot_bytes: int) -> None:
        self.length, self.oldest, self.count = length, 0, 0
        self.slots, self.slot_bytes = BytesIO(bytearray(length * slot_bytes)), slot_bytes

    def append(self, label: "array[int]", event: Event) -> None:
        slots = self.slots
        slots.seek((self.oldest + self.count) % self.length * self.slot_bytes)
        slots.write(label)
        slots.write(event.ints)
        slots.write(event.floats)
        slots.write(event.extra)
        self.count += 1

    def peek(self, label: "array[int]", event: Event) -> None:
        slots = self.slots
        slots.seek(self.oldest * self.slot_bytes)
        slots.readinto(label)
        slots.readinto(event.ints)
        slots.readinto(event.floats)
        slots.readinto(event.extra)

    def drop(self) -> None:
        self.oldest, self.count = (self.oldest + 1) % self.length, self.count - 1


class KeptEvents:
    """A full ring loses its oldest. Trips have one of their own, where no sag crowds them out."""

    def __init__(self) -> None:
        self.lost = self.uptime_s = 0
        self.series, self.number = getrandbits(24), 0
        self._label, self._event, self._floats = ints(3), Event(1), FloatBits(2)
        event = self._event
        slot_bytes = 4 * (len(self._label) + len(event.ints) + len(event.floats) + len(event.extra))
        self.trips, self.others = _Ring(_TRIPS, slot_bytes), _Ring(_OTHERS, slot_bytes)
        self._offered: "_Ring | None" = None  # Whose oldest is on its way.
        self._offered_was_lost = False

    def waiting(self) -> int:
        return self.trips.count + self.others.count

    def add(self, event: Event, rate_mhz: int) -> None:
        ring = self.trips if event.name.startswith("trip") else self.others
        if ring.count == ring.length:
            ring.drop()
            self.lost += 1
            if ring is self._offered:
                self._offered_was_lost = True
        self.number += 1
        label = self._label
        label[_NUMBER], label[_UPTIME_S], label[_RATE_MHZ] = self.number, self.uptime_s, rate_mhz
        ring.append(label, event)

    def write(self, out: "TextIO") -> None:
        """Write the members of the oldest event's message. It stays until it is `delivered`."""
        label, event = self._label, self._event
        self._offered, self._offered_was_lost = self._ring_of_oldest(), False
        self._offered.peek(label, event)
        self._floats.load(event.floats)
        duration = self._floats.bits(0)
        ago_ms = thousandths(duration) if event.name in _FINISHED else 0
        text(out, ',"event":', event.name)
        seconds(out, ',"time_s":', event.ints, label[_RATE_MHZ], ago_ms)
        utc(out, ',"utc":', event.extra)
        real(out, ',"duration_s":', duration)
        real(out, ',"value":', self._floats.bits(1))
        text(out, ',"sag_type":', event.sag_type)
        text(out, ',"phases":', event.phases)
        decimal(out, ',"series":', self.series)
        decimal(out, ',"number":', label[_NUMBER])
        decimal(out, ',"waited_s":', self.uptime_s - label[_UPTIME_S])

    def delivered(self) -> None:
        if self._offered_was_lost:  # It got there after all.
            self.lost -= 1
        elif self._offered:
            self._offered.drop()
        self._offered, self._offered_was_lost = None, False

    def _ring_of_oldest(self) -> _Ring:
        trips, others, label = self.trips, self.others, self._label
        if not (trips.count and others.count):
            return trips if trips.count else others
        trips.peek(label, self._event)
        trip_number = label[_NUMBER]
        others.peek(label, self._event)
        return trips if trip_number < label[_NUMBER] else others
