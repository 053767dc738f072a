"""Fills in the first state of the meter's stages."""

import sys
from math import ceil, pi, sin

from gridfreq import states
from gridfreq.checks import check_choice, check_number
from gridfreq.records import EVENTS, STATUSES
from gridfreq.setup.design import LOWEST_HZ, Design
from gridfreq.setup.protection import STAGES, resolve
from gridfreq.states import counts, floats, ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.meter.frontend import Front
    from gridfreq.kernels.meter.meter import Pipeline
    from gridfreq.kernels.meter.relay import Relay
    from gridfreq.setup.paper import Paper

_SLIDING_S = 60  # This is the time constant of IEC 61000-4-30's sliding reference.
_MEDIAN_CYCLES = 9  # A jump spoils two cycles, so this sees through two jumps together.
_ROCOF_SLOPES = 13  # A jump tilts two each way, so this sees through one and both edges of a sag.
_SIGN_CYCLES = 4  # One sudden change spoils each of the detector's signs for so many cycles.
_DETECTOR_MEMORY_CYCLES = 128  # So many cycles give each sign's scatter to a tenth.
_HIGH_PASS_ORDER = 4  # This is steep enough to part a swing at 2 Hz from noise at 5 Hz.


def pipeline(
    design: Design,
    paper: "Paper | None",
    bits: int,
    skew_s: float,
    volts_per_count: "Any",
    nominal_v: "float | None",
    hold: bool,
    protection: "str | dict[str, Any] | None",
) -> "Pipeline":
    """Check these arguments of `Meter`, and give a meter that has seen nothing."""
    check_number("bits", bits, 8, 16)
    check_number("skew_s", skew_s, 0, 0.5 / design.rate_hz if design.phases == 3 else 1)
    check_choice("hold", hold, (True, False))
    if nominal_v is not None:
        check_number("nominal_v", nominal_v, 1e-15, 1e15)
    gains = _gains(volts_per_count, design.phases)

    m: "Pipeline" = states.blank("Pipeline", phases=design.phases, stages=len(STAGES))
    _set_front_end(m.front, design, int(bits), skew_s, gains)
    _set_frequency(m, design)
    _set_voltage(m, design, max(gains) / 2 ** (16 - int(bits)), nominal_v or 0)
    _set_angle(m, design)
    _set_reporter(m, design, hold)
    _set_relay(m.relay, design, resolve(protection, design.nominal_hz))
    if paper:
        paper.set_referee(m.referee, hold)
    m.report_delay_samples = delay_samples = (paper or design).delay_samples
    # Reports fall at the ends of cycles, so that blocks of a cycle do not delay them. None
    # describes a time before the start.
    cycles = int(delay_samples // (design.report_ticks * design.tick_samples) + 1)
    m.ticks_to_report, m.pauses = design.report_ticks * cycles, sys.platform == "esp32"
    return m


def _gains(volts_per_count: "Any", phases: int) -> "list[float]":
    many = isinstance(volts_per_count, (list, tuple))
    gains = list(volts_per_count) if many else [volts_per_count] * phases
    if len(gains) != phases:
        raise ValueError("volts_per_count must be one number, or one for each phase")
    for gain in gains:
        check_number("volts_per_count", gain, 1e-15, 1e15)
    if max(gains) > 4 * min(gains):
        raise ValueError("volts_per_count must not differ between phases by more than 4 times")
    return gains


def _set_front_end(
    front: "Front", design: Design, bits: int, skew_s: float, gains: "list[float]"
) -> None:
    front.bits, front.tick_samples = bits, design.tick_samples
    front.taps, front.tap_shift = design.taps, design.tap_shift
    turn = 2 * pi * design.nominal_hz / design.rate_hz
    for phase, (channel, gain) in enumerate(zip(front.phases, gains)):
        # Interpolation between two samples that is exact for a sinusoid at nominal.
        late = turn * phase * skew_s * design.rate_hz
        scale = (1 << 14) * gain / max(gains) / sin(turn)
        channel.now, channel.before = round(scale * sin(turn - late)), round(scale * sin(late))
        channel.end = design.tick_samples * (2 * len(design.taps) // design.tick_samples + 2)
        channel.history = counts(2 * channel.end)


def _set_frequency(m: "Pipeline", design: Design) -> None:
    method = m.method
    method.tick_rate_hz, method.power_scale = 1 / design.tick_s, design.band_gain**-2
    method.weights, method.offsets_hz = design.weights, floats(len(design.weights) + 2)
    method.squares = floats(len(design.weights) + 2)


def _set_voltage(m: "Pipeline", design: Design, volts_per_count: float, nominal_v: float) -> None:
    v, longest = m.voltage, ceil(design.rate_hz / LOWEST_HZ)
    v.rate_hz, v.volts_per_count, v.tuned_hz = design.rate_hz, volts_per_count, design.nominal_hz
    v.cosines, v.sines = ints(longest), ints(longest)
    v.tick.samples = design.tick_samples
    m.sags.levels.declared_rms = nominal_v / volts_per_count
    m.sags.levels.sliding_half_cycles = round(_SLIDING_S / (2 * design.tick_s))


def _set_angle(m: "Pipeline", design: Design) -> None:
    angle, detector = m.angle, m.detector
    angle.nominal_hz, angle.cycle_s = design.nominal_hz, design.report_s
    angle.cycle_samples = design.report_ticks * design.tick_samples
    angle.cycles_hz, m.timebase.rate_hz = floats(_MEDIAN_CYCLES), design.rate_hz
    for sign in ("change", "bend", "lead", "innovation", "jump"):
        scatter = getattr(detector, sign)
        scatter.span, scatter.memory = _SIGN_CYCLES, _DETECTOR_MEMORY_CYCLES
    detector.late_hz = floats(_SIGN_CYCLES)
    # It holds the report's delay, a second of a clock that is 2% fast, and the means at its ends.
    cycles = ceil((1.02 + design.delay_samples / design.rate_hz) / design.report_s) + 3
    m.intervals.sums_hz = floats(cycles)


def _set_reporter(m: "Pipeline", design: Design, hold: bool) -> None:
    reporter, noise, tuning = m.reporter, m.reporter.uncertainty, design.tuning
    m.waveform.window_samples = design.window_ticks * design.tick_samples
    # The window's spare tick need not be waited for.
    reporter.window_cycles = ceil((design.window_ticks - 1) / design.report_ticks)
    # A hold must outlast both edges of a sag that is shorter than the window.
    reporter.hold_reports = 2 * design.window_ticks // design.report_ticks + 2
    m.holds, m.least_band_share = bool(hold), tuning.least_band_share
    reporter.is_short = tuning.is_short
    noise.white_hz_per_rad = design.nominal_hz / (2 * pi * tuning.white_cycles)
    noise.pole, noise.high_pass_gain = tuning.pole, tuning.high_pass_gain
    noise.trends_hz, noise.lag_s = floats(_HIGH_PASS_ORDER), design.report_s / tuning.pole
    for scatter in (noise.frequency, noise.amplitude):
        scatter.span, scatter.memory = reporter.window_cycles, tuning.noise_reports
    m.delay_samples = design.delay_samples
    m.report_ticks, m.reading.status = design.report_ticks, STATUSES.index("settling")


def _set_relay(relay: "Relay", design: Design, settings: "dict[str, float]") -> None:
    relay.cycle_s, relay.slopes_hz_s = design.report_s, floats(_ROCOF_SLOPES)
    for stage, (name, limit_key, delay_key) in zip(relay.stages, STAGES):
        stage.name, stage.limit = EVENTS.index(name), settings[limit_key]
        stage.delay = ceil(settings[delay_key] / design.report_s - 0.1)
