"""How far noise may have moved the estimate, from how far it has been moving it.

Additive noise of any colour moves the frequency and the amplitude's relative rate of change alike.
Flicker moves only the amplitude, and a real change only the frequency, so the smaller of their
scatters is the noise. The frequency's is taken after a high-pass, which stops smooth changes.

Far from nominal, noise also pulls the estimate toward the middle of the band-pass. It cannot pull
the angle, so that bias is the mean distance between the two.
"""

from gridfreq.kernels.meter.reading import Estimate
from gridfreq.kernels.meter.scatter import Scatter, deviation, learn
from gridfreq.kernels.subset import Floats, State, const

COVERAGE = const(3.65)  # The bound is so many deviations. 2.6 would do if they were exact.
_LEAST_NOISE_HZ = const(1e-3)  # Under this, a change in the noise is not worth starting again for.


class Uncertainty(State):
    white_hz_per_rad: float  # the estimate's deviation over that of one fit's angle, in white noise
    pole: float  # the share of its input that each stage of the high-pass takes up in a report
    lag_s: float  # how far the first stage lags a ramp
    high_pass_gain: float  # makes up for the noise that the high-pass stops
    trends_hz: Floats  # what each stage has taken up
    unbroken: int  # reports in a row that have been learnt from
    frequency: Scatter
    amplitude: Scatter
    bias_hz: float


def learn_noise(u: Uncertainty, estimate: Estimate, counted_hz: float) -> None:
    """Take an estimate that nothing sudden has spoilt, and the angle's for the same instant."""
    rest_hz, lag_hz = estimate.frequency_hz, estimate.rocof_hz_s * u.lag_s
    for stage in range(len(u.trends_hz)):
        if not u.unbroken:  # Start as if the present ramp had always been.
            u.trends_hz[stage], lag_hz = rest_hz - lag_hz, 0.0
        rest_hz -= u.trends_hz[stage]
        u.trends_hz[stage] += u.pole * rest_hz + 1e-12
    u.unbroken = min(u.unbroken + 1, u.amplitude.memory)
    learn(u.frequency, u.high_pass_gain * rest_hz, estimate.band_power, _LEAST_NOISE_HZ, True)
    learn(u.amplitude, estimate.amplitude_rate_hz, estimate.band_power, _LEAST_NOISE_HZ, True)
    u.bias_hz += (estimate.frequency_hz - counted_hz - u.bias_hz) / float(u.amplitude.count)


def bound_hz(u: Uncertainty, estimate: Estimate, noise_rad: float, resolution_rad: float) -> float:
    """99 errors in 100 lie within this."""
    amplitude = u.amplitude
    noise_hz, enough = deviation(amplitude, estimate.band_power), 2 * amplitude.span
    if u.frequency.count > enough:
        noise_hz = min(noise_hz, deviation(u.frequency, estimate.band_power))
    # At first, and when a hold ends in outliers, the scatters may not yet know the noise.
    if amplitude.count <= amplitude.span or (amplitude.outliers and u.unbroken <= enough):
        noise_hz = max(noise_hz, u.white_hz_per_rad * noise_rad)
    bound = max(COVERAGE * noise_hz, u.white_hz_per_rad * resolution_rad)
    return bound + abs(u.bias_hz) + 3e-5  # for float32's rounding
