import csv
import io
import math
from dataclasses import dataclass

import numpy as np
import pytest

from gridfreq_tools.compare import Candidate, Trace
from gridfreq_tools.conformance import procedures
from gridfreq_tools.conformance.rig import Rig
from gridfreq_tools.conformance.standard import CLASSES, class_tests


@dataclass(frozen=True)
class Oracle(Candidate):
    """A stand-in for the meter that reports the truth, but for the faults it is given."""

    delay_s: float = 0.03
    lag_s: float = 0.0
    upset_s: float = 0.0
    blank: bool = False
    drop: bool = False

    def run(self, signal):
        time_s = np.arange(0.0013, signal.scenario.duration_s - self.delay_s, 0.02)
        time_s = np.delete(time_s, [60] if self.drop else [])
        hz, hz_s = signal.truth_at(time_s - self.lag_s)
        for event_s in signal.scenario.events_s:
            hz += np.abs(time_s - event_s) < self.upset_s / 2
        if self.blank:
            hz[60] = math.nan
        return Trace(time_s, time_s + self.delay_s, hz, hz_s, time_s < 0)


def first_result(test, **faults):
    return class_tests(Rig(Oracle(**faults), phases=1, samples_a_cycle=8), CLASSES["P"])[test]()[0]


def results(gridfreq_cli, *args):
    run = gridfreq_cli("conformance", "--csv", *args)
    return run, list(csv.DictReader(io.StringIO(run.out)))


@pytest.mark.parametrize(
    ("args", "limits"),
    [
        ("--nominal 50 --trials 100", 48),
        ("--nominal 60", 41),
        ("--nominal 50 --phases 1", 30),
        ("--nominal 60 --phases 1", 30),
    ],
)
def test_both_profiles_meet_every_limit(gridfreq_cli, args, limits):
    run, rows = results(gridfreq_cli, *args.split())
    assert [row for row in rows if row["verdict"] != "pass"] == []
    assert (run.code, len(rows)) == (0, limits)


def test_a_poor_method_fails_and_the_command_given_shows_why(gridfreq_cli, tmp_path):
    tests = ("--targets", "--test", "amplitude-modulation", "--test", "unbalanced")
    plot = tmp_path / "poor.png"
    run, rows = results(gridfreq_cli, "--method", "clms", "--class", "P", *tests, "--plot", plot)
    assert (run.code, rows[0]["verdict"], rows[-1]["verdict"]) == (1, "FAIL", "FAIL")
    assert plot.stat().st_size > 3000
    command = run.err.splitlines()[-1].split()
    assert command[:2] == ["gridfreq", "compare"]
    (replay,) = csv.DictReader(io.StringIO(gridfreq_cli(*command[1:], "--csv").out))
    assert float(replay["missing"]) > 0 or float(replay["worst_hz"]) > 0.0015


def test_the_fast_profile_fails_class_m_out_of_band(gridfreq_cli):
    run = gridfreq_cli("conformance", "--profile", "fast", "--class", "M", "--test", "out-of-band")
    assert run.code == 1
    assert "FAIL" in run.out and "harmonic orders 2 to 31" in run.out


def test_a_clock_error_shows_in_full(gridfreq_cli):
    args = ("--profile", "precise", "--test", "off-nominal", "--adc", "clock_ppm=100")
    run, rows = results(gridfreq_cli, *args)
    assert run.code == 1
    assert float(rows[0]["measured"]) == pytest.approx(5.5, abs=0.15)


@pytest.mark.parametrize("name", CLASSES)
def test_the_truth_itself_scores_no_error(name):
    tests = class_tests(Rig(Oracle(delay_s=0), phases=1, samples_a_cycle=8), CLASSES[name])
    assert {result.measured for test in tests.values() for result in test()} == {0}


@pytest.mark.parametrize("fault", ["blank", "drop"])
@pytest.mark.parametrize("test", ["off-nominal", "ramp", "phase-step"])
def test_one_missing_report_fails(test, fault):
    result = first_result(test, **{fault: True})
    assert result.measured == math.inf and not result.passed


def test_a_wrong_time_stamp_shows_on_the_ramp():
    result = first_result("ramp", lag_s=0.011)
    assert result.measured == pytest.approx(11) and not result.passed


@pytest.mark.parametrize(("upset_ms", "passed"), [(7, True), (87, True), (93, False)])
def test_a_response_is_timed_to_a_tenth_of_a_report(upset_ms, passed):
    result = first_result("amplitude-step", upset_s=upset_ms / 1e3)
    assert (result.measured, result.passed) == (pytest.approx(upset_ms, abs=2), passed)


def test_a_response_that_never_ends_has_no_figure():
    assert first_result("phase-step", upset_s=5).measured == math.inf


@pytest.mark.parametrize(("delay_s", "passed"), [(0.04, True), (0.041, False)])
def test_latency_runs_from_the_instant_described_to_the_issue(delay_s, passed):
    result = first_result("latency", delay_s=delay_s)
    assert (result.measured, result.passed) == (pytest.approx(delay_s * 50), passed)


def test_steps_run_with_hold_off_at_the_stated_point_on_the_wave():
    seen = set()

    class Spy(Oracle):
        def run(self, signal):
            before = signal.scenario.voltages(signal.scenario.events_s[0] - 1e-9)[0, 0]
            seen.add((self.params["hold"], round(math.degrees(math.acos(before)))))
            return super().run(signal)

    class_tests(Rig(Spy(), samples_a_cycle=8), CLASSES["P"])["phase-step"]()
    assert seen == {(False, degrees) for degrees in procedures.STEP_POINTS_ON_WAVE}


def test_every_signal_of_a_test_gets_its_own_noise():
    cases = first_result("off-nominal").cases
    assert len({case.seed for case in cases}) == len(cases) == 41


@pytest.mark.parametrize(("samples_a_cycle", "highest"), [(8, 3), (64, 31), (65, 32), (256, 50)])
def test_harmonics_stop_below_half_the_rate(samples_a_cycle, highest):
    assert procedures.harmonic_orders(Rig(samples_a_cycle=samples_a_cycle))[-1] == highest


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("--method lms", "aclms"),
        ("--method raw-clms", "raw"),
        ("--test rampp", "off-nominal"),
        ("--rate 100 --test harmonic", "rate"),
        ("--rate 1e7", "rate"),
        ("--settle 1e6", "settle"),
        ("--set self=1", "not a setting"),
        ("--set profile=slow", "profile"),
        ("--plot absent/a.png", "no folder"),
    ],
)
def test_bad_input_is_refused_with_the_cause(gridfreq_cli, args, message):
    run = gridfreq_cli("conformance", *args.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err
