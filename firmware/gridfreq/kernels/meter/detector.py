"""The one detector of sudden changes, such as phase jumps, sags and steps in frequency.

It reads four signs each cycle, in radians or per unit. Each counts when far beyond its own scatter.

    change   in any phase's voltage, over two cycles so that it holds the whole of an edge
    bend     the angle's third difference, which a ramp in frequency does not have
    lead     of the two newest cycles over the median of five, which is less noisy than the bend
    jump     the lead of older cycles over the median about each: late, but the size of a real jump
"""

from gridfreq.kernels.history import median, push
from gridfreq.kernels.maths import TWO_PI
from gridfreq.kernels.meter.angle import MANY_CYCLES, Angle
from gridfreq.kernels.meter.scatter import Scatter, deviation, learn
from gridfreq.kernels.subset import Floats, State, const

_EARLY_DEVIATIONS = const(4.5)  # Gaussian noise then all but never causes a hold.
_JUMP_DEVIATIONS = const(3.7)  # fewer, so that an interharmonic hides no jump over 2.5 degrees
_CERTAIN_LIMITS = const(2.0)  # Only a jump this many times its limit is left out of the means.
_LEAST_CHANGE_PU = const(0.003)  # A load that changes the voltage less hardly turns the angle.
_LEAST_BEND_RAD = const(0.003)  # 0.17 degrees, which the start of a 1 Hz/s ramp stays under
_LEAST_JUMP_RAD = const(0.016)  # 0.9 degrees: more than a switched load gives
_LARGE_LEAD_HZ = const(0.3)  # Such a jump moves `precise` by 55 mHz, so it is not waited for.
_LARGE_CHANGE_PU = const(0.085)  # between the largest switched load and the shallowest sag
_MOST_HIDDEN_RAD = const(0.014)  # 0.8 degrees: noise that hides more makes `fast` untrustworthy
_RIPPLE_RAD = const(2.5)  # in the signs, for each unit of the fits' relative mistuning
_RIPPLE_DECAY = const(0.75)  # a cycle, as those fits leave the signs
_NOISE_A_BEND = const(0.224)  # 1 / sqrt(20), as the bend's weights are 1, -3, 3 and -1
_BEND_A_JUMP = const(0.7)  # The bend mostly shows this share of a jump.


class Detector(State):
    change: Scatter
    bend: Scatter
    lead: Scatter
    jump: Scatter
    late_hz: Floats  # the lead of each cycle from an age of 2 on, over the median about it
    ripple_rad: float
    fit_error_rad: float  # that ripple, and the angle's resolution
    noise_rad: float  # the standard deviation of one fit's angle
    is_blind: bool  # Noise could hide a jump that would spoil a short window.
    is_lasting: bool  # One sudden change has followed another without a pause.
    sudden_age: int  # in cycles, of the last sudden change
    large_age: int  # and of the last that would spoil even a long window
    suspect: int  # a bit for each new cycle that may hold a jump, from the newest up
    spoilt: int  # and for each that did, or was bad


def detect(d: Detector, a: Angle, tuned_hz: float) -> None:
    """Take a cycle."""
    hz, late_hz, rad_per_hz = a.cycles_hz, d.late_hz, TWO_PI * a.cycle_s
    median_hz = median(hz[: min(max(a.known, 1), 5)])
    mistuning = abs(a.nominal_hz + median_hz - tuned_hz) / tuned_hz
    d.ripple_rad = max(_RIPPLE_DECAY * d.ripple_rad, _RIPPLE_RAD * mistuning + 1e-9)
    d.fit_error_rad = d.ripple_rad + a.resolution_rad
    d.spoilt = (d.spoilt << 1 | int(not a.is_good)) & 0b11111 if a.known else 0
    push(late_hz, hz[2] - median_hz)
    lead_hz = abs(hz[0] + hz[1] - 2.0 * median_hz)
    bend_rad, lead_rad = abs(hz[0] - 2.0 * hz[1] + hz[2]) * rad_per_hz, lead_hz * rad_per_hz
    jump_rad = abs(late_hz[1] + late_hz[2] + 0.5 * (late_hz[0] + late_hz[3])) * rad_per_hz

    change = _test(d, d.change, a, a.known >= 2, a.change_pu, _LEAST_CHANGE_PU, _EARLY_DEVIATIONS)
    bend = _test(d, d.bend, a, a.known >= 3, bend_rad, _LEAST_BEND_RAD, _EARLY_DEVIATIONS)
    lead = _test(d, d.lead, a, a.known >= 5, lead_rad, _LEAST_BEND_RAD, _EARLY_DEVIATIONS)
    least_rad = _LEAST_JUMP_RAD
    if jump_rad > least_rad:  # A step in one phase's amplitude turns its fit by the step over 2 pi.
        least_rad = max(least_rad, 2.2 * d.ripple_rad) + deviation(d.change, a.power) / TWO_PI
    jump = _test(d, d.jump, a, a.known >= 8, jump_rad, least_rad, _JUMP_DEVIATIONS)
    d.noise_rad = deviation(d.bend, a.power) * _NOISE_A_BEND
    # The lead shows all of a jump, but some tones hide from its scatter.
    most_rad = _MOST_HIDDEN_RAD / _EARLY_DEVIATIONS
    is_noisy = d.noise_rad > _BEND_A_JUMP * _NOISE_A_BEND * most_rad
    d.is_blind = is_noisy and max(deviation(d.lead, a.power), 2.1 * d.noise_rad) > most_rad

    # A ramp has a lead too, so that counts only beside a bend in this cycle or the last.
    has_bent = max(bend_rad, abs(hz[1] - 2.0 * hz[2] + hz[3]) * rad_per_hz) > _LEAST_BEND_RAD
    is_sudden = max(change, bend) > 1.0 or (lead > 1.0 and has_bent) or not a.is_good
    _note_ages(d, a, is_sudden, lead_hz > _LARGE_LEAD_HZ or a.change_pu > _LARGE_CHANGE_PU)
    if jump > 1.0:  # A jump shows in this sign until it is 6 cycles old.
        d.large_age = min(d.large_age, 6)
    d.suspect = (d.suspect << 1 | (0b11 if lead > _CERTAIN_LIMITS else 0)) & 0b1111
    if jump > _CERTAIN_LIMITS:
        d.spoilt |= 0b11000  # the two cycles in the middle of `late_hz`


def _test(
    d: Detector, usual: Scatter, a: Angle, is_known: bool, sign: float, least: float, most: float
) -> float:
    """Learn from a sign. Give it over its limit of `most` deviations, or 0 if under `least`."""
    usual.count, excess = usual.count if is_known else 0, 0.0
    if usual.count and sign > least:
        usual_size = max(deviation(usual, a.power), 0.7 * d.noise_rad)
        excess = sign / max(max(least, d.fit_error_rad), most * usual_size)
    if is_known and not d.spoilt:
        learn(usual, sign, a.power, 0.25 * least, sign > d.fit_error_rad)
    return excess


def _note_ages(d: Detector, a: Angle, is_sudden: bool, is_large: bool) -> None:
    """One change shows in the signs for their span, and its age runs from the first of those.

    Changes that follow without a pause cannot be told apart, so then each sign starts the age anew.
    """
    d.sudden_age = min(d.sudden_age + 1, MANY_CYCLES)
    d.large_age = min(d.large_age + 1, MANY_CYCLES)
    if d.sudden_age >= d.bend.span:
        d.is_lasting = is_sudden and d.sudden_age == d.bend.span
    if not a.known or (is_sudden and (d.is_lasting or d.sudden_age >= d.bend.span)):
        d.sudden_age = 0
    if not a.known or (is_large and d.sudden_age < d.bend.span):
        d.large_age = d.sudden_age
