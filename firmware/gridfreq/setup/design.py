"""Turns a profile and a sample rate into the meter's filters and timing."""

from array import array
from collections import namedtuple
from math import cos, pi, sin

from gridfreq.checks import check_choice, check_number

LOWEST_HZ = 39.5  # The fits' basis must be as long as a cycle at the bottom of the meter's range.
_TAP_PEAK = 16383  # A tap times a difference of two samples must fit int32.

# What differs between the profiles, besides their filters.
Tuning = namedtuple(
    "Tuning",
    (
        "is_short",  # The window is so short that any sudden change spoils it.
        "least_band_share",  # Distorted mains at 70 Hz still has this share of power in the band.
        "noise_reports",  # The noise is measured over so many reports, or 9 to 16 windows.
        "pole",  # A high-pass with this pole stops real changes, and passes most of the noise.
        "high_pass_gain",  # This gain makes up for the noise that the high-pass stops.
        "white_cycles",  # White noise in the angle moves the estimate as if spread over so many.
    ),
)
_TUNINGS = {
    "fast": Tuning(True, 0.04, 64, 0.15, 0.85, 1.1),
    "precise": Tuning(False, 0.0025, 128, 0.65, 2.5, 7.7),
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
        self.tuning = _TUNINGS[profile]
        cycle_samples = rate_hz / nominal_hz
        self.tick_samples = int(cycle_samples / 4 + 0.4)
        self.tick_s = self.tick_samples / rate_hz
        self.report_ticks = round(cycle_samples / self.tick_samples)
        self.report_s = self.report_ticks * self.tick_s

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
