"""A steered sample clock, UTC, and the grid's time deviation."""

from array import array
from datetime import datetime, timezone

import numpy as np
import pytest
from meter.mains import counted, wave

from gridfreq import Meter

RATE_HZ = 800
DAY = (datetime(2031, 12, 31) - datetime(1970, 1, 1)).days


class Running:
    def __init__(self, samples, **options):
        self.reports, self.events, self._counts = [], [], counted(samples, 0)
        self.meter = Meter(
            RATE_HZ,
            phases=1,
            on_report=lambda report: self.reports.append(report.copy()),
            on_event=lambda event: self.events.append(event.copy()),
            **options,
        )

    def feed(self, duration_s=1000):
        block, self._counts = np.split(self._counts, [round(duration_s * RATE_HZ)])
        self.meter.feed(array("H", block.tobytes()))

    def column(self, name):
        return np.array([getattr(report, name) for report in self.reports], dtype=float)


@pytest.mark.parametrize("method", ["quarter-cycle", "wlms3"])
def test_steering_from_the_start_corrects_every_frequency_at_once(method):
    run = Running(wave(50.2 / (1 + 80e-6), 10.5, RATE_HZ)[1], method=method)
    run.meter.steer(80_000)
    run.feed()
    for name in ("frequency_hz", "method_hz", "frequency_1s_hz", "frequency_10s_hz"):
        assert np.nanmean(run.column(name)[30:]) == pytest.approx(50.2, abs=5e-5), name


def test_later_steering_slews_with_no_hold_and_no_false_rocof():
    run = Running(wave(50, 16, RATE_HZ)[1], profile="precise")
    run.feed(2)
    run.meter.steer(100_000)
    run.feed()
    frequency_hz = run.column("frequency_hz")[20:]
    assert {report.status for report in run.reports[20:]} == {"ok"}
    assert abs(np.diff(frequency_hz)).max() * 50 < 0.001
    assert frequency_hz[-1] == pytest.approx(50.005, abs=2e-5)


def test_reports_and_events_carry_utc_across_a_new_year(engine):
    time_s, samples = wave(50, 2, RATE_HZ)
    run = Running(samples * np.where(abs(time_s - 1.2) < 0.2, 0.5, 1)[:, None], engine=engine)
    run.meter.steer(50_000)
    run.feed(0.5)
    run.meter.set_utc(DAY, 86_399, 250_000)
    run.feed()
    start_us = datetime(2031, 12, 31, 23, 59, 59, tzinfo=timezone.utc).timestamp() * 1e6 + 250_000
    assert [report.utc for report in run.reports[:24]] == [None] * 24
    assert len(run.events) == 2
    for record in run.reports[24:] + run.events:
        expected_us = start_us + 1e6 * (record.time_s - 0.5) / (1 + 50e-6)
        assert record.utc_us == pytest.approx(expected_us, abs=2, rel=0)
    assert run.reports[-1].utc.startswith("2032-01-01T00:00:00.7")


def test_utc_runs_on_through_a_long_gap():
    run = Running(wave(50, 1, RATE_HZ)[1])
    run.meter.set_utc(DAY, 0, 0)
    run.meter.skip(600 * RATE_HZ)
    run.feed()
    last = run.reports[-1]
    assert last.utc_us == pytest.approx((DAY * 86400 + last.time_s) * 1e6, abs=50, rel=0)


@pytest.mark.parametrize("profile", ["fast", "precise"])
def test_with_utc_the_ten_seconds_fall_on_its_marks(profile):
    run = Running(wave(lambda t: 49.5 + 0.02 * t, 35, RATE_HZ)[1], profile=profile)
    run.meter.set_utc(DAY, 7, 123_456)
    run.feed()
    values_hz = run.column("frequency_10s_hz")
    changes = np.flatnonzero(np.diff(np.nan_to_num(values_hz))) + 1
    marks_s = np.array([12.876544, 22.876544, 32.876544])
    assert run.column("time_s")[changes] == pytest.approx(marks_s, abs=0.03)
    assert values_hz[changes] == pytest.approx(49.5 + 0.02 * (marks_s - 5), abs=4e-5)


def test_a_step_in_utc_gives_no_interval_of_the_wrong_length():
    run = Running(wave(lambda t: 49.5 + 0.02 * t, 25, RATE_HZ)[1])
    run.meter.set_utc(DAY, 9, 0)
    run.feed(5)
    run.meter.set_utc(DAY, 17, 0)
    run.feed()
    values_hz = run.column("frequency_10s_hz")
    assert np.unique(values_hz[~np.isnan(values_hz)]) == pytest.approx([49.76], abs=1e-4)


@pytest.mark.parametrize("hz", [49.9, 50.25])
def test_time_deviation_is_a_mains_clocks_error(hz):
    run = Running(wave(hz, 60, RATE_HZ)[1])
    run.feed(30)
    run.meter.skip(RATE_HZ // 10)
    run.feed()
    assert run.reports[0].time_deviation_s is None
    last = run.reports[-1]
    assert last.time_deviation_s == pytest.approx((hz / 50 - 1) * last.time_s, abs=2e-5)


@pytest.mark.parametrize(
    "call", [("steer", 10**8), ("set_utc", -1, 0, 0), ("set_utc", DAY, 0, 10**6)]
)
def test_a_bad_correction_is_refused(call):
    with pytest.raises(ValueError, match="error_ppb|UTC"):
        getattr(Meter(RATE_HZ), call[0])(*call[1:])
