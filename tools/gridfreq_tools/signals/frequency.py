"""Parts that move the true frequency."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from gridfreq_tools.signals.part import Array, Deviation, Motion, starts
from gridfreq_tools.signals.settings import number


@dataclass(frozen=True)
class FrequencyStep(Motion):
    """The frequency changes by `hz` at once, with no jump in phase."""

    hz: float = number(0.5, -1000, 1000)
    _: KW_ONLY
    start_s: float = starts(1.0)

    def after(self, elapsed_s: Array, nominal_hz: float) -> Deviation:
        zero = np.zeros_like(elapsed_s)
        return Deviation(self.hz * elapsed_s, zero + self.hz, zero)


@dataclass(frozen=True)
class Ramp(Motion):
    """The frequency changes by `hz_s` a second, and stays where the ramp leaves it."""

    hz_s: float = number(1.0, -1000, 1000)
    _: KW_ONLY
    start_s: float = starts(1.0)

    def deviation(self, time_s: Array, nominal_hz: float) -> Deviation:
        elapsed_s = self.elapsed_s(time_s)
        hz = self.hz_s * elapsed_s
        turns = hz * (time_s - self.start_s - elapsed_s / 2)
        return Deviation(turns, hz, self.hz_s * self.active(time_s).astype(float))


@dataclass(frozen=True)
class FrequencyModulation(Motion):
    """The frequency swings by `hz` either way, `modulation_hz` times a second."""

    hz: float = number(0.2, -1000, 1000)
    modulation_hz: float = number(1.0, 1e-6, 1000)

    def after(self, elapsed_s: Array, nominal_hz: float) -> Deviation:
        speed = 2 * np.pi * self.modulation_hz
        cos, sin = np.cos(speed * elapsed_s), np.sin(speed * elapsed_s)
        return Deviation(self.hz * (1 - cos) / speed, self.hz * sin, self.hz * speed * cos)


@dataclass(frozen=True)
class PhaseModulation(Motion):
    """The phase swings by `rad` either way, `modulation_hz` times a second."""

    rad: float = number(0.1, -100, 100)
    modulation_hz: float = number(1.0, 1e-6, 1000)

    def after(self, elapsed_s: Array, nominal_hz: float) -> Deviation:
        speed, peak = 2 * np.pi * self.modulation_hz, self.rad / (2 * np.pi)
        cos, sin = np.cos(speed * elapsed_s), np.sin(speed * elapsed_s)
        return Deviation(peak * sin, peak * speed * cos, -peak * speed**2 * sin)


@dataclass(frozen=True)
class Islanding(Motion):
    """An island whose generation exceeds its load by `mismatch` of its rating.

    It follows the swing equation 2 H dx/dt = mismatch - D x, where x is the frequency's
    deviation over nominal, H is `inertia_s` and D is `damping`.
    """

    mismatch: float = number(-0.2, -10, 10)
    inertia_s: float = number(4.0, 0.01, 100)
    damping: float = number(2.0, 0.001, 1000)
    _: KW_ONLY
    start_s: float = starts(1.0)

    def after(self, elapsed_s: Array, nominal_hz: float) -> Deviation:
        final_hz = nominal_hz * self.mismatch / self.damping
        tau_s = 2 * self.inertia_s / self.damping
        hz = -final_hz * np.expm1(-elapsed_s / tau_s)
        return Deviation(final_hz * elapsed_s - tau_s * hz, hz, (final_hz - hz) / tau_s)
