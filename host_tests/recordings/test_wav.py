"""WAV files, and fitting any level into the meter's counts."""

import numpy as np
import pytest
from recordings.waves import HZ, clock, wave

TIMES_S = clock(1, 3200)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "DOUBLE", "ULAW"])
def test_any_depth(estimate, write_wav, subtype):
    result = estimate(write_wav(wave(TIMES_S, peak=0.9), 3200, subtype))
    result.reads(within_hz=0.02 if subtype in ("PCM_U8", "ULAW") else 0.001)
    assert result.column("rms_a_v") == pytest.approx(0.9 / 2**0.5, rel=0.01)


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [([0, 0], "ch1\n"), ([3, 1], "ch2\n"), ([3, 0, 1, 2, 0, 1, 2, 3], "ch2,ch3,ch4")],
)
def test_any_channel_count(estimate, write_wav, columns, chosen):
    values = np.column_stack([wave(TIMES_S, peak=0.5), 0 * TIMES_S])[:, columns]
    assert f"channels {chosen}" in estimate(write_wav(values, 3200, "PCM_16")).reads().err


def test_a_file_cut_short_is_read_as_far_as_it_goes(estimate, write, write_wav):
    whole = write_wav(wave(TIMES_S, peak=0.5), 3200, "PCM_16").read_bytes()
    estimate(write(whole[:9999], "cut.wav")).reads()
    estimate(write(whole[:30], "cut.wav")).refuses("not a sound file")
    estimate(write(whole[:44], "cut.wav")).refuses("0 samples")


@pytest.mark.parametrize("rate_hz", [100, 500_000_000])
def test_a_rate_past_the_limits(estimate, write_wav, rate_hz):
    estimate(write_wav(np.zeros(500), rate_hz)).refuses("400 S/s to 10 MS/s")


@pytest.mark.parametrize(("peak", "offset"), [(1e-6, 0), (4e5, 0), (1, 1e4)])
def test_any_amplitude_and_offset(estimate, write_wav, peak, offset):
    result = estimate(write_wav(wave(TIMES_S, peak=peak) + offset, 3200, "DOUBLE")).reads()
    assert result.column("rms_c_v") == pytest.approx(peak / 2**0.5, rel=0.005)


def test_a_spike_is_clipped_and_does_not_set_the_scale(estimate, write_wav):
    values = wave(TIMES_S)
    values[1000, 0] = 1e9
    assert "clipped" in estimate(write_wav(values, 3200)).reads().statuses


def test_a_hundredfold_rise(estimate, write_wav):
    values = wave(TIMES_S) * np.where(TIMES_S < 0.5, 0.01, 1)[:, None]
    ok_s = estimate(write_wav(values, 3200)).reads(within_hz=0.01).column("time_s")
    assert ok_s.min() < 0.1 and ok_s.max() > 0.9


@pytest.mark.parametrize("rate_hz", [400, 1000, 8000, 44_100])
@pytest.mark.parametrize("peak", [1.1, 3])
def test_flat_tops_never_give_a_wrong_ok(estimate, write_wav, rate_hz, peak):
    values = np.clip(wave(clock(1, rate_hz), phases=1, peak=peak), -1, 1)
    result = estimate(write_wav(values, rate_hz, "PCM_16"))
    assert result.column("frequency_hz") == pytest.approx(HZ, abs=0.01)
    assert "ok" in result.statuses if rate_hz >= 8000 else "clipped" in result.err or peak < 2


def test_equal_samples_astride_a_peak_are_not_clipping(estimate, write_wav):
    estimate(write_wav(np.sin(2 * np.pi * 50 * clock(1, 500)).round(4), 500)).reads(50)


def test_a_jump_at_a_rounded_peak_is_not_clipping(estimate, write_wav):
    times_s = clock(1, 44_100)
    values = np.cos(2 * np.pi * 50 * times_s + (times_s > 0.50003)).round(3)
    assert "clipped" not in estimate(write_wav(values, 44_100)).reads(50).statuses


def test_the_nominal_frequency_is_found_after_a_silent_start(estimate, write_wav):
    times_s = clock(4, 960)
    values = wave(times_s, 60.1, peak=0.5) * (times_s > 2.5)[:, None]
    assert "nominal 60" in estimate(write_wav(values, 960)).reads(60.1, share=0.3).err


def test_55_hz_needs_the_nominal_frequency(estimate, write_wav):
    path = write_wav(wave(TIMES_S, 55), 3200)
    estimate(path).refuses("50 or 60", "--nominal")
    estimate(path, "--nominal", 60).reads(55, within_hz=0.002)


@pytest.mark.parametrize("duration_s", [0.2, 2])
@pytest.mark.parametrize("kind", ["silence", "dc", "noise", "400 Hz", "16.7 Hz"])
def test_what_is_not_mains_is_never_ok(estimate, write_wav, kind, duration_s):
    times_s = clock(duration_s, 3200)
    values = {
        "silence": 0 * times_s,
        "dc": 0 * times_s + 0.5,
        "noise": np.random.default_rng(4).normal(0, 0.1, len(times_s)),
        "400 Hz": wave(times_s, 400, peak=0.5),
        "16.7 Hz": wave(times_s, 16.7, peak=0.5),
    }[kind]
    result = estimate(write_wav(values, 3200))
    assert result.code == 0 and result.rows and "ok" not in result.statuses
    assert "dead" in result.err or "no steady mains" in result.err
