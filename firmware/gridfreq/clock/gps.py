"""A GPS receiver: its pulse on a pin, and its sentences on a UART if that is wired."""

import sys

from gridfreq.clock.core import TICKS_MASK, Core
from gridfreq.kernels.subset import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_UART_BYTES = const(1024)
_CHUNK_BYTES = const(256)
_PROMPT_MS = const(250)


class Gps:
    def __init__(self, core: Core, settings: "dict[str, Any]") -> None:
        self._core, self._is_rp2 = core, settings["sampler"] == "rp2"
        self._pps_pin, self._rx_pin = settings["pps_pin"], settings["gps_rx_pin"]
        self._uart_id, self._baud = settings["gps_uart"], settings["gps_baud"]
        self.has_nmea = self._uart_id is not None
        if self._pps_pin is None:
            raise ValueError("gps_uart needs pps_pin: sentences alone are too loosely timed")
        if self.has_nmea != (self._rx_pin is not None):
            raise ValueError("gps_uart and gps_rx_pin go together: set both, or neither")
        self._pulses: "Any" = None
        self._uart: "Any" = None
        self._chunk, self._drained_ms = bytearray(_CHUNK_BYTES if self.has_nmea else 0), 0

    def start(self) -> None:
        try:
            self._pulses = open_pulses(self._pps_pin, self._is_rp2)
        except (ValueError, OSError, ImportError, AttributeError) as error:
            raise ValueError("pps_pin %d cannot take a pulse: %s" % (self._pps_pin, error))
        try:
            if self.has_nmea:
                self._uart = open_uart(self._uart_id, self._rx_pin, self._baud, self._is_rp2)
        except (ValueError, OSError, ImportError) as error:
            self.stop()
            raise ValueError("gps_uart %d does not open: %s" % (self._uart_id, error))

    def stop(self) -> None:
        if self._pulses:
            self._pulses.close()
        if self._uart:
            self._uart.deinit()
        self._pulses = self._uart = None

    def poll(self) -> bool:
        """Say whether the loop should stay awake for the next pulse."""
        core = self._core
        if not self._pulses:
            return False
        stamp_us = self._pulses.take()
        if stamp_us >= 0:
            core.advance()
            core.kernel.take_pulse(core.state, stamp_us, int(not self._is_rp2))
        if self._uart:
            self._read_sentences()
        return self._pulses.is_near

    def _read_sentences(self) -> None:
        core, waiting = self._core, self._uart.any()
        now_ms = core.ticks_ms()
        if waiting:
            # Asking for more than is there would wait for it.
            length = self._uart.readinto(self._chunk, min(waiting, _CHUNK_BYTES)) or 0
            is_prompt = (now_ms - self._drained_ms) & TICKS_MASK < _PROMPT_MS
            core.advance()
            core.kernel.take_nmea(core.state, self._chunk, length, int(is_prompt))
        if waiting <= _CHUNK_BYTES:
            self._drained_ms = now_ms


def open_pulses(pin: int, is_rp2: bool) -> "Any":
    name = "gridfreq.clock." + ("pulse_rp2" if is_rp2 else "pulse_soft")
    __import__(name)
    return sys.modules[name].Pulses(pin)


def open_uart(number: int, rx_pin: int, baud: int, is_rp2: bool) -> "Any":
    from machine import UART

    pins = {"rx": rx_pin, "tx": rx_pin - 1} if is_rp2 else {"rx": rx_pin}
    return UART(number, baud, rxbuf=_UART_BYTES, timeout=0, **pins)
