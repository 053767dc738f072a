"""Carries measurements to the discipline, and its steering to the meter."""

from gridfreq.buffers import ints
from gridfreq.clock import status
from gridfreq.clock.core import Core
from gridfreq.kernels.clock.words import (
    DATE_UNCONFIRMED,
    DAY,
    HOST,
    MICROSECOND,
    NONE,
    PROBLEM,
    SAMPLE,
    SECOND,
    SOURCE,
    STATE,
    STATUS_WORDS,
    STEER_PPB,
    STEERING_WORDS,
    UNCERTAINTY_PPB,
    UTC_UNCERTAINTY_US,
)
from gridfreq.kernels.subset import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

_STATUS_KIND = const(10)
_STEERING_KIND = const(11)
_SAMPLE_MASK = const(0xFFFFFF)


class Service:
    """A service of the board. On the native engine it allocates only to find an NTP server."""

    def __init__(self, board: "Any", settings: "dict[str, Any]") -> None:
        self._board = board
        self.core = core = Core(settings["engine"])
        self.sources = [settings[key] for key in ("pps_pin", "gps_uart", "gps_rx_pin", "ntp")]
        self.words, self._steering = ints(STATUS_WORDS), ints(STEERING_WORDS)
        self._gps: "Any" = None
        self._ntp: "Any" = None
        if settings["pps_pin"] is not None or settings["gps_uart"] is not None:
            from gridfreq.clock.gps import Gps

            self._gps = Gps(core, settings)
        if settings["ntp"]:
            from gridfreq.clock.ntp import Ntp

            self._ntp = Ntp(core, board, settings)
        self.stored_ppm: "float | None" = None
        self._applied_ppb = self._samples = 0
        self._phases, self._knows_samples, self._has_slipped = 1, False, False
        self._update_status()

    def start(self) -> None:
        if self._gps:
            self._gps.start()

    def stop(self) -> None:
        self._board.hurried = False
        if self._gps:
            self._gps.stop()
        if self._ntp:
            self._ntp.stop()

    def begin(self) -> None:
        board, core = self._board, self.core
        sampler, stored_ppm = board.sampler, board.settings["clock_ppm"]
        core.use_timer_of(sampler)
        core.advance()
        if stored_ppm != self.stored_ppm:
            self._take_rate(NONE, stored_ppm, 0)
        # Not quite `clock_ppm`: a float32 rounds the rate by up to 0.06 ppm.
        self._applied_ppb = round((board.rate_hz - sampler.rate_hz) / sampler.rate_hz * 1e9)
        self._phases, self._knows_samples = sampler.phases, False
        self._samples = board.samples & _SAMPLE_MASK
        self._steer()
        self._knows_samples = hasattr(sampler, "next_sample_us")

    def on_block(self, block: "array[int]", lost_samples: int) -> None:
        if lost_samples or not self._samples:
            self._has_slipped = True
        self._samples = (self._samples + lost_samples + len(block) // self._phases) & _SAMPLE_MASK

    def poll(self) -> None:
        awaits_pulse = bool(self._gps) and self._gps.poll()
        awaits_reply = bool(self._ntp) and self._ntp.poll()
        self._board.hurried = awaits_pulse or awaits_reply
        if self._has_slipped:
            self.core.advance()
            self._steer()

    def on_second(self) -> None:
        self.core.advance()
        if not self._board.is_stalled:  # The next sample's time is then unknown.
            self._steer()
        self._update_status()
        self._board.send(_STATUS_KIND, self.words)

    def take_host_rate(self, error_ppm: float, uncertainty_ppm: float) -> None:
        """Steer by what the host has measured and stored, unless a better source is there."""
        self.core.advance()
        self._take_rate(HOST, error_ppm, uncertainty_ppm)

    def as_dict(self) -> "dict[str, Any]":
        return status.as_dict(self.words)

    def describe(self, note: "Callable[[str, str, int, int], object]") -> None:
        """Pass on the source, the state and the uncertainties in ppb and us, without allocating."""
        words = self.words
        source, state = status.SOURCES[words[SOURCE]], status.STATES[words[STATE]]
        utc_us = -1 if words[PROBLEM] == DATE_UNCONFIRMED else words[UTC_UNCERTAINTY_US]
        note(source, state, words[UNCERTAINTY_PPB], utc_us)

    def _take_rate(self, source: int, error_ppm: float, uncertainty_ppm: float) -> None:
        core, self.stored_ppm = self.core, error_ppm
        core.kernel.take_rate(
            core.state, source, round(error_ppm * 1000), round(uncertainty_ppm * 1000)
        )

    def _steer(self) -> None:
        board, core, words = self._board, self.core, self._steering
        stamp_us = board.sampler.next_sample_us() if self._knows_samples else 0
        core.kernel.steer(core.state, stamp_us, self._applied_ppb, words)
        words[SAMPLE], self._has_slipped = self._samples, False
        if not self._knows_samples:
            words[DAY] = 0
        board.meter.steer(words[STEER_PPB])
        if words[DAY]:
            board.meter.set_utc(words[DAY], words[SECOND], words[MICROSECOND])
        board.send(_STEERING_KIND, words)

    def _update_status(self) -> None:
        core, gps = self.core, self._gps
        core.kernel.describe(
            core.state, int(bool(gps)), int(bool(gps and gps.has_nmea)), self.words
        )
        if self._ntp and not self.words[PROBLEM]:
            self.words[PROBLEM] = self._ntp.problem
