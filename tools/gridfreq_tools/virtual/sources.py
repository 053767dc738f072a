"""What the virtual board's ADC sees: a signal played once, or a live one."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from gridfreq.setup.settings import DEFAULTS
from gridfreq_tools.errors import InputError
from gridfreq_tools.signals import Adc, Scenario, parse
from gridfreq_tools.signals.adc import DEFAULT_SAMPLES_A_CYCLE

Counts = NDArray[np.uint16]
Array = NDArray[np.float64]


class Source(Protocol):
    bits: int
    skew_s: float
    settings: dict[str, Any]
    """What the board's settings must be for it."""

    def achieved_rate_hz(self, rate_hz: float, phases: int) -> float:
        """The rate that the ADC gives when asked for this one."""

    def read(self, samples: int, rate_hz: float, phases: int) -> tuple[int, Counts]:
        """How many samples were lost, and up to `samples` after them. None at all is the end."""


class Playback:
    """Plays counts shaped (samples, phases) once, at their own rate.

    They may come as an iterable of blocks, in which an int is a gap of that many samples.
    """

    def __init__(
        self,
        counts: Counts | Iterable[Counts | int],
        rate_hz: float,
        bits: int = 12,
        skew_s: float = 0.0,
        **settings: Any,
    ) -> None:
        if isinstance(counts, np.ndarray):
            settings["phases"] = counts.shape[1]
            counts = [counts]
        self.bits, self.skew_s = bits, skew_s
        self.settings = {"phases": 3, **settings, "rate_hz": float(rate_hz)}
        self._blocks = iter(counts)
        self._gap_samples = 0
        self._rest: Counts = np.empty((0, self.settings["phases"]), np.uint16)

    @classmethod
    def of_scenario(
        cls, scenario: Scenario, adc: Adc | None = None, rate_hz: float | None = None, seed: int = 0
    ) -> "Playback":
        """Sample a scenario, by default at 64 samples a cycle. Volts are then per unit."""
        adc, rate_hz = adc or Adc(), rate_hz or DEFAULT_SAMPLES_A_CYCLE * scenario.nominal_hz
        return cls(
            (signal.counts for signal in scenario.blocks(rate_hz, adc, seed)),
            rate_hz,
            adc.bits,
            adc.channel_skew_s(rate_hz, scenario.phases),
            phases=scenario.phases,
            nominal_hz=int(scenario.nominal_hz),
            volts_per_count=1 / adc.counts_per_unit,
        )

    @classmethod
    def of_recording(
        cls, path: Path, rate_hz: float | None = None, nominal_hz: int | None = None
    ) -> "Playback":
        """Play any file that `gridfreq estimate` reads."""
        from gridfreq_tools.recordings import open_recording

        recording = open_recording(path, rate_hz=rate_hz, nominal_hz=nominal_hz)
        options: dict[str, Any] = {}
        params: dict[str, Any] = {}
        for key, value in recording.options.items():
            plain = np.asarray(value).tolist()
            (options if key in (*DEFAULTS, "bits", "skew_s") else params)[key] = plain
        options["nominal_hz"] = int(options["nominal_hz"])
        return cls(recording.counts(), recording.rate_hz, params=params, **options)

    def achieved_rate_hz(self, rate_hz: float, phases: int) -> float:
        if phases != self.settings["phases"]:
            raise InputError(
                f"phases must be {self.settings['phases']} for the signal being played"
            )
        return self.settings["rate_hz"]

    def read(self, samples: int, rate_hz: float, phases: int) -> tuple[int, Counts]:
        # Pieces are joined, since a capture's are as short as a frame. Only a gap ends a block.
        lost, pieces = 0, [self._rest]
        if not len(self._rest):
            lost, self._gap_samples = self._gap_samples, 0
        held = len(self._rest)
        while held < samples and not self._gap_samples:
            piece = next(self._blocks, None)
            if piece is None:
                break
            if not isinstance(piece, int):
                pieces.append(piece)
                held += len(piece)
            elif held:
                self._gap_samples = max(piece, 1)  # A gap of unknown length is 0.
            else:
                lost += max(piece, 1)
        joined = np.concatenate(pieces) if len(pieces) > 1 else self._rest
        self._rest = joined[samples:]
        return lost, joined[:samples]


def playback(signal: str) -> Playback:
    """Play a recording, or a scenario in the words that `gridfreq simulate` takes."""
    path = recording_named(signal)
    return Playback.of_recording(path) if path else Playback.of_scenario(parse(signal))


def recording_named(signal: str) -> Path | None:
    """The recording that the text names, or None if it is a scenario."""
    path = Path(signal)
    if os.path.isfile(path) and path.suffix != ".json":
        return path
    is_words = "=" in signal or " " in signal or not path.suffix[1:].isalpha()
    if not (is_words or path.exists()):
        raise InputError(f"there is no file {signal}")
    return None


class Live:
    """Samples `waveform`, which turns true seconds into pin volts shaped (samples, 3), for ever.

    It is called from the board's thread. A positive `clock_ppm` is a fast sample clock.
    """

    skew_s = 0.0

    def __init__(
        self,
        waveform: Callable[[Array], Array],
        clock_ppm: float = 0.0,
        full_scale_v: float = 3.3,
        noise_counts: float = 0.3,
        bits: int = 12,
    ) -> None:
        self.waveform, self.clock_ppm = waveform, clock_ppm
        self.full_scale_v, self.noise_counts, self.bits = full_scale_v, noise_counts, bits
        self.settings = {"volts_per_count": full_scale_v / 2**bits}
        self.time_s = 0.0
        self._rng = np.random.default_rng(0)

    def achieved_rate_hz(self, rate_hz: float, phases: int) -> float:
        return rate_hz

    def read(self, samples: int, rate_hz: float, phases: int) -> tuple[int, Counts]:
        period_s = 1 / (rate_hz * (1 + self.clock_ppm * 1e-6))
        volts = self.waveform(self.time_s + period_s * np.arange(samples))[:, :phases]
        self.time_s += period_s * samples
        counts = volts / self.full_scale_v * 2**self.bits
        counts += self._rng.normal(0, self.noise_counts, counts.shape)
        return 0, np.clip(counts.round(), 0, 2**self.bits - 1).astype(np.uint16)


@dataclass
class Sine:
    """A three-phase waveform whose phase is continuous when its attributes are changed."""

    frequency_hz: float = 50.0
    amplitude_v: float = 1.3
    offset_v: float = 1.65
    rocof_hz_s: float = 0.0

    def __post_init__(self) -> None:
        self._time_s = self._turns = 0.0

    def __call__(self, time_s: Array) -> Array:
        since_s, rocof_hz_s = time_s - self._time_s, self.rocof_hz_s
        turns = self._turns + since_s * (self.frequency_hz + rocof_hz_s * since_s / 2)
        if rocof_hz_s:
            self.frequency_hz += rocof_hz_s * float(since_s[-1])
        self._time_s, self._turns = time_s[-1], turns[-1] % 1
        angles = 2 * np.pi * (turns[:, None] - np.arange(3) / 3)
        return self.offset_v + self.amplitude_v * np.cos(angles)
