"""Bollen's sag types A to G, from three phasors.

About the phase of symmetry, with characteristic voltage V, the types have these magnitudes in per
unit: `along` is that phase less the zero sequence, `across` the other two's difference over root 3.

    type   along        across       zero
    A      V            V            0
    B      (1 + 2V)/3   1            (1 - V)/3
    C      1            V            0
    D      V            1            0
    E      (2 + V)/3    V            (1 - V)/3
    F      V            (2 + V)/3    0
    G      (2 + V)/3    V            0

None of them depends on the phase order or on the angle before the sag.
"""

from gridfreq.kernels.maths import hypot
from gridfreq.kernels.meter.voltage import Fit
from gridfreq.kernels.subset import const

_A = const(1)
_B = const(2)
_C = const(3)
_D = const(4)
_E = const(5)
_F = const(6)
_G = const(7)
_ALL_PHASES = const(7)
_ROOT_THIRD = const(0.577350269)


def classify(fits: list[Fit]) -> int:
    """From fits in per unit, give 8 * type + the mask of the phases. One phase has type 0."""
    if len(fits) == 1:
        return 1
    zero_real = (fits[0].real + fits[1].real + fits[2].real) * (1.0 / 3.0)
    zero_imaginary = (fits[0].imaginary + fits[1].imaginary + fits[2].imaginary) * (1.0 / 3.0)
    axis, lowest = 0, 0
    along, across = 0.0, 0.0
    for phase in range(3):
        a, b, c = fits[phase], fits[phase - 2], fits[phase - 1]
        u = hypot(a.real - zero_real, a.imaginary - zero_imaginary)
        w = _ROOT_THIRD * hypot(b.real - c.real, b.imaginary - c.imaginary)
        if abs(u - w) >= abs(along - across):
            axis, along, across = phase, u, w
        if a.rms < fits[lowest].rms:
            lowest = phase

    zero = hypot(zero_real, zero_imaginary)
    deep, shallow = 1.0 - min(along, across), 1.0 - max(along, across)
    if zero > deep:  # An earth fault where the neutral floats leaves the line voltages whole.
        return 8 * _B + (1 << lowest)
    # The table's ratios are 0, 1/3 and 1; the thresholds lie midway.
    if shallow > deep * (2.0 / 3.0):
        return 8 * _A + _ALL_PHASES
    earthed, both_drop = zero > deep * (1.0 / 6.0), shallow > deep * (1.0 / 6.0)
    if along < across:
        return 8 * (_B if earthed else _F if both_drop else _D) + (1 << axis)
    return 8 * (_E if earthed else _G if both_drop else _C) + (_ALL_PHASES ^ (1 << axis))
