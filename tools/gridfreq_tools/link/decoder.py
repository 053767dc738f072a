"""Turns a board's bytes into messages, from any point in the stream."""

import json
import struct
from array import array
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from gridfreq.kernels.wire import frame as wire
from gridfreq.records import Event, Report
from gridfreq_tools.link.clock import ClockState, Steering
from gridfreq_tools.link.frames import Deframer, Frame
from gridfreq_tools.link.messages import (
    Description,
    Gap,
    Harmonics,
    Health,
    Message,
    Reply,
    Samples,
    Stopped,
    Text,
)
from gridfreq_tools.link.network import NetworkState

Record = TypeVar("Record", Report, Event)

_MOST_HELD_FRAMES = 10_000
_INDEX_BYTES = 3
_EXTRA_KINDS = {wire.REPORT: 7, wire.EVENT: 8, wire.HEALTH: 12}
# The kinds that the services send.
_PAYLOADS: dict[int, Callable[[bytes], Message]] = {
    9: NetworkState.decode,
    10: ClockState.decode,
    11: Steering.decode,
}


class Decoder:
    """Frames mean nothing without their run's description, so they are held until it comes."""

    def __init__(self) -> None:
        self.deframer = Deframer()
        self._description: Description | None = None
        self._previous: Frame | None = None
        self._held: deque[tuple[Frame, int]] = deque(maxlen=_MOST_HELD_FRAMES)
        self._json: bytes | None = None
        self._last_decoded: Frame | None = None
        self._piece = self._next_sample = 0

    def feed(self, data: bytes) -> list[Message]:
        messages: list[Message] = []
        for item in self.deframer.feed(data):
            messages.extend([item] if isinstance(item, Text) else self._accept(item))
        return messages

    def _accept(self, frame: Frame) -> Iterator[Message]:
        missing = self._missing_before(frame)
        if self._description and frame.run == self._description.run:
            yield from self._decode(frame, missing, self._description)
        else:
            self._held.append((frame, missing))
        if frame.kind == wire.JSON:
            yield from self._join_json(frame)

    def _missing_before(self, frame: Frame) -> int:
        previous, self._previous = self._previous, frame
        # Runs count up from a random number, so any other run belongs to another boot.
        if previous and (frame.run - previous.run) & 0xFFFF <= 1:
            missing = (frame.sequence - previous.sequence - 1) & wire.COUNTER_MASK
            if missing <= wire.COUNTER_MASK // 2:
                if missing > wire.PIECE_MASK:  # The count of pieces may have come full circle.
                    self._json = None
                return missing
        self._json = None
        return 0

    def _join_json(self, frame: Frame) -> Iterator[Message]:
        expected, self._piece = (self._piece + 1) & wire.PIECE_MASK, frame.part >> wire.PIECE_SHIFT
        if frame.part & wire.FIRST:
            self._json = b""
        elif self._piece != expected:
            self._json = None
        if self._json is None:
            return
        self._json += frame.payload
        if frame.part & wire.LAST:
            text, self._json = self._json, None
            message = _from_json(text)
            if isinstance(message, Description):
                yield from self._begin_run(message)
            elif message:
                yield message

    def _begin_run(self, description: Description) -> Iterator[Message]:
        if description == self._description:
            return
        self._description, self._next_sample = description, 0
        yield description
        held = list(self._held)
        self._held.clear()
        for frame, missing in held:
            if frame.run == description.run:
                yield from self._decode(frame, missing, description)
            else:
                self._held.append((frame, missing))

    def _decode(self, frame: Frame, missing: int, run: Description) -> Iterator[Message]:
        if missing:
            yield Gap(missing)
        try:
            message = self._message(frame, run)
        except (struct.error, ValueError, IndexError):
            message = Gap(1)
        self._last_decoded = frame
        if message:
            yield message

    def _message(self, frame: Frame, run: Description) -> Message | None:
        if frame.kind == wire.REPORT:
            return _filled(
                Report(run.rate_hz, run.delay_samples), frame.payload, self._extra(frame)
            )
        if frame.kind == wire.EVENT:
            return _filled(Event(run.rate_hz), frame.payload, self._extra(frame))
        if frame.kind == wire.HEALTH:
            return _health(frame.payload, self._extra(frame))
        if frame.kind == wire.SAMPLES:
            return self._samples(frame.payload, run)
        if frame.kind == wire.HARMONICS:
            phase, thd, *ratios = struct.unpack_from("<i11f", frame.payload)
            orders = {order: ratio for order, ratio in enumerate(ratios, 2) if ratio >= 0}
            return Harmonics("abc"[phase], thd, orders)
        return _PAYLOADS[frame.kind](frame.payload) if frame.kind in _PAYLOADS else None

    def _extra(self, frame: Frame) -> bytes:
        """A record's further values are in the frame just before it, if they were sent."""
        last = self._last_decoded
        if last and (last.kind, last.run) == (_EXTRA_KINDS[frame.kind], frame.run):
            return (
                last.payload if (frame.sequence - last.sequence) & wire.COUNTER_MASK == 1 else b""
            )
        return b""

    def _samples(self, payload: bytes, run: Description) -> Samples:
        index = int.from_bytes(payload[:_INDEX_BYTES], "little")
        lost = (index - self._next_sample) % (1 << 8 * _INDEX_BYTES)
        packed, bits = int.from_bytes(payload[_INDEX_BYTES:], "little"), run.bits
        places = range(0, 8 * len(payload[_INDEX_BYTES:]) - bits + 1, bits)
        counts = np.array([packed >> place & (1 << bits) - 1 for place in places], np.uint16)
        samples = Samples(self._next_sample + lost, counts.reshape(-1, run.phases), lost)
        self._next_sample = samples.first_sample + len(samples.counts)
        return samples


def _from_json(text: bytes) -> Description | Reply | Stopped | Text | None:
    """Names and fields that a later firmware may add are passed over."""
    try:
        ((name, value),) = json.loads(text).items()
        if name == "stopped":
            return Stopped(value)
        if name == "fault":
            return Text(str(value))
        kind: Any = {"description": Description, "reply": Reply}[name]
        return kind(**{f.name: value[f.name] for f in fields(kind) if f.name in value})
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _health(payload: bytes, extra: bytes) -> Health:
    words = list(struct.unpack_from("<9i", payload))
    words[0], words[7] = words[0] / 1000, bool(words[7])
    if extra:
        blind_ms, armed = struct.unpack_from("<2i", extra)
        words += [blind_ms / 1000, bool(armed)]
    return Health(*words)


def _filled(record: Record, payload: bytes, extra: bytes) -> Record:
    ints, floats = len(record.ints), len(record.floats)
    words = struct.unpack_from(f"<{ints}i{floats}f", payload)
    record.ints[:] = array("i", words[:ints])
    record.floats[:] = array("f", words[ints:])
    known = min(len(extra) // 4, len(record.extra))  # A later firmware may send more.
    record.extra[:known] = array("i", struct.unpack_from(f"<{known}i", extra))
    return record
