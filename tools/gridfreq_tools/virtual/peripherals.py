"""The host's end of the virtual board's ADC, pins, watchdog and reset line."""

import json
import math
import socket
import struct
import time
from typing import Any

from gridfreq_tools.errors import InputError
from gridfreq_tools.virtual.sources import Source

_ANSWER = -1
_MOST_BLOCK_SAMPLES = 256  # macOS limits a datagram to 2 KB.


class Peripherals:
    """Answers guest/hardware.py, from power-on to the next reset."""

    def __init__(self, source: Source, realtime: bool, pins: dict[int, int]) -> None:
        self.bus, self.guest_bus = socket.socketpair(type=socket.SOCK_DGRAM)
        self.booted = False
        self.reset_at_s = math.inf
        self.block_due_s = math.inf
        self._source, self._realtime, self._pins = source, realtime, pins
        self._rate_hz, self._block_samples, self._phases = 1.0, 0, 0
        self._clock_s = 0.0

    def close(self) -> None:
        self.bus.close()
        self.guest_bus.close()

    def serve_request(self) -> None:
        now_s = time.monotonic()
        match self.bus.recv(256).decode().split():
            case ["next"]:
                self._clock_s += self._block_samples / self._rate_hz
                self.block_due_s = self._clock_s if self._realtime else now_s
            case ["describe", rate_hz, nominal_hz, phases]:
                self._answer(self._describe(float(rate_hz), int(nominal_hz), int(phases)))
            case ["start", rate_hz, block_samples, phases]:
                self._rate_hz, self._phases = float(rate_hz), int(phases)
                self._block_samples = int(block_samples)
                self._clock_s, self.block_due_s = now_s, math.inf
                self._answer("started")
            case ["pin", number, level]:
                self._pins[int(number)] = int(level)
            case ["watchdog", timeout_ms]:
                self.reset_at_s = now_s + int(timeout_ms) / 1000
            case ["reset"]:
                self.reset_at_s = now_s
            case ["booted"]:
                self.booted = True

    def send_block(self) -> None:
        self.block_due_s = math.inf
        lost, counts = self._source.read(self._block_samples, self._rate_hz, self._phases)
        self._send(lost, counts.astype("=u2").tobytes())

    def _describe(self, rate_hz: float, nominal_hz: int, phases: int) -> dict[str, Any]:
        try:
            rate_hz = self._source.achieved_rate_hz(rate_hz, phases)
        except InputError as error:
            return {"error": str(error)}
        return {
            "rate_hz": rate_hz,
            "bits": self._source.bits,
            "skew_s": self._source.skew_s,
            "block_samples": min(round(rate_hz / nominal_hz), _MOST_BLOCK_SAMPLES),
            "realtime": self._realtime,
        }

    def _answer(self, value: Any) -> None:
        self._send(_ANSWER, json.dumps(value).encode())

    def _send(self, lost: int, body: bytes) -> None:
        self.bus.send(struct.pack("ii", lost, len(body)))
        if body:
            self.bus.send(body)
