"""Chooses each report's value: the estimate, the last good one, or a mean over a longer window."""

from gridfreq.kernels.history import summed
from gridfreq.kernels.maths import TWO_PI
from gridfreq.kernels.meter.angle import Angle, is_in_range, is_locked
from gridfreq.kernels.meter.detector import Detector
from gridfreq.kernels.meter.intervals import TUNING_CYCLES, Intervals, mean_hz
from gridfreq.kernels.meter.layout import HOLD
from gridfreq.kernels.meter.reading import Estimate, Reading, set_value
from gridfreq.kernels.meter.uncertainty import COVERAGE, Uncertainty, bound_hz, learn_noise
from gridfreq.kernels.subset import State, const, sqrt

MOST_UNCERTAIN_HZ = const(0.05)  # A value that noise may move further is not given.
_MEAN_NOISE_HZ = const(0.025)  # A longer window aims for this, as the noise may be growing.
_LASTING_THIRD = const(7)  # A window of three times so many cycles dilutes repeated small jumps.


class Reporter(State):
    window_cycles: int
    hold_reports: int  # the most reports for which the last good value is carried
    is_short: bool  # The window is so short that any sudden change spoils it.
    is_sudden: bool  # The window holds a change that spoils it.
    held: int  # reports for which the last good value has been carried
    uncertainty: Uncertainty


def is_trusted(r: Reporter, estimate: Estimate, a: Angle, d: Detector, age: float) -> bool:
    """Give the estimate its uncertainty, and say whether it is ok. It describes that `age`."""
    r.is_sudden = (d.sudden_age if r.is_short else d.large_age) < r.window_cycles
    if not r.is_sudden:
        r.held = 0
    if r.is_sudden or not (estimate.is_sound and is_locked(a)):
        r.uncertainty.unbroken = 0
        return False
    learn_noise(r.uncertainty, estimate, a.nominal_hz + summed(a.cycles_hz, age - 0.5, 1))
    estimate.uncertainty_hz = bound_hz(r.uncertainty, estimate, d.noise_rad, a.resolution_rad)
    return estimate.uncertainty_hz <= MOST_UNCERTAIN_HZ and not (r.is_short and d.is_blind)


def carry(r: Reporter, reading: Reading) -> bool:
    """Carry the last value over a sudden change, and say whether that could be done."""
    if not r.is_sudden or reading.status > HOLD or r.held >= r.hold_reports:
        return False
    r.held += 1
    return True


def give_mean(reading: Reading, t: Intervals, a: Angle, d: Detector, age: float) -> bool:
    """Give the mean over the shortest window that is sure enough, and say whether there is one.

    Its first and last thirds taper. It is centred on `age` where it can be, and what any lag may
    cost is added to its uncertainty. The same window a third earlier gives the slope.
    """
    known, longest = float(a.known - TUNING_CYCLES), (len(t.sums_hz) - 1) // 4
    for third in range(max(int(age), _LASTING_THIRD if d.is_lasting else 2), longest + 1):
        cycles, end_age = float(2 * third), max(age - float(third), 0.5 * float(third - 1))
        error_rad = COVERAGE * d.noise_rad * sqrt(2.0 / float(third)) + d.fit_error_rad
        most_hz = MOST_UNCERTAIN_HZ if third == longest else _MEAN_NOISE_HZ
        if error_rad <= most_hz * TWO_PI * cycles * a.cycle_s and end_age + 1.75 * cycles <= known:
            offset_hz = mean_hz(t, end_age, cycles, third)
            rise_hz = offset_hz - mean_hz(t, end_age + float(third), cycles, third)
            slope_hz, lag = rise_hz / float(third), end_age + float(third) - age
            uncertainty_hz = MOST_UNCERTAIN_HZ + abs(slope_hz) * lag
            set_value(reading, a.nominal_hz + offset_hz, slope_hz / a.cycle_s, uncertainty_hz)
            return is_in_range(a.nominal_hz + offset_hz)
    return False
