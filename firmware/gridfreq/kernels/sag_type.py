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

from gridfreq.kernels.layout import FIT_SIZE, IMAGINARY, REAL, RMS
from gridfreq.kernels.maths import hypot
from gridfreq.kernels.subset import Floats, const

_A = const(1)
_B = const(2)
_C = const(3)
_D = const(4)
_E = const(5)
_F = const(6)
_G = const(7)
_ALL_PHASES = const(7)
_ROOT_THIRD = const(0.577350269)


def classify(fit: Floats, reference: float) -> int:
    """Give 8 * type + the mask of the phases affected, or type 0 for a single phase."""
    if len(fit) == FIT_SIZE:
        return 1
    zero_real, zero_imaginary = _mean(fit, REAL), _mean(fit, IMAGINARY)
    axis, lowest = 0, 0
    along, across = 0.0, 0.0
    for phase in range(3):
        a = phase * FIT_SIZE
        b, c = a - 2 * FIT_SIZE, a - FIT_SIZE
        u = hypot(fit[a + REAL] - zero_real, fit[a + IMAGINARY] - zero_imaginary)
        w = _ROOT_THIRD * hypot(
            fit[b + REAL] - fit[c + REAL], fit[b + IMAGINARY] - fit[c + IMAGINARY]
        )
        if abs(u - w) >= abs(along - across):
            axis, along, across = phase, u, w
        if fit[a + RMS] < fit[lowest * FIT_SIZE + RMS]:
            lowest = phase

    zero = hypot(zero_real, zero_imaginary)
    deep, shallow = reference - min(along, across), reference - max(along, across)
    if zero > deep:  # An earth fault where the neutral floats leaves the line voltages whole.
        return 8 * _B + (1 << lowest)
    # The table's ratios are 0, 1/3 and 1; the thresholds lie midway.
    if shallow > deep * (2.0 / 3.0):
        return 8 * _A + _ALL_PHASES
    earthed, both_drop = zero > deep * (1.0 / 6.0), shallow > deep * (1.0 / 6.0)
    if along < across:
        return 8 * (_B if earthed else _F if both_drop else _D) + (1 << axis)
    return 8 * (_E if earthed else _G if both_drop else _C) + (_ALL_PHASES ^ (1 << axis))


def _mean(fit: Floats, part: int) -> float:
    return (fit[part] + fit[FIT_SIZE + part] + fit[2 * FIT_SIZE + part]) * (1.0 / 3.0)
