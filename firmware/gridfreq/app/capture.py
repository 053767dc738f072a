"""Sends the raw samples beside the reports, without allocating.

A payload is the index of its first sample in 24 bits, then whole samples packed end to end.
"""

from micropython import const

from gridfreq import engine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from gridfreq.app.port import Port
    from gridfreq.board.assembly import Run

_INDEX_BITS = const(24)
_INDEX_MASK = const(0xFFFFFF)
_PAYLOAD_BYTES = const(48)
_QUEUE_FRAMES = const(72)


class Capture:
    def __init__(self, port: "Port", run: "Run") -> None:
        sampler, baud = run.sampler, port.gate.baud
        self._port = port
        self._pack = engine.load("frame_samples", run.engine).pack
        self._bits, self._phases = sampler.bits, sampler.phases
        per_frame = (8 * _PAYLOAD_BYTES - _INDEX_BITS) // (self._bits * self._phases)
        self._capacity = per_frame * self._phases
        self._payload = bytearray(_PAYLOAD_BYTES)
        self._filled = 0
        self._index = 0

        most_hz = per_frame * port.spare_frames_per_s()
        if sampler.rate_hz > most_hz:
            raise ValueError(
                "%d baud carries at most %d S/s of %d phases: lower rate_hz or phases to capture"
                % (baud, most_hz, self._phases)
            )
        self.frames_per_s = sampler.rate_hz / per_frame
        port.lengthen_queue(_QUEUE_FRAMES)

    def on_block(self, block: "array[int]", lost_samples: int) -> None:
        if lost_samples:
            self.finish()
            self._index = (self._index + (lost_samples & _INDEX_MASK)) & _INDEX_MASK
        start, length, bits = 0, len(block), self._bits
        while start < length:
            stop = min(length, start + self._capacity - self._filled)
            self._pack(self._payload, _INDEX_BITS + self._filled * bits, block, start, stop, bits)
            self._filled += stop - start
            start = stop
            if self._filled == self._capacity:
                self.finish()

    def finish(self) -> None:
        """Send the frame that is being filled."""
        payload, index, filled = self._payload, self._index, self._filled
        if filled:
            payload[0], payload[1], payload[2] = index & 255, index >> 8 & 255, index >> 16
            length = (_INDEX_BITS + filled * self._bits + 7) >> 3
            self._port.put(self._port.kernel.SAMPLES, payload, length)
            self._index = (index + filled // self._phases) & _INDEX_MASK
            self._filled = 0
