"""Whatever the samples, the estimate is a number, and it recovers when the signal returns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gridfreq.methods import METHODS, meter_params
from gridfreq_tools.measure import run_raw
from gridfreq_tools.signals import Noise, PhaseLoss, Scenario, Unbalance

RATE_HZ = 800
RECOVERY_S = 0.25
COMPLEX = [name for name, method in METHODS.items() if method.phases == (3,)]
GOOD = Scenario(offset_hz=0.3, degrees=11, duration_s=RECOVERY_S + 0.1).sample(RATE_HZ).samples


def faults():
    rng = np.random.default_rng(0)
    good = GOOD[:200]
    some = rng.random(good.shape) < 0.1
    noise = rng.normal(size=good.shape)
    return {
        "silence": 0 * good,
        "dc": 0 * good + [0.7, 0.2, -1],
        "stuck": np.where([True, False, False], 1.25, good),
        "clipped": np.clip(3 * good, -1, 1),
        "noise": noise,
        "spikes": np.where(some, 9e5 * np.sign(noise), good),
        "nan": np.where(some, np.nan, good),
        "infinity": np.where(some, np.inf * noise, good),
        "reversed": good[:, ::-1],
        "duplicated": good[:, [0, 0, 2]],
        "louder": 100 * good,
        "quieter": good / 100,
        "every magnitude": noise * 10 ** rng.uniform(-44, 37, good.shape),
    }


def assert_recovers(method, engine, fault):
    params = meter_params(method, RATE_HZ, 50, fault.shape[1])
    good = GOOD[:, : fault.shape[1]]
    track_hz = run_raw(
        np.vstack([good[:99], fault, good]), RATE_HZ, method, engine=engine, **params
    )
    undisturbed_hz = run_raw(good, RATE_HZ, method, **params)
    assert np.isfinite(track_hz).all()
    assert track_hz[-80:] == pytest.approx(undisturbed_hz[-80:], abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_recovers_from_every_fault(method, engine):
    for phases in METHODS[method].phases:
        for fault in faults().values():
            assert_recovers(method, engine, fault[:, :phases])


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=15)
@given(arrays(np.float32, (24, 3), elements=st.floats(width=32) | st.floats(-1e6, 1e6, width=32)))
def test_recovers_from_any_floats(method, fault):
    assert_recovers(method, "native", fault)


@pytest.mark.parametrize("method", METHODS)
def test_the_papers_own_parameters_give_numbers_through_every_fault(method, engine):
    samples = np.vstack(list(faults().values()))
    assert np.isfinite(run_raw(samples, 5000, method, engine=engine)).all()


@pytest.mark.parametrize("method", METHODS)
def test_recovers_in_time_with_the_papers_own_parameters(method):
    params = {"normalised": True} if method == "lmp" else {}
    good = Scenario(offset_hz=0.3, degrees=11, duration_s=30).sample(RATE_HZ).samples
    track_hz = run_raw(np.vstack([*faults().values(), good]), RATE_HZ, method, **params)
    assert track_hz[-80:] == pytest.approx(run_raw(good, RATE_HZ, method, **params)[-80:], abs=1e-3)


@pytest.mark.parametrize("prefilter", ["butterworth", "fir"])
def test_a_prefilter_recovers_too(prefilter, engine):
    good = Scenario(offset_hz=0.3, phases=1, duration_s=2).sample(RATE_HZ).samples
    samples = np.vstack([*(fault[:, :1] for fault in faults().values()), good])
    track_hz = run_raw(samples, RATE_HZ, "wiener3", engine=engine, prefilter=prefilter)
    assert track_hz[-80:] == pytest.approx(50.3, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_measures_a_reversed_phase_order(method):
    params = meter_params(method, RATE_HZ, 50, 3)
    assert run_raw(GOOD[:, ::-1], RATE_HZ, method, **params)[-1] == pytest.approx(50.3, abs=1e-3)


# On one phase lmp sees only half turns, and swings widely about the frequency.
@pytest.mark.parametrize("method", sorted({*METHODS} - {"lmp"}))
def test_one_live_phase_is_measured_or_reads_near_zero(method):
    scenario = Scenario(PhaseLoss("ac", start_s=0.5), Noise(90), offset_hz=0.3, degrees=11)
    params = meter_params(method, RATE_HZ, 50, 3)
    median_hz = np.median(
        run_raw(scenario.sample(RATE_HZ).samples, RATE_HZ, method, **params)[-800:]
    )
    if method in COMPLEX:
        assert median_hz < 25
    else:
        assert median_hz == pytest.approx(50.3, abs=5e-3)


def test_lmp_as_printed_drifts_and_normalised_does_not():
    samples = Scenario(Unbalance((1, 0.7, 0.7)), duration_s=60).sample(5000).samples
    assert run_raw(samples, 5000, "lmp")[-5000:].mean() > 50.01
    assert run_raw(samples, 5000, "lmp", normalised=True)[-5000:].mean() == pytest.approx(
        50, abs=2e-3
    )
