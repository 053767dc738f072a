"""`uncertainty_hz` holds 99 errors in 100, is not much too large, and decides what is ok."""

import numpy as np
import pytest
from meter.mains import DIRT, column, noise, read, wave

from support import edited_kernel

HZ = 50.07
NOISES = {
    "white": lambda shape: 5e-3 * noise(shape),
    "faint": lambda shape: 3e-4 * noise(shape),
    "rumble": lambda shape: 1e-3 * noise(shape, 80),
    "narrow": lambda shape: 1e-3 * noise(shape, (44, 56)),
    "impulses": lambda shape: 2e-3 * noise(shape) * np.where(noise(shape, seed=3) > 2.7, 15, 1),
    "tone": lambda shape: 5e-4 * wave(57, shape[0] / 3200, phases=shape[1])[1],
}


def assert_honest(readings):
    ok = readings.status == "ok"
    errors_hz, bounds_hz = (
        abs(readings.frequency_hz - HZ)[ok],
        column(readings, "uncertainty_hz")[ok],
    )
    assert ok.mean() > 0.9
    assert (errors_hz <= bounds_hz).mean() >= 0.99
    assert np.median(bounds_hz) <= 3 * np.quantile(errors_hz, 0.99)


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("profile", ["fast", "precise"])
@pytest.mark.parametrize("kind", NOISES)
def test_it_fits_any_noise(kind, profile, phases):
    samples = wave(HZ, 30, phases=phases)[1]
    assert_honest(read(samples + NOISES[kind](samples.shape), noise_counts=0, profile=profile))


@pytest.mark.parametrize("method", ["wlms3", "zero-crossing", "ekf"])
def test_it_fits_a_published_method(method):
    assert_honest(read(wave(HZ, 20)[1], method=method))


@pytest.mark.parametrize("profile", ["fast", "precise"])
def test_neither_flicker_nor_a_real_swing_is_taken_for_noise(profile):
    assert_honest(read(DIRT["flicker"](*wave(HZ, 20)), profile=profile))
    swinging = read(wave(lambda t: 50 + 0.3 * np.sin(6 * t), 10)[1], profile=profile)
    assert set(swinging.status[swinging.time_s > 1]) == {"ok"}
    assert np.nanmedian(column(swinging, "uncertainty_hz")) < 0.02


@pytest.mark.parametrize("profile", ["fast", "precise"])
def test_no_noise_gives_an_ok_that_is_far_out(profile):
    samples = wave(HZ, 10)[1]
    for seed, snr_db in enumerate(range(38, 0, -4)):
        noisy = 0.5 * (samples + 0.707 * 10 ** (-snr_db / 20) * noise(samples.shape, seed=seed))
        readings = read(noisy, profile=profile)
        ok = readings.status == "ok"
        assert (column(readings, "uncertainty_hz")[ok] <= 0.05).all()
        assert (abs(readings.frequency_hz[ok] - HZ) <= 0.05).all(), snr_db


def test_noise_that_has_gone_is_forgotten():
    time_s, samples = wave(HZ, 5)
    readings = read(samples + 0.03 * noise(samples.shape) * (time_s < 4)[:, None], noise_counts=0)
    assert "ok" not in readings.status[(readings.time_s > 1) & (readings.time_s < 4)]
    assert set(readings.status[readings.time_s > 4.3]) == {"ok"}
    assert readings.reports[-1].uncertainty_hz < 0.005


def test_a_flipped_sign_is_caught(tmp_path):
    samples = wave(HZ, 3, 400)[1]
    assert_honest(read(samples, 400, 1, engine="portable"))
    flip = ("scatter", "s.variance += (square", "s.variance -= (square")
    with edited_kernel(tmp_path, *flip), pytest.raises((AssertionError, ValueError)):
        assert_honest(read(samples, 400, 1, engine="portable"))
