"""Scenarios drawn from a seed, with several troubles at once as real mains has."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from gridfreq_tools.signals.adc import Adc
from gridfreq_tools.signals.frequency import FrequencyModulation, Ramp
from gridfreq_tools.signals.part import Part
from gridfreq_tools.signals.scenario import Scenario
from gridfreq_tools.signals.settings import Settings, number
from gridfreq_tools.signals.voltage import (
    Harmonic,
    Interharmonic,
    MotorStart,
    Noise,
    PhaseJump,
    RippleControl,
    Sag,
    SwitchedLoads,
)

_PEAK_COUNTS = 1500
ADC = Adc(level=_PEAK_COUNTS / 2048)  # on which the noise is 0.5 to 3 counts
_GRID_S = 30.0
_ISLAND_S = 5.0
_TROUBLE_CHANCE = 0.5
_WANDER_HZ_S = 0.003


@dataclass(frozen=True)
class RandomGrid(Settings):
    """30 s of healthy mains with some of six ordinary troubles, as `seed` chooses."""

    seed: int = number(0, 0, 2**32)

    def scenario(self) -> Scenario:
        rng = np.random.default_rng([int(self.seed), 0])
        nominal_hz, phases = int(rng.choice((50, 60))), int(rng.choice((1, 3)))
        tone_hz = nominal_hz + _either_way(rng, 5, 40)
        troubles: list[list[Part]] = [
            [FrequencyModulation(rng.uniform(0.01, 0.15), rng.uniform(0.15, 2))],
            _lost_generator(rng),
            [_loads(rng, phases)],
            [MotorStart(rng.uniform(0, 0.06), rng.uniform(0, 3), start_s=rng.uniform(4, 28))],
            [_ripple_control(rng)],
            [Interharmonic(tone_hz, rng.uniform(0.001, 0.005), rng.uniform(0, 360))],
        ]
        return _mains(rng, troubles, phases, nominal_hz=nominal_hz, duration_s=_GRID_S)


@dataclass(frozen=True)
class RandomIsland(Settings):
    """A ramp amid a fault, a jump and loads. Under G99 it must trip if `seed` is even."""

    seed: int = number(0, 0, 2**32)

    @property
    def must_trip(self) -> bool:
        return int(self.seed) % 2 == 0

    def scenario(self) -> Scenario:
        """Its first part is the ramp."""
        rng = np.random.default_rng([int(self.seed), 1])
        phases, start_s = int(rng.choice((1, 3))), rng.uniform(2, 2.5)
        if self.must_trip:
            # It begins on the far side of nominal, so that no frequency stage trips as well.
            hz_s, duration_s = _either_way(rng, 1.4, 2.2), 1.0
        elif rng.random() < 0.5:
            hz_s, duration_s = _either_way(rng, 0, 0.8), rng.uniform(0.5, 2)
        else:
            hz_s, duration_s = _either_way(rng, 0.8, 3), rng.uniform(0.1, 0.3)
        jump_s, sag_s = (start_s + rng.choice((0, rng.uniform(-0.2, 0.7))) for _ in range(2))
        sag = Sag(
            str(rng.choice(list("ABCDEFG"))),
            rng.uniform(0.2, 0.9),
            str(rng.choice(list("abc"))),
            rng.uniform(-20, 20),
            start_s=sag_s,
            duration_s=rng.uniform(0.04, 0.2),
        )
        mains = _mains(rng, [[_loads(rng, phases)], [_ripple_control(rng)]], phases, 50, _ISLAND_S)
        return Scenario(
            Ramp(hz_s, start_s=start_s, duration_s=duration_s),
            PhaseJump(rng.uniform(-50, 50), start_s=jump_s),
            sag,
            *mains.parts,
            **mains.settings | {"offset_hz": mains.offset_hz - hz_s * duration_s / 4},
        )


def _mains(
    rng: Generator, troubles: list[list[Part]], phases: int, nominal_hz: int, duration_s: float
) -> Scenario:
    """Wandering, distorted and noisy mains, on which each trouble is present or not by chance."""
    wander_hz = rng.uniform(0.01, 0.05)
    noise = rng.uniform(0.5, 3) / _PEAK_COUNTS
    return Scenario(
        FrequencyModulation(_WANDER_HZ_S / (2 * math.pi * wander_hz), wander_hz),
        *(Harmonic(order, rng.uniform(0, 0.05), rng.uniform(0, 360)) for order in (3, 5, 7)),
        Noise(10 * math.log10(0.5 / noise**2)),
        *(part for trouble in troubles if rng.random() < _TROUBLE_CHANCE for part in trouble),
        duration_s=duration_s,
        nominal_hz=nominal_hz,
        offset_hz=rng.uniform(-0.15, 0.15),
        phases=phases,
        degrees=rng.uniform(0, 360),
    )


def _lost_generator(rng: Generator) -> list[Part]:
    start_s, duration_s, hz = rng.uniform(4, 22), rng.uniform(2, 6), rng.uniform(-0.7, 0.7)
    return [
        Ramp(hz / duration_s, start_s=start_s, duration_s=duration_s),
        PhaseJump(math.copysign(rng.uniform(0, 6), hz), start_s=start_s),
    ]


def _loads(rng: Generator, phases: int) -> Part:
    # Log-uniform, as the frequent switchings are the hard ones.
    every_s = math.exp(rng.uniform(math.log(0.5), math.log(5)))
    phase = str(rng.choice(list("abc"[:phases])))
    return SwitchedLoads(0.03, rng.uniform(0, 0.75), every_s, phase, int(rng.integers(2**32)))


def _ripple_control(rng: Generator) -> Part:
    # Log-uniform, as the low tones are the hard ones.
    hz = math.exp(rng.uniform(math.log(110), math.log(1050)))
    level, burst_s = rng.uniform(0.01, 0.04), rng.uniform(0.15, 0.5)
    return RippleControl(hz, level, burst_s, int(rng.integers(2**32)))


def _either_way(rng: Generator, least: float, most: float) -> float:
    return float(rng.choice((-1, 1)) * rng.uniform(least, most))
