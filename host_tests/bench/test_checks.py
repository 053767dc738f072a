import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq_tools.bench import checks
from gridfreq_tools.bench.generator import Wave
from gridfreq_tools.bench.trace import Trace

LIMITS = checks.Limits(0.005, 0.4, 0.01, 0.4)
SINE = Wave(50, 2, 1.65)
SWEEP = Wave(47, 2, 1.65, stop_hz=53, sweep_s=6)
TIME_S = np.arange(0, checks.watch_s(SWEEP, 0), 0.02)


def sweeping(ago_s, slope_hz_s=1.0):
    """A perfect meter, but for nonsense in the 0.3 s after each return."""
    into_s = (TIME_S + ago_s) % 6
    frequency_hz = np.where(into_s < 0.3, 53 - 20 * into_s, 50 + slope_hz_s * (into_s - 3))
    ones = np.ones_like(TIME_S)
    return Trace(TIME_S, np.full(len(TIME_S), "ok"), frequency_hz, ones, np.ones((len(ones), 3)))


@given(st.floats(0, 6))
def test_a_sweep_is_found_wherever_it_began(ago_s):
    outcome = checks.judge_ramp(SWEEP, sweeping(ago_s), LIMITS)
    assert outcome.failures == []
    assert outcome.worst_hz < 1e-6
    assert np.ptp(outcome.true_hz) > 3.95


@given(st.floats(0, 6), st.sampled_from([0.0, 0.99, 1.01, -1.0]))
def test_the_fit_does_not_hide_a_wrong_slope(ago_s, slope_hz_s):
    assert checks.judge_ramp(SWEEP, sweeping(ago_s, slope_hz_s), LIMITS).failures


@pytest.mark.parametrize(
    ("fault", "failure"),
    [
        ({}, None),
        ({"frequency_hz": 50.0051}, "frequency error over 5 mHz"),
        ({"rocof_hz_s": -0.5}, "ROCOF error over 0.4 Hz/s"),
        ({"status": "hold"}, "1 of 100 reports hold"),
        (None, "1 of 100 reports missing"),
    ],
)
def test_one_bad_report_fails_a_step(report, fault, failure):
    reports = [report(0.02 * n) for n in range(100)]
    reports[40:41] = [] if fault is None else [report(0.8, **fault)]
    outcome = checks.judge_steady(SINE, Trace.of(reports), 2, LIMITS, None)
    assert outcome.failures == ([failure] if failure else [])


def test_a_voltage_out_of_proportion_fails(report):
    trace = Trace.of([report(0.02 * n) for n in range(100)])
    first = checks.judge_steady(SINE, trace, 2, LIMITS, None)
    outcome = checks.judge_steady(Wave(50, 1.6, 1.65), trace, 2, LIMITS, first)
    assert outcome.failures == ["voltage +25.0% out of proportion"]
