"""The host's end of the virtual board's ADC, pins, watchdog and reset line."""

import json
import math
import select
import socket
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gridfreq_tools.errors import InputError
from gridfreq_tools.virtual.lateness import OwnTime, Ring
from gridfreq_tools.virtual.sources import Source

Pins = dict[int | str, int]

_RESYNC = b"resync"
_MOST_BLOCK_SAMPLES = 256  # macOS limits a datagram to 2 KB.
_MOST_SKIPPED_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class Wiring:
    """What is around the chip, and outlasts its resets."""

    source: Source
    realtime: bool
    pins: Pins
    on_pin: Callable[[int | str, int], None] | None


class Peripherals:
    """Answers the process at the other end of `bus`, from power-on to the next reset."""

    def __init__(self, wiring: Wiring, bus: socket.socket, pid: int) -> None:
        self.bus = bus
        self.booted = self.asks_soft_reset = False
        self.reset_at_s = math.inf
        self._wiring, self._source = wiring, wiring.source
        self._own_time = OwnTime(pid)
        self._ring: Ring | None = None
        self._rate_hz, self._block_samples, self._phases = 1.0, 0, 0
        self._clock_samples, self._started_s = 0, 0.0
        self._clock_ppm = getattr(wiring.source, "clock_ppm", 0.0)

    def watch(self) -> None:
        """Call this every `lateness.LOOK_EVERY_S` or so."""
        if self._ring:
            self._own_time.look(self._has_request)

    def serve_last_requests(self) -> None:
        while self._has_request():
            self.serve_request()

    def serve_request(self) -> None:
        match self.bus.recv(256).decode().split():
            case ["next"]:
                self._send_block()
            case ["describe", rate_hz, nominal_hz, phases]:
                self._answer(self._describe(float(rate_hz), int(nominal_hz), int(phases)))
            case ["start", family, rate_hz, block_samples, phases]:
                self._start(family, float(rate_hz), int(block_samples), int(phases))
            case ["long-call"] if self._ring:
                self._ring.note_long_call()
            case ["pin", name, level]:
                self._drive(int(name) if name.isdecimal() else name, int(level))
            case ["watchdog", timeout_ms]:
                self.reset_at_s = time.monotonic() + int(timeout_ms) / 1000
            case ["reset"]:
                self.reset_at_s = time.monotonic()
            case ["soft-reset"]:
                self.asks_soft_reset = True
            case ["resync"]:
                self.bus.send(_RESYNC)
            case ["booted"]:
                self.booted = True

    def _has_request(self) -> bool:
        return bool(select.select([self.bus], [], [], 0)[0])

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
            "realtime": self._wiring.realtime,
            "clock_ppb": round(1000 * self._clock_ppm),
        }

    def _start(self, family: str, rate_hz: float, block_samples: int, phases: int) -> None:
        self._rate_hz, self._block_samples, self._phases = rate_hz, block_samples, phases
        self._clock_samples, self._started_s = 0, time.monotonic()
        if self._wiring.realtime:
            self._ring = Ring(family, rate_hz, block_samples)
            self._own_time.take_s()
        self._answer("started")

    def _send_block(self) -> None:
        overrun = 0
        if self._ring:
            board_s = (time.monotonic() - self._started_s) * (1 + 1e-6 * self._clock_ppm)
            overdue_s = board_s - self._clock_samples / self._rate_hz
            overrun = self._ring.lost_before_block(self._own_time.take_s(), overdue_s)
        skipped = self._skip(overrun)
        gap, counts = self._source.read(self._block_samples, self._rate_hz, self._phases)
        # A gap in a recording is not waited through: it may be hours long.
        self._clock_samples += overrun + len(counts)
        self._reply(counts.astype("=u2").tobytes(), skipped + gap)

    def _skip(self, samples: int) -> int:
        """Pass over that many of the source's samples. Give their number, with any gaps."""
        skipped = 0
        while samples:
            wanted = min(samples, _MOST_SKIPPED_AT_ONCE)
            gap, counts = self._source.read(wanted, self._rate_hz, self._phases)
            skipped += gap + len(counts)
            samples = samples - len(counts) if len(counts) else 0
        return skipped

    def _drive(self, pin: int | str, level: int) -> None:
        wiring = self._wiring
        if wiring.on_pin and wiring.pins.get(pin) != level:
            wiring.on_pin(pin, level)
        wiring.pins[pin] = level

    def _answer(self, value: Any) -> None:
        self._reply(json.dumps(value).encode())

    def _reply(self, body: bytes, lost_samples: int = 0) -> None:
        clock_us = round(1e6 * self._clock_samples / self._rate_hz)
        self.bus.send(struct.pack("3l", len(body), lost_samples, clock_us))
        if body:
            self.bus.send(body.ljust(len(_RESYNC)))  # Shorter ones could hide the resync.
