"""Recursive DFT at the nominal frequency: the frequency is the rate at which its phasor turns.

    X(k) = sum over the window of v(n) exp(-j w0 n T)
    f = f0 + angle(sum over the phases of X(k) X*(k - lag)) / (2 pi lag T)

The lag is half a nominal cycle, over which the ripple from the negative frequency repeats.
"""

from gridfreq.kernels.estimation import SILENT_POWER, admit, angle, microhertz
from gridfreq.kernels.maths import HALF_PI, TWO_PI, cos
from gridfreq.kernels.subset import TYPE_CHECKING, Floats, State, const
from gridfreq.kernels.window_sums import Lane, slide

if TYPE_CHECKING:
    from gridfreq.parameters import Parameters

__all__ = ("feed",)

_TURN = const(1 << 29)


class Bin(State):
    real: Lane
    imaginary: Lane
    past_real: Floats  # X, over the lag
    past_imaginary: Floats


class Rdft(State):
    hz_per_radian: float
    estimate_hz: float
    centre_hz: float  # f0
    needed: int  # samples, for a first estimate
    lag: int
    oldest: int  # among the past phasors
    carrier_step: int  # w0 T and w0 n T, in parts of _TURN
    carrier: int
    phases: list[Bin]


def set_up(s: Rdft, p: "Parameters") -> float:
    window, s.lag = p.window(round(p.cycle_samples), 2), round(p.cycle_samples / 2)
    s.hz_per_radian, s.estimate_hz, s.needed = p.hz_per_radian, p.initial_hz, window + s.lag - 1
    s.carrier_step = round(_TURN / p.cycle_samples)
    s.centre_hz = p.rate_hz * (s.carrier_step / _TURN)
    for x in s.phases:
        x.real.partial_sums, x.imaginary.partial_sums = p.floats(window), p.floats(window)
        x.past_real, x.past_imaginary = p.floats(s.lag), p.floats(s.lag)
    return s.needed / 2


def _take(s: Rdft, samples: Floats) -> None:
    carrier = float(s.carrier) * (TWO_PI / float(_TURN))
    carrier_real, carrier_imaginary = cos(carrier), cos(carrier + HALF_PI)
    along, across = 0.0, 0.0
    for x, sample in zip(s.phases, samples):
        sample = admit(sample)
        real = slide(x.real, sample * carrier_real)
        imaginary = slide(x.imaginary, sample * carrier_imaginary)
        past_real, past_imaginary = x.past_real[s.oldest], x.past_imaginary[s.oldest]
        along += real * past_real + imaginary * past_imaginary
        across += imaginary * past_real - real * past_imaginary
        x.past_real[s.oldest], x.past_imaginary[s.oldest] = real, imaginary

    if s.needed > 0:
        s.needed -= 1
    elif abs(along) + abs(across) > SILENT_POWER:
        s.estimate_hz = s.centre_hz + s.hz_per_radian * (angle(along, across) / float(s.lag))
    s.oldest = (s.oldest + 1) % s.lag
    s.carrier = (s.carrier + s.carrier_step) % _TURN


def feed(s: Rdft, samples: Floats, estimates_hz: Floats) -> int:
    for k in range(len(samples) // len(s.phases)):
        _take(s, samples[k * len(s.phases) : (k + 1) * len(s.phases)])
        if k < len(estimates_hz):
            estimates_hz[k] = s.estimate_hz
    return microhertz(s.estimate_hz)
