"""Turns a profile and a sample rate into the meter's filters and timing."""

from array import array
from collections import namedtuple
from math import cos, pi, sin

from gridfreq.checks import check_choice, check_number

LOWEST_HZ = 39.5
_TAP_PEAK = 16383

# How far each profile trusts its estimates. The kernels' states of the same names say more.
Trust = namedtuple(
    "Trust",
    (
        "least_band_share",
        "allowance",  # the guard's floor, ceiling and growth
        "patience",
        "tolerance_hz",
        "noise_reports",  # that share their noise, and that it is measured over
        "cycles_a_residual",  # the deviation in white noise on one phase, over nominal
        "pull_a_residual",
        "jump_cycles",  # over which a phase jump is spread
    ),
)
_TRUST = {
    "fast": Trust(0.04, (0.006, 0.021, 1.1), 12, 0.02, (4, 64), 0.038, 0.11, 1.2),
    "precise": Trust(0.0025, (0.025, 0.68, 1.5), 0, 0.015, (8, 128), 0.0045, 0.06, 5.5),
}


class Design:
    """The meter works a tick at a time: the whole number of samples nearest a quarter cycle."""

    def __init__(self, rate_hz: float, nominal_hz: float, phases: int, profile: str) -> None:
        check_choice("nominal_hz", nominal_hz, (50, 60))
        check_choice("phases", phases, (1, 3))
        check_choice("profile", profile, ("fast", "precise"))
        # A little past 8 and 512 samples a cycle, to leave room for a clock's error.
        check_number("rate_hz", rate_hz, 7.9 * nominal_hz, 515 * nominal_hz)
        self.rate_hz, self.nominal_hz, self.phases = rate_hz, nominal_hz, int(phases)
        self.trust = _TRUST[profile]
        cycle_samples = rate_hz / nominal_hz
        self.tick_samples = int(cycle_samples / 4 + 0.4)
        self.tick_s = self.tick_samples / rate_hz
        self.report_ticks = round(cycle_samples / self.tick_samples)
        self.report_s = self.report_ticks * self.tick_s
        self.step_s = 4 * self.tick_s  # of the counter

        if profile == "fast":
            # A triangle of two cycles has a double zero at every harmonic.
            half = round(cycle_samples)
            taper = [1 - i / cycle_samples for i in range(1, half)]
            weights = [1.0, 0.0, 1.0]
        else:
            # Hann over four cycles has zeros 25 Hz from 50, where out-of-band tones begin.
            half = round(2 * cycle_samples)
            taper = [cos(pi / 4 * i / cycle_samples) ** 2 for i in range(1, half)]
            span = int(9 * cycle_samples / self.tick_samples + 0.1)
            weights = [sin(pi * i / span) ** 1.5 for i in range(1, span)]

        sines = [sin(2 * pi * i / cycle_samples) for i in range(1, half)]
        self.taps = array("i", [round(_TAP_PEAK * w * s) for w, s in zip(taper, sines)])
        self.tap_shift, tap_total = 0, sum(map(abs, self.taps))
        while tap_total >> self.tap_shift > _TAP_PEAK:
            self.tap_shift += 1
        self.band_gain = 2 * sum(t * s for t, s in zip(self.taps, sines)) / (1 << self.tap_shift)
        weight_total = sum(weights)
        self.weights = array("f", [w / weight_total for w in weights])

        # Counted from the clock, which is one ahead of the newest sample's index.
        self.band_delay_samples = half
        self.delay_samples = half + (len(weights) + 3) / 2 * self.tick_samples
        # The band-pass, the relation and its sums, the weights, ROCOF, and a tick to spare.
        self.window_ticks = -(-2 * half // self.tick_samples) + 4 + len(weights) - 1 + 2 + 1
