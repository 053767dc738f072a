"""A grid made of parts, and the samples taken from it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridfreq_tools.errors import InputError
from gridfreq_tools.signals.adc import Adc, Averager
from gridfreq_tools.signals.part import (
    MAX_TIME_S,
    SHIFTS_RAD,
    Addition,
    Array,
    Deviation,
    Envelope,
    FrontEnd,
    Fundamental,
    Motion,
    Part,
    Rails,
)
from gridfreq_tools.signals.settings import Settings, check_number, choice, number

MAX_SAMPLES_AT_ONCE = 20_000_000
MAX_RATE_HZ = 1e7
_BLOCK_SAMPLES = 16384
_LEAST_POWER = 1e-12  # so that dead phases still have a mean angle


@dataclass(frozen=True, init=False)
class Scenario(Settings):
    """Voltages of unit peak, changed by any number of parts. One phase is phase a.

    The grid starts at `nominal_hz` plus `offset_hz`, with phase a a cosine at `degrees`.
    """

    parts: tuple[Part, ...] = ()
    duration_s: float = number(3.0, 0, MAX_TIME_S)
    nominal_hz: int = choice(50, 60)
    offset_hz: float = number(0.0, -50, 1000)
    phases: int = choice(3, 1)
    degrees: float = number(0.0, -360, 360)

    def __init__(self, *parts: Part, **settings: Any) -> None:
        self.check_names(settings)
        for part in parts:
            if not isinstance(part, Motion | Envelope | Addition | FrontEnd):
                raise InputError(f"{part!r} is not a part of a scenario, such as Sag() or Ramp()")
        for name, value in {**settings, "parts": parts}.items():
            object.__setattr__(self, name, value)
        self.__post_init__()

    def but(self, *parts: Part, **settings: Any) -> "Scenario":
        """A copy with more parts, or with other settings."""
        return Scenario(*self.parts, *parts, **{**self.settings, **settings})

    def true_frequency_hz(self, time_s: ArrayLike) -> Array:
        return self._motion(np.asarray(time_s, dtype=float)).hz

    def true_rocof_hz_s(self, time_s: ArrayLike) -> Array:
        return self._motion(np.asarray(time_s, dtype=float)).hz_s

    def true_cycles(self, time_s: ArrayLike, *, jumps: bool = True) -> Array:
        """The fundamental's cycles since time zero, with or without its phase jumps.

        A jump that differs between the phases counts as their mean, weighted by power.
        """
        instants_s = np.append(0.0, time_s)
        turns = self._motion(instants_s).turns
        if jumps:
            amplitude, angle_rad = self._envelope(instants_s[:, None].repeat(self.phases, axis=1))
            power = amplitude**2 + _LEAST_POWER
            turns = turns + np.average(angle_rad, axis=1, weights=power) / (2 * np.pi)
        return (turns[1:] - turns[0]).reshape(np.shape(time_s))

    @property
    def events_s(self) -> list[float]:
        """The instants after the start at which a part begins or ends."""
        edges_s = {part.start_s + lag_s for part in self.parts for lag_s in (0, part.duration_s)}
        return sorted(edge_s for edge_s in edges_s if 0 < edge_s < self.duration_s)

    def amplitudes(self, time_s: float) -> Array:
        """The fundamental's peak on each phase at one instant."""
        return self._fundamental(np.full((1, self.phases), float(time_s))).amplitude[0]

    def voltages(self, time_s: ArrayLike, seed: int = 0) -> Array:
        """Per-unit voltages shaped (instants, phases), at any instants."""
        column = np.asarray(time_s, dtype=float).reshape(-1, 1)
        return self._voltages(column.repeat(self.phases, axis=1), self._generators(seed))

    def sample(self, rate_hz: float, adc: Adc | None = None, seed: int = 0) -> "Signal":
        """Sample all of it, exactly or through an ADC."""
        count = self.sample_count(rate_hz)
        if count > MAX_SAMPLES_AT_ONCE:
            raise InputError(
                f"{count:,} samples a phase are too many to hold at once; the limit is "
                f"{MAX_SAMPLES_AT_ONCE:,}. Shorten the scenario or lower the rate"
            )
        samples = np.empty((count, self.phases))
        counts = np.empty(samples.shape, np.uint16) if adc else None
        for block in self.blocks(rate_hz, adc, seed):
            rows = slice(block.first, block.first + len(block.samples))
            samples[rows] = block.samples
            if counts is not None:
                counts[rows] = block.counts
        return Signal(self, rate_hz, adc, 0, samples, counts)

    def blocks(
        self,
        rate_hz: float,
        adc: Adc | None = None,
        seed: int = 0,
        *,
        block_samples: int = _BLOCK_SAMPLES,
        endless: bool = False,
    ) -> Iterator["Signal"]:
        """The samples of `sample`, a block at a time. `endless` runs on past the duration."""
        total = self.sample_count(rate_hz)
        check_number("block_samples", block_samples, 1, MAX_SAMPLES_AT_ONCE)
        rngs = self._generators(seed)
        conversions = adc.conversions(rate_hz, self.phases) if adc else 1
        averager = Averager(conversions)
        for first in itertools.count(0, block_samples):
            count = block_samples if endless else min(block_samples, total - first)
            if count <= 0:
                return
            time_s = (first + np.arange(count, dtype=float)) / rate_hz
            instants_s = (adc or Adc()).instants_s(time_s, rate_hz, self.phases, rngs[0])
            samples, counts = self._voltages(instants_s, rngs, adc, conversions), None
            if adc:
                counts = averager.samples(adc.convert(samples, rngs[1]))
                samples = adc.per_unit(counts)
            yield Signal(self, rate_hz, adc, first, samples, counts)

    def sample_count(self, rate_hz: float) -> int:
        check_number("the sample rate", rate_hz, 1, MAX_RATE_HZ)
        return round(self.duration_s * rate_hz)

    def _generators(self, seed: int) -> list[np.random.Generator]:
        # One each for jitter, ADC noise and every part, so the block size changes no sample.
        check_number("the seed", seed, 0, math.inf)
        return np.random.default_rng(seed).spawn(2 + len(self.parts))

    def _motion(self, time_s: Array) -> Deviation:
        start_hz, zero = self.nominal_hz + self.offset_hz, np.zeros_like(time_s)
        turns, hz, hz_s = start_hz * time_s, zero + start_hz, zero
        for part in self.parts:
            if isinstance(part, Motion):
                change = part.deviation(time_s, self.nominal_hz)
                turns, hz, hz_s = turns + change.turns, hz + change.hz, hz_s + change.hz_s
        return Deviation(turns, hz, hz_s)

    def _fundamental(self, time_s: Array) -> Fundamental:
        turns = self._motion(time_s).turns
        amplitude, jumped_rad = self._envelope(time_s)
        angle_rad = 2 * np.pi * (turns - np.rint(turns) + self.degrees / 360)
        return Fundamental(time_s, amplitude, angle_rad + SHIFTS_RAD[: self.phases] + jumped_rad)

    def _envelope(self, time_s: Array) -> tuple[Array, Array]:
        """Each phase's amplitude, and how far ahead of its balanced position it is in radians."""
        amplitude, angle_rad = np.ones_like(time_s), np.zeros_like(time_s)
        for part in self.parts:
            if isinstance(part, Envelope):
                gains = part.gains(part.elapsed_s(time_s))[..., : self.phases]
                active = part.active(time_s)
                amplitude *= np.where(active, np.abs(gains), 1.0)
                angle_rad += active * np.angle(gains)
        return amplitude, angle_rad

    def _voltages(
        self,
        time_s: Array,
        rngs: list[np.random.Generator],
        adc: Adc | None = None,
        conversions: int = 1,
    ) -> Array:
        fundamental = self._fundamental(time_s)._replace(conversions=conversions)
        voltages = fundamental.amplitude * np.cos(fundamental.angle_rad)
        for part, rng in zip(self.parts, rngs[2:], strict=True):
            if isinstance(part, Addition):
                voltages += part.active(time_s) * part.voltages(fundamental, rng)
        return self._at_pins(voltages, time_s, adc)

    def _at_pins(self, voltages: Array, time_s: Array, adc: Adc | None) -> Array:
        sized_by = adc or Adc()
        rails = Rails(-2 * sized_by.offset / sized_by.level, 1 / sized_by.level)
        faulty = np.zeros(time_s.shape, bool)
        for part in self.parts:
            if isinstance(part, FrontEnd):
                active = part.active(time_s)
                changed = part.at_pins(voltages, part.elapsed_s(time_s), rails)
                voltages, faulty = np.where(active, changed, voltages), faulty | active
        if adc is None and faulty.any():  # An ADC would clip them itself, after adding its noise.
            voltages[faulty] = np.clip(voltages[faulty], -rails.half_span, rails.half_span)
        return voltages


@dataclass(frozen=True, eq=False)
class Signal:
    """Samples of a scenario from sample `first` on, shaped (samples, phases).

    `samples` are per unit. Times are on the ADC's clock, as a meter's are.
    """

    scenario: Scenario
    rate_hz: float
    adc: Adc | None
    first: int
    samples: Array
    _counts: NDArray[np.uint16] | None

    @property
    def counts(self) -> NDArray[np.uint16]:
        if self._counts is None:
            raise InputError("only a signal sampled through an ADC has counts: pass adc=Adc()")
        return self._counts

    @property
    def skew_s(self) -> float:
        return (self.adc or Adc()).channel_skew_s(self.rate_hz, self.scenario.phases)

    @property
    def time_s(self) -> Array:
        return (self.first + np.arange(len(self.samples), dtype=float)) / self.rate_hz

    @property
    def true_frequency_hz(self) -> Array:
        return self.truth_at(self.time_s)[0]

    @property
    def true_rocof_hz_s(self) -> Array:
        return self.truth_at(self.time_s)[1]

    @property
    def true_cycles(self) -> Array:
        return self.scenario.true_cycles((self.adc or Adc()).true_time_s(self.time_s))

    def truth_at(self, time_s: ArrayLike) -> tuple[Array, Array]:
        """The true frequency and ROCOF at instants read from the ADC's clock."""
        true_s = (self.adc or Adc()).true_time_s(time_s)
        return self.scenario.true_frequency_hz(true_s), self.scenario.true_rocof_hz_s(true_s)
