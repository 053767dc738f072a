"""The papers' prefilters: a transversal filter followed by band-pass sections, on each phase.

A section is a state-variable filter with trapezoidal integrators. It equals the bilinear
transform of s / (s^2 + k s + 1), and unlike a biquad keeps its poles in float32 at high rates.

    high = (v - (k + g) s1 - s2) / (1 + g (k + g))
    band = s1 + g high          s1 = band + g high          s2 += 2 g band
"""

from gridfreq.kernels.estimation import admit, confine
from gridfreq.kernels.subset import Floats, State

__all__ = ("apply", "place")


class Section(State):
    g: float
    damping: float  # k + g
    scale: float  # 1 / (1 + g (k + g))
    gain: float
    s1: float
    s2: float


class Cascade(State):
    past: Floats  # a sample for each tap
    sections: list[Section]


class Prefilters(State):
    taps: Floats
    phases: list[Cascade]


def _transversal(taps: Floats, past: Floats, sample: float) -> float:
    total = 0.0
    for tap in range(len(taps)):
        total += taps[tap] * sample
        past[tap], sample = sample, past[tap]
    return total


def _band(s: Section, sample: float) -> float:
    rise = s.g * (sample - s.damping * s.s1 - s.s2) * s.scale
    band = s.s1 + rise
    s.s1, s.s2 = confine(band + rise, 1e12), confine(s.s2 + 2.0 * s.g * band, 1e12)
    return s.gain * band


def apply(filters: Prefilters, samples: Floats, first: int, out: Floats) -> None:
    """Fill `out` from samples[first] onwards."""
    for i in range(len(out)):
        cascade = filters.phases[i % len(filters.phases)]
        sample = _transversal(filters.taps, cascade.past, admit(samples[first + i]))
        for section in cascade.sections:
            sample = _band(section, sample)
        out[i] = sample


def place(values: Floats, out: Floats, first: int) -> None:
    """Copy `values` to out[first] onwards, as slices would, without their allocation."""
    for i in range(len(values)):
        out[first + i] = values[i]
