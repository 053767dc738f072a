"""Designs the papers' prefilters."""

from array import array
from math import cos, pi, sin, tan

from gridfreq import states

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.buffers import Image

    # The taps, each section's coefficients, and the delay in samples
    Design = tuple[list[float], list[tuple[float, ...]], float]

_ORDER = 6
_HIGH_HZ = 90


def _butterworth(rate_hz: float, nominal_hz: float) -> "Design":
    """30 to 90 Hz from a sixth-order prototype: twelve poles."""
    low, high, nominal = (tan(pi * hz / rate_hz) for hz in (30, _HIGH_HZ, nominal_hz))
    width = high - low
    sections: list[tuple[float, ...]] = []
    delay_samples = 0.0
    for n in range(_ORDER // 2):
        turn = pi * (2 * n + 1) / (2 * _ORDER)
        centre = complex(-sin(turn), cos(turn)) * width / 2
        spread = (centre * centre - low * high) ** 0.5
        for pole in (centre + spread, centre - spread):
            g = abs(pole)
            damping = g - 2 * pole.real / g
            sections.append((g, damping, 1 / (1 + g * damping), width / g))
            for height in (pole.imag, -pole.imag):
                delay_samples -= pole.real / (pole.real**2 + (nominal - height) ** 2)
    return [1.0], sections, delay_samples * (1 + nominal * nominal) / 2


def _fir(rate_hz: float, nominal_hz: float) -> "Design":
    """20 to 90 Hz, sixth order, by Hamming's window, with unit gain in mid-band."""
    low, high = 2 * pi * 20 / rate_hz, 2 * pi * _HIGH_HZ / rate_hz
    offsets = range(-_ORDER // 2, _ORDER // 2 + 1)
    taps = [
        ((sin(high * n) - sin(low * n)) / n if n else high - low)
        * (0.54 + 0.46 * cos(2 * pi * n / _ORDER))
        for n in offsets
    ]
    gain = sum(tap * cos((low + high) / 2 * n) for n, tap in zip(offsets, taps))
    return [tap / gain for tap in taps], [], _ORDER / 2


_DESIGNS = {"butterworth": _butterworth, "fir": _fir}


def designed(name: object, rate_hz: float, nominal_hz: float, phases: int) -> "tuple[Image, float]":
    """The image of a prefilter at rest, and its delay in samples."""
    if not isinstance(name, str) or name not in _DESIGNS:
        raise ValueError("prefilter must be butterworth, fir or none, not %r" % (name,))
    if not 30 < nominal_hz < _HIGH_HZ < rate_hz / 2:
        raise ValueError("a prefilter needs a nominal 30 to 90 Hz and a rate above 180 S/s")
    taps, sections, delay_samples = _DESIGNS[name](rate_hz, nominal_hz)
    filters = states.blank("Prefilters", phases=phases, sections=len(sections))
    filters.taps = array("f", taps)
    for cascade in filters.phases:
        cascade.past = states.floats(len(taps))
        for section, coefficients in zip(cascade.sections, sections):
            section.g, section.damping, section.scale, section.gain = coefficients
    return states.image(filters), delay_samples
