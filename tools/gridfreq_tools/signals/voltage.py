"""Parts that change the waveform and leave the true frequency alone."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridfreq_tools.signals.part import (
    SHIFTS_RAD,
    Addition,
    Array,
    Envelope,
    Fundamental,
    lasts,
    starts,
)
from gridfreq_tools.signals.settings import choice, number

Triple = tuple[float, float, float]
PHASE_SETS = ("a", "b", "c", "ab", "ac", "bc", "abc")
_FLICKER_TONES = 48
_SWITCHINGS = 1024  # after which a random sequence repeats
_BURST_CHANCE = 0.75


def _on(phases: str, gain: complex) -> NDArray[Any]:
    return np.array([gain if phase in phases else 1.0 for phase in "abc"])


def _turned(degrees: Any) -> Any:
    return np.exp(1j * np.radians(degrees))


@dataclass(frozen=True)
class Unbalance(Envelope):
    """Each phase has its own amplitude, and is `degrees` ahead of its balanced position."""

    amplitudes: Triple = number((1.0, 0.9, 0.8), 0, 1000)
    degrees: Triple = number((0.0, 0.0, 0.0), -360, 360)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        return np.array(self.amplitudes) * _turned(self.degrees)


@dataclass(frozen=True)
class Sag(Envelope):
    """A sag of Bollen's `type` A to G, symmetric about `phase`.

    Its characteristic voltage has the magnitude `voltage` and the angle `degrees`.
    """

    type: str = choice(*"ABCDEFG")
    voltage: float = number(0.5, 0, 1)
    phase: str = choice(*"abc")
    degrees: float = number(0.0, -360, 360)
    _: KW_ONLY
    start_s: float = starts(1.0)
    duration_s: float = lasts(0.3)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        v = self.voltage * _turned(self.degrees)
        # The symmetric phase's phasor is `own`, the others' -along/2 -+ j across sqrt(3)/2.
        own, along, across = {
            "A": (v, v, v),
            "B": (v, 1, 1),
            "C": (1, 1, v),
            "D": (v, v, 1),
            "E": (1, v, v),
            "F": (v, v, (2 + v) / 3),
            "G": ((2 + v) / 3, (2 + v) / 3, v),
        }[self.type]
        quadrature = 0.5j * np.sqrt(3) * across
        phasors = np.array([own, -along / 2 - quadrature, -along / 2 + quadrature])
        return np.roll(phasors * np.exp(-1j * SHIFTS_RAD), "abc".index(self.phase))


@dataclass(frozen=True)
class Swell(Envelope):
    """The `phases` rise to `voltage`."""

    voltage: float = number(1.2, 1, 1000)
    phases: str = choice("abc", *PHASE_SETS[:-1])
    _: KW_ONLY
    start_s: float = starts(1.0)
    duration_s: float = lasts(0.3)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        return _on(self.phases, self.voltage)


@dataclass(frozen=True)
class PhaseLoss(Envelope):
    """The `phases` fall to zero; "abc" is an interruption."""

    phases: str = choice(*PHASE_SETS)
    _: KW_ONLY
    start_s: float = starts(1.0)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        return _on(self.phases, 0.0)


@dataclass(frozen=True)
class PhaseJump(Envelope):
    """The `phases` jump ahead by `degrees`."""

    degrees: float = number(20.0, -360, 360)
    phases: str = choice("abc", *PHASE_SETS[:-1])
    _: KW_ONLY
    start_s: float = starts(1.0)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        return _on(self.phases, _turned(self.degrees))


@dataclass(frozen=True)
class AmplitudeModulation(Envelope):
    """The amplitude swings by `depth` either way, `modulation_hz` times a second."""

    depth: float = number(0.1, 0, 1)
    modulation_hz: float = number(1.0, 1e-6, 1000)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        return 1 + self.depth * np.sin(2 * np.pi * self.modulation_hz * elapsed_s)


@dataclass(frozen=True)
class AmplitudeSwitching(Envelope):
    """A load goes on and off `switching_hz` times a second, and takes `depth` off the amplitude.

    It is on for the last `duty` of each period.
    """

    depth: float = number(0.03, -1, 1)
    switching_hz: float = number(2.0, 1e-6, 1000)
    duty: float = number(0.5, 0, 1)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        return 1 - self.depth * (self.switching_hz * elapsed_s % 1 >= 1 - self.duty)


@dataclass(frozen=True)
class SwitchedLoads(Envelope):
    """Loads on `phase` go on and off at random, once in `every_s` on average.

    Each takes from a tenth of `depth` to all of it off the amplitude, and puts the angle back by
    up to `degrees` in proportion. Each `pattern` is another such sequence.
    """

    depth: float = number(0.03, 0, 1)
    degrees: float = number(0.75, -360, 360)
    every_s: float = number(1.0, 1e-3, 1e6)
    phase: str = choice(*"abc")
    pattern: int = number(0, 0, 2**32)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        rng = np.random.default_rng(int(self.pattern))
        edges_s = np.cumsum(rng.exponential(self.every_s, _SWITCHINGS))
        shares = rng.uniform(0.1, 1, _SWITCHINGS) * (np.arange(_SWITCHINGS) % 2)
        gains = (1 - self.depth * shares) * _turned(-self.degrees * shares)
        is_loaded = np.arange(elapsed_s.shape[1]) == "abc".index(self.phase)
        return np.where(is_loaded, gains[np.searchsorted(edges_s, elapsed_s % edges_s[-1])], 1)


@dataclass(frozen=True)
class MotorStart(Envelope):
    """The voltage dips by `depth` and falls behind by `degrees`, and recovers by `tau_s`."""

    depth: float = number(0.06, 0, 1)
    degrees: float = number(3.0, -360, 360)
    tau_s: float = number(0.17, 1e-6, 1e9)
    _: KW_ONLY
    start_s: float = starts(1.0)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        left = np.exp(-elapsed_s / self.tau_s)
        return (1 - self.depth * left) * _turned(-self.degrees * left)


@dataclass(frozen=True)
class Flicker(Envelope):
    """The amplitude wanders at random by `rms`, with a flat spectrum up to `bandwidth_hz`.

    Each `pattern` is another such wandering.
    """

    rms: float = number(0.02, 0, 0.25)
    bandwidth_hz: float = number(12.0, 1e-6, 1000)
    pattern: int = number(0, 0, 2**32)

    def gains(self, elapsed_s: Array) -> NDArray[Any]:
        # A sum of tones has a value at any instant, as filtered noise has not.
        places, starts_turns = np.random.default_rng(int(self.pattern)).random((2, _FLICKER_TONES))
        tones_hz = self.bandwidth_hz * (np.arange(_FLICKER_TONES) + places) / _FLICKER_TONES
        total = np.zeros_like(elapsed_s)
        for hz, turns in zip(tones_hz, starts_turns, strict=True):
            total += np.cos(2 * np.pi * (hz * elapsed_s + turns))
        return 1 + self.rms * np.sqrt(2 / _FLICKER_TONES) * total


@dataclass(frozen=True)
class Square(Addition):
    """The sine becomes a square wave of the same peak, whose edges each take `edge_degrees`."""

    edge_degrees: float = number(10.0, 0, 180)

    def voltages(self, fundamental: Fundamental, rng: np.random.Generator) -> Array:
        sine = np.cos(fundamental.angle_rad)
        knee = max(np.sin(np.radians(self.edge_degrees / 2)), 1e-12)
        return fundamental.amplitude * (np.clip(sine / knee, -1, 1) - sine)


@dataclass(frozen=True)
class Harmonic(Addition):
    """A harmonic at `level` of each phase's fundamental, whose frequency and jumps it follows."""

    order: int = choice(5, *range(2, 5), *range(6, 51))
    level: float = number(0.1, 0, 1000)
    degrees: float = number(0.0, -360, 360)

    def voltages(self, fundamental: Fundamental, rng: np.random.Generator) -> Array:
        angle_rad = self.order * fundamental.angle_rad + np.radians(self.degrees)
        return self.level * fundamental.amplitude * np.cos(angle_rad)


@dataclass(frozen=True)
class Interharmonic(Addition):
    """A positive-sequence tone at the fixed frequency `hz`."""

    hz: float = number(25.0, 0, 1e6)
    level: float = number(0.1, 0, 1000)
    degrees: float = number(0.0, -360, 360)

    def voltages(self, fundamental: Fundamental, rng: np.random.Generator) -> Array:
        time_s = fundamental.time_s
        shifts_rad = SHIFTS_RAD[: time_s.shape[1]] + np.radians(self.degrees)
        return self.level * np.cos(2 * np.pi * self.hz * time_s + shifts_rad)


@dataclass(frozen=True)
class RippleControl(Addition):
    """A signalling tone at `hz`, which is on or off at random for each `burst_s`.

    It is never on twice running. Each `pattern` is another such telegram.
    """

    hz: float = number(175.0, 0, 1e6)
    level: float = number(0.03, 0, 1000)
    burst_s: float = number(0.3, 1e-3, 1e6)
    pattern: int = number(0, 0, 2**32)

    def voltages(self, fundamental: Fundamental, rng: np.random.Generator) -> Array:
        is_on = np.random.default_rng(int(self.pattern)).random(_SWITCHINGS) < _BURST_CHANCE
        is_on[::2] = False
        slots = (self.elapsed_s(fundamental.time_s) / self.burst_s).astype(int) % _SWITCHINGS
        return is_on[slots] * Interharmonic(self.hz, self.level).voltages(fundamental, rng)


@dataclass(frozen=True)
class DecayingDc(Addition):
    """An offset on each phase that starts at its `levels` and decays with time constant `tau_s`."""

    levels: Triple = number((0.2, -0.1, -0.1), -1000, 1000)
    tau_s: float = number(0.05, 1e-6, 1e9)
    _: KW_ONLY
    start_s: float = starts(1.0)

    def voltages(self, fundamental: Fundamental, rng: np.random.Generator) -> Array:
        decay = np.exp(-self.elapsed_s(fundamental.time_s) / self.tau_s)
        return decay * self.levels[: decay.shape[1]]


@dataclass(frozen=True)
class Noise(Addition):
    """White Gaussian noise on each phase, `snr_db` below the power of a sine of unit peak."""

    snr_db: float = number(40.0, -100, 300)

    @property
    def variance(self) -> float:
        return 0.5 * 10 ** (-self.snr_db / 10)

    def voltages(self, fundamental: Fundamental, rng: np.random.Generator) -> Array:
        # Drawn once a sample, or an ADC that oversamples would raise `snr_db`.
        rows = fundamental.conversions
        shape = fundamental.time_s[::rows].shape
        return rng.normal(0.0, np.sqrt(self.variance), shape).repeat(rows, axis=0)
