"""What the network carries across a soft reset: the events that the broker has yet to get."""

from binascii import hexlify, unhexlify

from gridfreq.net.kept import KeptEvents

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_COUNTS = ("lost", "uptime_s", "series", "number")


def remember(service: "Any") -> "list[Any] | None":
    events = service.outbox.events if service.outbox else type(service).inherited
    if not events:
        return None
    rings = [[_slot(ring, i) for i in range(ring.count)] for ring in (events.trips, events.others)]
    return [[getattr(events, name) for name in _COUNTS], rings]


def recall(service: "Any", memory: "list[Any] | None") -> None:
    if memory:
        events = type(service).inherited = KeptEvents()
        for name, value in zip(_COUNTS, memory[0]):
            setattr(events, name, value)
        for ring, slots in zip((events.trips, events.others), memory[1]):
            ring.count = len(slots)
            ring.slots.write(unhexlify("".join(slots)))


def _slot(ring: "Any", age: int) -> str:
    ring.slots.seek((ring.oldest + age) % ring.length * ring.slot_bytes)
    return hexlify(ring.slots.read(ring.slot_bytes)).decode()
