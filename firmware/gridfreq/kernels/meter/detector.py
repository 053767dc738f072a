"""The one detector of sudden changes, such as phase jumps, sags and steps in frequency.

It reads five signs each cycle, in radians or per unit. Each counts when far beyond its own scatter.

    change       in any phase's voltage, over two cycles so that it holds the whole of an edge
    bend         the angle's third difference, which a ramp in frequency does not have
    lead         of the two newest cycles over the median of five, which is less noisy than the bend
    innovation   the error of a linear prediction of the band-passed frequency, two cycles ahead
    jump         the lead of older cycles over the median about each: late, but a jump's true size
"""

from gridfreq.kernels.history import Earlier, median, push, remember
from gridfreq.kernels.maths import TWO_PI
from gridfreq.kernels.meter.angle import MANY_CYCLES, Angle
from gridfreq.kernels.meter.scatter import Scatter, deviation, learn
from gridfreq.kernels.subset import Floats, State, const

_EARLY_DEVIATIONS = const(4.5)  # Gaussian noise then all but never causes a hold.
_LATE_DEVIATIONS = const(3.5)  # Fewer suffice here, so that a tone hides no jump over 2.5 degrees.
_CERTAIN_LIMITS = const(2.0)  # Only a jump this many times its limit is left out of the means.
_LEAST_CHANGE_PU = const(0.003)  # A load that changes the voltage less hardly turns the angle.
_LEAST_BEND_RAD = const(0.003)  # The start of a 1 Hz/s ramp stays under these 0.17 degrees.
_LEAST_JUMP_RAD = const(0.018)  # A switched load stays under this one degree.
_LEAST_NOISE_SHARE = const(0.6)  # No sign's scatter is taken as under this share of the noise.
_LARGE_LEAD_HZ = const(0.3)  # Such a jump moves `precise` by 55 mHz, so it is not waited for.
_LARGE_CHANGE_PU = const(0.085)  # This lies between the largest load and the shallowest sag.
_QUIET_RAD = const(0.0005)  # With less noise in the angle, the bend shows any jump that matters.
_MOST_HIDING_RAD = const(0.0026)  # More noise, or scatter of the lead, could hide a harmful jump.
_MOST_INNOVATION_HZ = const(0.047)  # Class P's fastest swing gives 38 mHz.
_QUIET_SHARE = const(0.25)  # Noise under this share of a least sign does not restart its scatter.
_LATE_CYCLES = const(7)  # A jump shows in the innovation and the jump sign until it is this old.
_RIPPLE_RAD = const(2.5)  # Mistuned fits put this in the signs, times their relative mistuning.
_RIPPLE_DECAY = const(0.75)  # This share of that ripple is left in the signs a cycle later.
_NOISE_A_BEND = const(0.224)  # This is 1 / sqrt(20), as the bend's weights are 1, -3, 3 and -1.


class Detector(State):
    change: Scatter
    bend: Scatter
    lead: Scatter
    innovation: Scatter
    jump: Scatter
    passed_hz: float  # the band-passed frequency at the end of the last cycle
    rises_hz: Earlier  # its change over each of the last two cycles
    late_hz: Floats  # the lead of each cycle from an age of 2 on, over the median about it
    ripple_rad: float  # what mistuned fits may put in the signs
    fit_error_rad: float  # that ripple, and the angle's resolution
    noise_rad: float  # the standard deviation of one fit's angle
    is_blind: bool  # A short window may hold a jump that was not found.
    is_lasting: bool  # One sudden change has followed another without a pause.
    sudden_age: int  # cycles since the last sudden change
    large_age: int  # cycles since the last one that would spoil even a long window
    suspect: int  # a bit for each new cycle that may hold a jump, from the newest up
    spoilt: int  # a bit for each cycle that did hold one, or was bad


def detect(d: Detector, a: Angle, tuned_hz: float, passed_hz: float) -> None:
    """Take a cycle."""
    hz, late_hz, rad_per_hz = a.cycles_hz, d.late_hz, TWO_PI * a.cycle_s
    median_hz = median(hz[: min(max(a.known, 1), 5)])
    mistuning = abs(a.nominal_hz + median_hz - tuned_hz) / tuned_hz
    d.ripple_rad = max(_RIPPLE_DECAY * d.ripple_rad, _RIPPLE_RAD * mistuning + 1e-9)
    d.fit_error_rad = d.ripple_rad + a.resolution_rad
    d.spoilt = (d.spoilt << 1 | int(not a.is_good)) & 0b11111 if a.known else 0
    push(late_hz, hz[2] - median_hz)
    rise_hz, d.passed_hz = passed_hz - d.passed_hz, passed_hz
    # A tone can make the cycles alternate, which moves their median and not the sum of two.
    lead_hz = min(abs(hz[0] + hz[1] - 2.0 * median_hz), abs(hz[0] + hz[1] - hz[2] - hz[3]))
    bend_rad = abs(hz[0] - 2.0 * hz[1] + hz[2]) * rad_per_hz
    new_hz = abs(rise_hz + d.rises_hz.one - 2.0 * d.rises_hz.two)
    jump_rad = abs(late_hz[1] + late_hz[2] + 0.5 * (late_hz[0] + late_hz[3])) * rad_per_hz

    change = _test(d, d.change, a, 2, a.change_pu, _LEAST_CHANGE_PU, _EARLY_DEVIATIONS)
    bend = _test(d, d.bend, a, 3, bend_rad, _LEAST_BEND_RAD, _EARLY_DEVIATIONS)
    lead = _test(d, d.lead, a, 5, lead_hz * rad_per_hz, _LEAST_BEND_RAD, _EARLY_DEVIATIONS)
    new = _test(d, d.innovation, a, 8, new_hz * rad_per_hz, _LEAST_JUMP_RAD, _LATE_DEVIATIONS)
    jump = _test(d, d.jump, a, 8, jump_rad, _LEAST_JUMP_RAD, _LATE_DEVIATIONS)
    d.noise_rad = deviation(d.bend, a.power) * _NOISE_A_BEND

    # A ramp has a lead too, so that counts only beside a bend in this cycle or the last.
    has_bent = max(bend_rad, abs(hz[1] - 2.0 * hz[2] + hz[3]) * rad_per_hz) > _LEAST_BEND_RAD
    is_sudden = max(change, bend) > 1.0 or (lead > 1.0 and has_bent) or not a.is_good
    _note_ages(d, a, is_sudden, lead_hz > _LARGE_LEAD_HZ or a.change_pu > _LARGE_CHANGE_PU)
    new_hz = max(new_hz, abs(rise_hz - d.rises_hz.one))  # The second is the error one cycle ahead.
    is_astray = new_hz > _MOST_INNOVATION_HZ and a.known >= _LATE_CYCLES
    remember(d.rises_hz, rise_hz)
    d.is_blind = is_astray and d.sudden_age >= _LATE_CYCLES  # Until then it is a known change's.
    if d.noise_rad > _QUIET_RAD:
        d.is_blind = is_astray or max(d.noise_rad, deviation(d.lead, a.power)) > _MOST_HIDING_RAD
    if max(new, jump) > 1.0:
        d.large_age = min(d.large_age, _LATE_CYCLES)
    d.suspect = (d.suspect << 1 | (0b11 if lead > _CERTAIN_LIMITS else 0)) & 0b1111
    if jump > _CERTAIN_LIMITS:
        d.spoilt |= 0b11000  # These are the two cycles in the middle of `late_hz`.


def _test(
    d: Detector, usual: Scatter, a: Angle, cycles: int, sign: float, least: float, most: float
) -> float:
    """Learn from a sign made of so many `cycles`. Give it over its limit of `most` deviations."""
    usual.count, excess = usual.count if a.known >= cycles else 0, 0.0
    if usual.count and sign > least:
        # While the bend's scatter starts again, it may be that of the very jump under test.
        noise_rad = d.noise_rad if d.bend.count > 2 * d.bend.span else 0.0
        usual_size = max(deviation(usual, a.power), _LEAST_NOISE_SHARE * noise_rad)
        excess = sign / max(max(least, d.fit_error_rad), most * usual_size)
    if a.known >= cycles and not d.spoilt:
        learn(usual, sign, a.power, _QUIET_SHARE * least, sign > d.fit_error_rad)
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
