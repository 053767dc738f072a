"""The default method: against its reference, and over its range of inputs."""

from array import array

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridfreq import Meter
from gridfreq_tools.measure import run_meter
from gridfreq_tools.signals import (
    Adc,
    FrequencyModulation,
    Harmonic,
    Noise,
    PhaseLoss,
    Ramp,
    Sag,
    Scenario,
    Unbalance,
)
from references.meter import quarter_cycle, whole_cycles_hz
from support import edited_kernel, measured

PROFILES = ("fast", "precise")


def assert_follows_reference(profile, phases, engine):
    parts = Unbalance((1, 0.7, 0.3), (0, -10, 10)), Noise(55), Ramp(1, start_s=0)
    counts = Scenario(*parts, duration_s=0.8, phases=phases).sample(3200, Adc()).counts
    readings = run_meter(counts, 3200, profile=profile, engine=engine)
    ok = readings.status == "ok"
    described = np.rint(readings.time_s[ok] * 3200).astype(int)
    expected_hz = 3200 * quarter_cycle(counts, 64, profile)
    assert ok.sum() > 20
    assert readings.frequency_hz[ok] == pytest.approx(expected_hz[described], abs=2e-5)
    slope_hz_s = (expected_hz[described] - expected_hz[described - 32]) * 100
    assert readings.rocof_hz_s[ok] == pytest.approx(slope_hz_s, abs=2e-3)


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("profile", PROFILES)
def test_follows_its_reference(profile, phases, engine):
    assert_follows_reference(profile, phases, engine)


@pytest.mark.parametrize(
    "flip",
    [
        ("frontend", "later - earlier", "later + earlier"),
        ("quarter_cycle", "-asin(cosine)", "asin(cosine)"),
        ("angle", "was.real - now.real", "was.real + now.real"),
        ("reading", "clamp(rocof_hz_s", "clamp(-rocof_hz_s"),
    ],
    ids=lambda flip: flip[0],
)
def test_a_flipped_sign_is_caught(flip, tmp_path):
    with edited_kernel(tmp_path, *flip), pytest.raises(AssertionError):
        assert_follows_reference("fast", 3, "portable")


@given(
    st.sampled_from(PROFILES),
    st.sampled_from((50, 60)),
    st.sampled_from((1, 3)),
    st.floats(8, 512),
    st.floats(40, 70),
    st.floats(0.02, 0.6),
    st.floats(-0.15, 0.15),
)
@settings(max_examples=150)
def test_measures_any_rate_frequency_level_and_offset(
    profile, nominal_hz, phases, cycle, hz, level, offset
):
    scenario = Scenario(
        nominal_hz=nominal_hz, offset_hz=hz - nominal_hz, phases=phases, duration_s=0.5
    )
    adc = Adc(bits=16, level=level, offset=offset)
    readings = measured(scenario, cycle * nominal_hz, adc, profile=profile)
    assert set(readings.status[-8:]) == {"ok"}
    assert np.nanmax(np.abs(readings.frequency_hz - hz)) < 5e-4 / level  # rounding noise
    assert not [event for event in readings.events if not event.name.startswith("trip")]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("hz", [40, 43, 46, 55, 58, 64, 70])
def test_follows_its_range_with_ordinary_harmonics(profile, hz):
    scenario = Scenario(Harmonic(3, 0.02), Harmonic(5, 0.03), offset_hz=hz - 50, duration_s=1)
    readings = measured(scenario, profile=profile)
    assert readings.frequency_hz[-20:] == pytest.approx(hz, abs=5e-3)


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_frequency_beyond_its_range_is_never_ok(profile, phases):
    for hz in (*np.arange(1, 39, 1.9), *np.arange(71, 1000, 7.3)):
        readings = measured(
            Scenario(offset_hz=hz - 50, phases=phases, duration_s=0.6), profile=profile
        )
        assert not {"ok", "hold"} & set(readings.status), hz


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("hz", [35, 72, 80])
def test_says_when_the_frequency_is_out_of_range(profile, hz):
    readings = measured(Scenario(offset_hz=hz - 50, duration_s=0.6), profile=profile)
    assert readings.status[-1] == "out_of_range"
    assert readings.reports[-1].frequency_hz is None


@pytest.mark.parametrize("hz_s", [-8, 5])
def test_stays_ok_along_a_steep_ramp(hz_s):
    scenario = Scenario(Ramp(hz_s, start_s=0.3), duration_s=1.2)
    readings = measured(scenario)
    along = readings.time_s > 0.4
    assert set(readings.status[along]) == {"ok"}
    assert readings.rocof_hz_s[along] == pytest.approx(hz_s, abs=0.1)


def test_the_ten_second_frequency_is_whole_cycles_over_their_duration():
    scenario = Scenario(FrequencyModulation(0.2, 0.07), offset_hz=0.03, duration_s=10.5)
    readings = measured(scenario)
    first = next(report for report in readings.reports if report.frequency_10s_hz)
    samples = scenario.sample(3200).samples[:, 0]
    end = round((first.time_s + 0.01) * 3200)
    expected_hz = whole_cycles_hz(samples[end - 32000 : end], 3200)
    # The count leaves out up to two part cycles of 500, which lie up to 0.25 Hz from the mean.
    assert first.frequency_10s_hz == pytest.approx(expected_hz, abs=0.25 * 2 / 500)
    true_mean_hz = scenario.true_frequency_hz((np.arange(end - 32000, end) + 0.5) / 3200).mean()
    assert first.frequency_10s_hz == pytest.approx(true_mean_hz, abs=2e-5)
    assert readings.reports[-1].frequency_10s_hz == first.frequency_10s_hz


def test_an_interruption_voids_the_ten_second_frequency():
    readings = measured(Scenario(PhaseLoss("abc", start_s=11, duration_s=0.2), duration_s=22), 400)
    known = np.array([report.frequency_10s_hz is not None for report in readings.reports])
    assert known[(readings.time_s > 10.1) & (readings.time_s < 10.9)].all()
    assert not known[(readings.time_s > 11.1) & (readings.time_s < 21.2)].any()
    assert known[-1]


@given(st.lists(st.integers(0, 200), min_size=1, max_size=30))
def test_block_lengths_make_no_difference(lengths):
    counts = (
        Scenario(Sag("C", start_s=0.2, duration_s=0.1), duration_s=0.5).sample(3200, Adc()).counts
    )
    reports = []
    meter = Meter(3200, on_report=lambda report: reports.append(report.copy()))
    made = sum(
        meter.feed(array("H", block.tobytes())) for block in np.split(counts, np.cumsum(lengths))
    )
    whole = run_meter(counts, 3200).reports
    assert made == len(whole)
    assert [(r.ints, r.floats) for r in reports] == [(r.ints, r.floats) for r in whole]
