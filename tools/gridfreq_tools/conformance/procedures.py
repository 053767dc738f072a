"""The signals of each test, and what is measured on them."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from gridfreq_tools.conformance.rig import Case, Curve, Rig
from gridfreq_tools.signals import (
    AmplitudeModulation,
    Harmonic,
    Interharmonic,
    PhaseJump,
    PhaseModulation,
    Ramp,
    Sag,
    Swell,
)
from gridfreq_tools.signals.part import Array, Part

HIGHEST_ORDER = 50
STEP_POINTS_ON_WAVE = (0, 45, 90, 135)
STEP_SHIFTS_A_REPORT = 10
# Cycles scored before a step, whose effect shows in earlier time stamps, and after it.
_STEP_BEFORE, _STEP_AFTER = 10, 20

AMPLITUDE_STEPS = (
    partial(Swell, 1.1, duration_s=math.inf),
    partial(Sag, "A", 0.9, duration_s=math.inf),
)
PHASE_STEPS = (partial(PhaseJump, 10), partial(PhaseJump, -10))


def grid(low: float, high: float, step: float) -> list[float]:
    """Evenly spaced values that include both ends, at most `step` apart."""
    count = math.ceil(round((high - low) / step, 6)) + 1
    return [round(float(value), 6) for value in np.linspace(low, high, count)]


def steady(rig: Rig, spans_s: Mapping[float, float], *parts: Part) -> Curve:
    """`spans_s` gives the time scored at each offset from nominal."""
    cases = [
        rig.case(rig.nominal_hz + offset_hz, *parts, offset_hz=offset_hz, scored_s=scored_s)
        for offset_hz, scored_s in spans_s.items()
    ]
    return rig.worst_errors("frequency (Hz)", cases)


def harmonic_orders(rig: Rig, offset_hz: float = 0.0) -> range:
    """Those below half the sample rate. Higher ones are the anti-alias filter's to remove."""
    highest = math.ceil(rig.rate_hz / 2 / (rig.nominal_hz + offset_hz)) - 1
    return range(2, min(highest, HIGHEST_ORDER) + 1)


def harmonics(rig: Rig, level: float, offsets_hz: Iterable[float] = (0.0,)) -> Curve:
    rng = np.random.default_rng([rig.seed, 1])
    cases = [
        rig.case(order, Harmonic(order, level, int(rng.integers(360))), offset_hz=offset_hz)
        for offset_hz in offsets_hz
        for order in harmonic_orders(rig, offset_hz)
    ]
    return rig.worst_errors("order", cases)


def out_of_band(rig: Rig) -> Curve:
    """Tones from 10 Hz to twice nominal, more closely spaced near the edges of the pass band."""
    f0 = rig.nominal_hz
    below = [*grid(10, f0 / 2, 2.5), f0 / 2 - 1, f0 / 2 - 0.3]
    above = [*grid(1.5 * f0, 2 * f0, 2.5), 1.5 * f0 + 1, 1.5 * f0 + 0.3]
    cases = [
        rig.case(tone_hz, Interharmonic(tone_hz, 0.1), offset_hz=offset_hz)
        for offset_hz in (-f0 / 20, 0.0, f0 / 20)
        for tone_hz in below + above
    ]
    # These lock to the fundamental, so one run sees only one phase between the two.
    cases += [rig.case(hz, Interharmonic(hz, 0.1)) for hz in (f0 / 2, 1.5 * f0, 2 * f0)] * 8
    return rig.worst_errors("tone (Hz)", cases)


def modulation(
    rig: Rig, part: type[AmplitudeModulation | PhaseModulation], highest_hz: float
) -> Curve:
    cases = [
        rig.case(hz, part(0.1, hz), scored_s=max(1.0, 2 / hz))
        for hz in (0.1, *grid(0.2, highest_hz, 0.2))
    ]
    return rig.worst_errors("modulation (Hz)", cases)


def ramps(rig: Rig, span_hz: float, excluded_reports: int) -> Curve:
    """Both ways across the span at 1 Hz/s, each from several points on the wave."""
    margin_s = excluded_reports / rig.nominal_hz
    cases = []
    for hz_s in (-1, -1, -1, 1, 1, 1):
        ramp = Ramp(hz_s, start_s=rig.settle_s, duration_s=2 * span_hz)
        case = rig.case(hz_s, ramp, offset_hz=-hz_s * span_hz, scored_s=2 * span_hz)
        cases.append(case._replace(start_s=case.start_s + margin_s, end_s=case.end_s - margin_s))
    return rig.worst_errors("ramp (Hz/s)", cases)


def steps(
    rig: Rig, kinds: Iterable[Callable[..., Part]], limit_hz: float, limit_hz_s: float
) -> Curve:
    """Response times with hold off, for each step at each point on the wave.

    The step is repeated at instants spread over one report interval. The reports, placed by their
    time since their own step, then sample one response that much more finely.
    """
    cases, response_times_s = [], []
    for kind in kinds:
        for degrees in STEP_POINTS_ON_WAVE:
            runs = [_step(rig, kind, degrees, shift) for shift in range(STEP_SHIFTS_A_REPORT)]
            errors = [rig.errors(run, hold=False) for run in runs]
            since_s = np.concatenate(
                [
                    each.time_s - run.scenario.events_s[0]
                    for run, each in zip(runs, errors, strict=True)
                ]
            )
            _, errors_hz, errors_hz_s, _ = np.hstack(errors)
            cases.append(runs[0])
            response_times_s.append(
                (
                    response_time_s(since_s, errors_hz, limit_hz, rig.nominal_hz),
                    response_time_s(since_s, errors_hz_s, limit_hz_s, rig.nominal_hz),
                )
            )
    return Curve("point on wave (degrees)", cases, *np.array(response_times_s).T)


def response_time_s(since_s: Array, errors: Array, limit: float, report_rate_hz: float) -> float:
    """From the first error over the limit to the end of the last.

    It is infinite if a report has no value, or the error is over the limit in the first or the
    last two report intervals, where the response then has no known beginning or end.
    """
    outside_s = since_s[errors > limit]
    if not len(outside_s):
        return 0.0
    quiet_s = min(outside_s.min() - since_s.min(), since_s.max() - outside_s.max())
    if np.isinf(errors).any() or quiet_s < 2 / report_rate_hz:
        return math.inf
    return float(np.ptp(outside_s)) + 1 / (report_rate_hz * STEP_SHIFTS_A_REPORT)


def latency(rig: Rig) -> Curve:
    """The longest time from the instant a report describes to its issue, in report intervals."""
    cases = [rig.case(rig.nominal_hz + hz, offset_hz=hz) for hz in (-2, 0, 2)]
    reports = np.array([rig.errors(case).latency_s.max() * rig.nominal_hz for case in cases])
    return Curve("frequency (Hz)", cases, reports, reports)


def _step(rig: Rig, kind: Callable[..., Part], degrees: int, shift: int) -> Case:
    cycles = math.ceil(rig.settle_s * rig.nominal_hz) + _STEP_BEFORE + shift / STEP_SHIFTS_A_REPORT
    step_s = cycles / rig.nominal_hz
    case = rig.case(
        degrees,
        kind(start_s=step_s),
        degrees=degrees - 360 * shift // STEP_SHIFTS_A_REPORT,
        scored_s=step_s + _STEP_AFTER / rig.nominal_hz - rig.settle_s,
    )
    return case._replace(seed=case.seed + STEP_SHIFTS_A_REPORT * degrees + shift)
