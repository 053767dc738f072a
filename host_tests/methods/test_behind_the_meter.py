"""Each method with the parameters that the meter gives it."""

import numpy as np
import pytest

from gridfreq import Estimator
from gridfreq.methods import METHODS, meter_params
from gridfreq_tools.measure import run_meter, run_raw
from gridfreq_tools.signals import Adc, PhaseLoss, Ramp, Scenario

# On one phase these divide by zero twice a cycle, so no tolerance holds at every sample.
SINGULAR = {("three-sample", 1), ("four-sample", 1)}
FORMS = [
    (name, phases)
    for name, method in METHODS.items()
    for phases in method.phases
    if (name, phases) not in SINGULAR
]


@pytest.mark.parametrize(("method", "phases"), [form for form in FORMS if form[0] != "rdft"])
def test_settles_within_a_quarter_second_from_40_to_70_hz(method, phases):
    for nominal_hz, rate_hz in ((50, 400), (50, 800), (60, 800), (60, 1200)):
        params = meter_params(method, rate_hz, nominal_hz, phases)
        for hz in (40, nominal_hz + 0.3, 70):
            scenario = Scenario(offset_hz=hz - 50, degrees=11, phases=phases, duration_s=0.5)
            samples = scenario.sample(rate_hz).samples
            track_hz = run_raw(samples, rate_hz, method, nominal_hz=nominal_hz, **params)
            assert np.abs(track_hz[rate_hz // 4 :] - hz).max() < 5e-3


@pytest.mark.parametrize(("method", "phases"), FORMS)
def test_delay_samples_is_the_lag_behind_a_ramp(method, phases):
    params = meter_params(method, 800, 50, phases)
    ramp = Scenario(Ramp(1, start_s=0), offset_hz=-1, duration_s=1.5, phases=phases).sample(800)
    lag_s = np.mean((ramp.true_frequency_hz - run_raw(ramp.samples, 800, method, **params))[400:])
    assert lag_s * 800 == pytest.approx(
        Estimator(method, 800, phases=phases, **params).delay_samples, abs=0.5
    )


@pytest.mark.parametrize("nominal_hz", [50, 60])
@pytest.mark.parametrize(("method", "phases"), FORMS)
def test_measures_raw_counts_through_the_meter(method, phases, nominal_hz):
    scenario = Scenario(nominal_hz=nominal_hz, offset_hz=0.3, phases=phases, duration_s=1)
    signal = scenario.sample(64 * nominal_hz, Adc(level=0.6, offset=0.1))
    readings = run_meter(signal.counts, signal.rate_hz, nominal_hz=nominal_hz, method=method)
    settled = readings.time_s > 0.4
    assert set(readings.status[settled]) == {"ok"}
    assert readings.frequency_hz[settled] == pytest.approx(nominal_hz + 0.3, abs=2e-3)


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].phases == (3,)])
def test_with_one_live_phase_a_complex_method_is_right_or_says_it_is_not(method):
    signal = Scenario(PhaseLoss("bc", start_s=0.5), offset_hz=0.3).sample(3200, Adc())
    readings = run_meter(signal.counts, 3200, method=method)
    assert np.abs(readings.frequency_hz[readings.status == "ok"] - 50.3).max() < 0.035
    assert "unlocked" in readings.status
