"""Keeps the last few reports or events, without allocating."""

from io import BytesIO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Backlog:
    """A ring of records like `record`, in which each is given back. The oldest makes way."""

    def __init__(self, record: "Any", length: int) -> None:
        self.record, self._length = record, length
        self._record_bytes = 4 * (len(record.ints) + len(record.floats) + len(record.extra))
        # A stream is the one way to reach an array's bytes without allocating.
        self._ring = BytesIO(bytearray(length * self._record_bytes))
        self._next = self.waiting = self.lost = 0

    def put(self, record: "Any") -> None:
        ring = self._ring
        ring.seek(self._next * self._record_bytes)
        ring.write(record.ints)
        ring.write(record.floats)
        ring.write(record.extra)
        self._next = (self._next + 1) % self._length
        if self.waiting < self._length:
            self.waiting += 1
        else:
            self.lost += 1

    def peek(self, age: int) -> "Any":
        """The newest record has age 0."""
        ring, record = self._ring, self.record
        ring.seek((self._next - 1 - age) % self._length * self._record_bytes)
        ring.readinto(record.ints)
        ring.readinto(record.floats)
        ring.readinto(record.extra)
        return record

    def take(self) -> "Any":
        """Take off the oldest."""
        self.waiting -= 1
        return self.peek(self.waiting)
