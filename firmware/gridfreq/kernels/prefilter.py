"""The papers' prefilters: a transversal filter followed by band-pass sections, on each phase.

A section is a state-variable filter with trapezoidal integrators. It equals the bilinear
transform of s / (s^2 + k s + 1), and unlike a biquad keeps its poles in float32 at high rates.

    high = (v - (k + g) s1 - s2) / (1 + g (k + g))
    band = s1 + g high          s1 = band + g high          s2 += 2 g band

design: the taps; then for each section g, k + g, 1 / (1 + g (k + g)), and its gain
memory: for each phase, a past sample for each tap, then s1 and s2 of each section
shape:  phases, taps, sections
"""

from gridfreq.kernels.estimation import admit, confine
from gridfreq.kernels.subset import Floats, Ints, const

__all__ = ("apply", "place")

PHASES = const(0)
TAPS = const(1)
SECTIONS = const(2)


def _transversal(design: Floats, taps: int, memory: Floats, at: int, sample: float) -> float:
    total = 0.0
    for tap in range(taps):
        total += design[tap] * sample
        memory[at + tap], sample = sample, memory[at + tap]
    return total


def _section(design: Floats, of: int, memory: Floats, at: int, sample: float) -> float:
    g = design[of]
    rise = g * (sample - design[of + 1] * memory[at] - memory[at + 1]) * design[of + 2]
    band = memory[at] + rise
    memory[at] = confine(band + rise, 1e12)
    memory[at + 1] = confine(memory[at + 1] + 2.0 * g * band, 1e12)
    return design[of + 3] * band


def apply(
    design: Floats, shape: Ints, memory: Floats, samples: Floats, first: int, out: Floats
) -> None:
    """Fill `out` from samples[first] onwards."""
    taps, sections = shape[TAPS], shape[SECTIONS]
    for i in range(len(out)):
        at = i % shape[PHASES] * (taps + 2 * sections)
        sample = _transversal(design, taps, memory, at, admit(samples[first + i]))
        for section in range(sections):
            sample = _section(design, taps + 4 * section, memory, at + taps + 2 * section, sample)
        out[i] = sample


def place(values: Floats, out: Floats, first: int) -> None:
    """Copy `values` to out[first] onwards, as slices would, without their allocation."""
    for i in range(len(values)):
        out[first + i] = values[i]
