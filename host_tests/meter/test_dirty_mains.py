"""There is a reading on any live mains, and none without one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from meter.mains import DIRT, LEVEL, column, noise, read, switched, wave

from support import edited_kernel

PROFILES = ("fast", "precise")


def assert_one_second(readings, hz, within_hz, after_s=1.2):
    values_hz = column(readings, "frequency_1s_hz")
    assert np.isfinite(values_hz[readings.time_s > after_s]).all()
    assert np.nanmax(np.abs(values_hz - hz)) <= within_hz


@pytest.mark.parametrize("hz", [40.3, 49.87, 59.7, 69.1])
@pytest.mark.parametrize("dirt", DIRT)
def test_the_long_values_are_within_10_mhz_whatever_the_status(dirt, hz):
    for profile, phases in (("fast", 1), ("precise", 3)):
        readings = read(DIRT[dirt](*wave(hz, 10.6, phases=phases)), profile=profile)
        assert_one_second(readings, hz, 0.01)
        assert readings.reports[-1].frequency_10s_hz == pytest.approx(hz, abs=0.002)
        assert not (np.abs(readings.frequency_hz - hz) > 0.05).any()


@given(st.sampled_from((50, 60)), st.floats(16, 256), st.floats(40, 70), st.integers(0, 99))
def test_a_clean_second_is_within_a_tenth_of_a_millihertz(nominal_hz, cycle, hz, seed):
    rate_hz = cycle * nominal_hz
    readings = read(wave(hz, 1.6, rate_hz, seed=seed)[1], rate_hz, 0, nominal_hz=nominal_hz)
    assert_one_second(readings, hz, 1e-4, after_s=1.3)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_second_ends_at_the_reports_own_time(profile):
    readings = read(wave(lambda t: 49 + 0.5 * t, 3)[1], noise_counts=0, profile=profile)
    assert_one_second(readings, 49 + 0.5 * (readings.time_s - 0.5), 5e-4)


@pytest.mark.parametrize("degrees", [3, -10, 45, -90, 180])
def test_a_phase_jump_is_left_out(degrees):
    for seed, (dirt, within_hz) in enumerate([(None, 2e-4), (None, 2e-4), ("spikes", 0.002)]):
        jump = lambda t, at_s=1.5 + 0.007 * seed: degrees * (t > at_s)  # noqa: E731
        time_s, samples = wave(50.04, 3, seed=seed, jump_degrees=jump)
        samples = DIRT[dirt](time_s, samples) if dirt else samples
        assert_one_second(read(samples, noise_counts=0), 50.04, within_hz)


def test_a_step_in_frequency_is_not_left_out():
    readings = read(wave(lambda t: 50 + (t > 1.5), 3)[1], noise_counts=0)
    settled = abs(readings.time_s - 1.55) > 0.1  # While it is in doubt, the old one stands in.
    expected_hz = 50 + np.clip(readings.time_s - 1.5, 0, 1)
    errors_hz = (column(readings, "frequency_1s_hz") - expected_hz)[settled]
    assert np.nanmax(abs(errors_hz[abs(readings.time_s[settled] - 2.5) > 0.03])) < 0.002


@pytest.mark.parametrize("nominal_hz", [50, 60])
def test_without_a_fundamental_there_is_no_value_and_no_event(nominal_hz):
    rate_hz = 64 * nominal_hz
    shape = (12 * rate_hz, 1)
    tones = [wave(hz, 12, rate_hz)[1] for hz in (16.7, 100, 120, 150, 180)]
    noises = [0.2 * noise(shape, band, rate_hz) for band in (None, 100, (20, 80))]
    for samples in (
        np.zeros(shape),
        np.ones(shape),
        abs(wave(50, 12, rate_hz)[1]),
        *tones,
        *noises,
    ):
        readings = read(samples, rate_hz, nominal_hz=nominal_hz)
        for name in ("frequency_hz", "frequency_1s_hz", "frequency_10s_hz"):
            assert np.isnan(column(readings, name)).all()
        assert not readings.events


def test_the_values_go_with_the_mains():
    time_s, samples = wave(50, 11)
    last = read(samples * (time_s < 10.8)[:, None]).reports[-1]
    assert (last.frequency_1s_hz, last.frequency_10s_hz, last.method_hz) == (None, None, None)


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("switching_hz", [0.5, 2, 5, 7, 12.5, 16.6, 20, 25])
def test_a_change_of_amplitude_leaves_a_value(switching_hz, phases):
    time_s, samples = wave(50.03, 8, phases=phases)
    fast, precise = (read(samples * switched(time_s, switching_hz), profile=p) for p in PROFILES)
    assert np.isfinite(fast.frequency_hz[fast.time_s > 0.5]).mean() >= 0.99
    assert (precise.status[precise.time_s > 0.5] == "ok").mean() >= 0.95
    assert np.nanmax(abs(fast.frequency_hz - 50.03)) < 0.05
    assert np.nanmax(abs(precise.frequency_hz - 50.03)) < 0.01
    assert not fast.events


def test_fast_is_ok_under_flicker():
    assert (read(DIRT["flicker"](*wave(50.03, 20))).status == "ok").mean() >= 0.9


@pytest.mark.parametrize("profile", PROFILES)
def test_a_jump_under_flicker_is_still_held(profile):
    for seed, degrees in enumerate((4, -7, 12, -30)):
        jump = lambda t, degrees=degrees: degrees * (t > 2.003)  # noqa: E731
        readings = read(
            DIRT["flicker"](*wave(50, 3, seed=seed, jump_degrees=jump)), profile=profile
        )
        assert np.nanmax(abs(readings.frequency_hz - 50)) < 0.05


@pytest.mark.parametrize("rail", [-1, 1])
def test_a_pin_at_a_rail_is_a_lost_phase(rail, engine):
    time_s, samples = wave(50.2, 0.6, 800, 3)
    samples[time_s > 0.2, 1] = rail / LEVEL  # Noise lifts it off the rail half of the time.
    last = read(samples, 800, engine=engine).reports[-1]
    assert (last.status, last.lost_phases) == ("ok", "b")
    assert last.frequency_hz == pytest.approx(50.2, abs=0.02)


def test_a_clipped_window_still_says_so():
    for dirt in ("overdrive", "no bias"):
        assert set(read(DIRT[dirt](*wave(50, 1, phases=3))).status) == {"clipped"}


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("smoothing", [[1], [0.25, 0.5, 0.25]])
def test_a_comparators_edges_are_not_taken_for_exact(profile, smoothing):
    square = np.convolve(np.sign(wave(49.93, 3, 8000)[1][:, 0]), smoothing, "same")
    readings = read(square[:, None], 8000, 0, profile=profile)
    assert not (abs(readings.frequency_hz - 49.93) > 0.05).any()
    assert_one_second(readings, 49.93, 0.005)


def test_a_published_methods_own_estimate_shows_while_it_is_unlocked():
    readings = read(wave(50.1, 1, phases=3)[1] * (1, 0.7, 0.4), method="clms", noise_counts=0)
    late = readings.time_s > 0.5
    assert set(readings.status[late]) == {"unlocked"}
    assert column(readings, "referee_hz")[late] == pytest.approx(50.1, abs=0.002)
    assert (abs(column(readings, "method_hz")[late] - 50.1) > 0.5).all()


@pytest.mark.parametrize(
    "flip",
    [
        ("angle", "frequency_hz - a.nominal_hz", "frequency_hz + a.nominal_hz"),
        ("detector", "jump > _CERTAIN_LIMITS", "-jump > _CERTAIN_LIMITS"),
        ("history", "age - float(whole)", "age + float(whole)"),
        ("intervals", "end_cycles) - summed", "end_cycles) + summed"),
    ],
    ids=lambda flip: flip[0],
)
def test_a_flipped_sign_is_caught(flip, tmp_path):
    samples = wave(49.91, 1.6, 400, jump_degrees=lambda t: 20 * (t > 0.9))[1]
    assert_one_second(read(samples, 400, 0, engine="portable"), 49.91, 1e-3)
    with edited_kernel(tmp_path, *flip), pytest.raises(AssertionError):
        assert_one_second(read(samples, 400, 0, engine="portable"), 49.91, 1e-3)
