"""Rates, resampling and time stamps: no bias in frequency, and no shift in time."""

import numpy as np
import pytest
from recordings.waves import HZ, clock, table, wave

from gridfreq_tools.recordings import open_recording

RATES_HZ = [400, 441, 1000, 3200, 5000, 6401, 10_000, 44_100, 192_000, 1_000_000]


@pytest.mark.parametrize("nominal_hz", [50, 60])
@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_ramp_is_followed_at_any_rate(estimate, write_wav, rate_hz, nominal_hz):
    times_s = clock(0.35, rate_hz)
    # At 5 Hz/s, a millihertz is 0.2 ms.
    values = wave(nominal_hz * times_s + 2.5 * times_s**2, hz=1, peak=0.5)
    result = estimate(write_wav(values, rate_hz))
    reported_s = result.column("time_s")
    result.reads(nominal_hz + 5 * reported_s, within_hz=0.003)
    assert abs(np.mean(result.column("frequency_hz") - nominal_hz - 5 * reported_s)) < 0.001
    assert np.diff(reported_s) == pytest.approx(1 / nominal_hz, rel=1e-3)
    assert f"nominal {nominal_hz} Hz detected" in result.err


@pytest.mark.parametrize("rate_hz", [441, 44_100])
def test_resampling_keeps_even_the_first_and_last_samples(write_wav, rate_hz):
    recording = open_recording(write_wav(wave(clock(3, rate_hz), peak=0.5), rate_hz))
    values = np.concatenate(list(recording.per_unit()))
    wanted = wave(np.arange(len(values)) / recording.rate_hz, peak=1)
    assert len(values) / recording.rate_hz == pytest.approx(3, abs=1 / 400)
    assert values == pytest.approx(wanted, abs=0.01 if rate_hz < 1000 else 0.001)


def test_samples_pass_untouched_where_the_meter_takes_their_rate(write_wav):
    values = np.round(wave(clock(), peak=20000)).astype(np.int16)
    (counts,) = open_recording(write_wav(values, 1600, "PCM_16")).counts()
    assert (np.ptp(counts.astype(int) - values, axis=0) <= 1).all()


def test_a_tone_that_would_alias_onto_the_mains_does_not(estimate, write_wav):
    times_s = clock(0.4, 96_000)
    values = wave(times_s, phases=1, peak=0.5) + wave(times_s, 6400 - 45, phases=1, peak=0.1)
    estimate(write_wav(values, 96_000)).reads()


@pytest.mark.parametrize(
    ("rate_hz", "start_s", "time_format"),
    [
        (3200, 0, "{:.3f}"),
        (3200, 0.0123, "{:.2f}"),
        (3200, 0, "{:.4f}"),
        (800, 0, "{:.3f}"),
        (669, 0, "{:.3f}"),
        (960, 0, "{:.3f}"),
        (1024, 0, "{:.3f}"),
        (3840, 0, "{:.6f}"),
        (5000, 8.5, "{:.4g}"),
        (3200, -1.5, "{:.2e}"),
    ],
)
def test_rounded_times_still_give_the_rate(estimate, write, rate_hz, start_s, time_format):
    times_s = clock(3, rate_hz)
    content = table(times_s + start_s, wave(times_s, phases=1), "time,v", time_format)
    estimate(write(content)).reads(within_hz=0.002, share=0.98)


@pytest.mark.parametrize(
    ("rate_hz", "lost", "time_format"),
    [
        (1600, 1, "{:.6f}"),
        (1000, 1, "{:.3f}"),
        (1600, 333, "{:.6f}"),
        (3200, 77, "{:.3f}"),
        (3840, 5, "{:.2f}"),
    ],
)
def test_lost_rows_are_a_gap(estimate, write, rate_hz, lost, time_format):
    times_s = np.delete(clock(2, rate_hz), slice(rate_hz, rate_hz + lost))
    result = estimate(write(table(times_s, wave(times_s), time_format=time_format)))
    result.reads(within_hz=0.003, share=0.9)
    assert "gap" in result.statuses and "gaps in the time stamps: 1," in result.err
    assert result.column("time_s").max() == pytest.approx(1.95, abs=0.02)


def test_coarse_stamps_give_a_round_rate_and_a_warning(estimate, write):
    times_s = clock(0.3, 800)
    result = estimate(write(table(times_s, wave(times_s), time_format="{:.2f}"))).reads()
    assert "coarse" in result.err


def test_a_repeated_row_or_a_clock_step_does_not_bend_the_rate(estimate, write):
    times_s = clock(1)
    doubled_s = np.insert(times_s, 700, times_s[700])
    estimate(write(table(doubled_s, wave(doubled_s)))).reads()
    estimate(write(table(times_s + 1.7e-4 * (times_s > 0.5), wave(times_s)))).reads()


@pytest.mark.parametrize("really", [True, False], ids=["uneven sampling", "rough stamps"])
def test_jitter(estimate, write, really):
    times_s = clock(2)
    stamps_s = times_s + np.random.default_rng(2).uniform(0, 2e-4, len(times_s))
    result = estimate(write(table(stamps_s, wave(stamps_s if really else times_s))))
    assert ("uneven" in result.reads(share=0.97).err) == really


def test_a_simulators_variable_step(estimate, write):
    times_s = np.cumsum(10 ** np.random.default_rng(3).uniform(-6, -3.3, 6000))
    estimate(write(table(times_s, wave(times_s)))).reads(within_hz=0.002)


def test_a_clock_that_tracks_the_grid(estimate, write):
    times_s = np.cumsum(1 / np.linspace(795, 805, 1600))
    estimate(write(table(times_s, wave(times_s), time_format="{:.6f}"))).reads(within_hz=0.003)


def test_the_given_rate_overrides_the_stamps(estimate, write):
    estimate(write(table(clock(), wave(clock()))), "--rate", 1616).reads(HZ * 1.01)
