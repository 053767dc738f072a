"""Estimator's interface: what it refuses, and that how samples arrive changes nothing."""

import math
import re
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from gridfreq import Estimator
from gridfreq.buffers import floats
from gridfreq.methods import METHODS
from gridfreq.prefilter import Prefilter
from gridfreq.prepared import first_state
from gridfreq.setup.prefilters import designed
from gridfreq_tools.measure import run_raw
from gridfreq_tools.signals import Harmonic, Noise, Ramp, Scenario


def interleaved(scenario, rate_hz):
    return array("f", scenario.sample(rate_hz).samples.ravel())


SAMPLES = interleaved(Scenario(Noise(50), offset_hz=0.4, duration_s=0.2), 1000)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("clms", {"mu": 1.34}, "below 1.33333 (the stability bound, 2 / |v|^2)"),
        ("aclms", {"mu": 0.67}, "below 0.666667 (the stability bound"),
        ("acnlms", {"mu": 1}, "below 1 (the stability bound"),
        ("lmp", {"mu": 2}, "below 2 (the stability bound"),
        ("lmmp", {"mu_magnitude": 2}, "mu_magnitude must be above 0 and below 1.33333"),
        ("vss-aclms", {"mu_min": 0.1}, "mu_min must be at most mu_max, 0.01"),
        ("vss-aclms", {"beta": 1.1}, "beta must be a number from 0 to 1"),
        ("wlms3", {"mu": 0.5, "window": 3}, "below 0.444444 (the stability bound"),
        ("wlms3", {"mu": 1.4, "window": 3, "phases": 1}, "below 1.33333 (the stability bound"),
        ("wlms4", {"mu": 7, "phases": 1}, "below 6.81058 (the stability bound"),
        ("clms", {"mu": 0}, "mu must be above 0"),
        ("clms", {"mu": math.nan}, "not nan"),
        ("clms", {"mu": "big"}, "not 'big'"),
        ("clms", {"mu": True}, "not True"),
        ("clms", {"window": 6}, "clms has no parameter window; it takes initial_hz, mu, prefilter"),
        ("clms", {"initial_hz": 251}, "initial_hz must be a number from 1 to 250"),
        ("clms", {"phases": 1}, "clms needs three phases"),
        ("wlms3", {"phases": 2}, "phases must be 1 or 3"),
        ("wiener3", {"window": 0}, "window must be a number from 1 to 50000"),
        ("wiener3", {"window": 2.5}, "whole number"),
        ("wiener3", {"window": math.inf}, "not inf"),
        ("wiener3", {"linearised": "maybe"}, "linearised must be True or False"),
        ("wl-wiener", {"window": 1}, "from 2 to"),
        ("ekf", {"rate_hz": 200}, "rate_hz must be a number from 225"),
        ("ekf", {"nominal_hz": math.inf}, "nominal_hz must be a number from 10 to 500"),
        ("ekf", {"prefilter": "notch"}, "prefilter must be butterworth, fir or none"),
        (
            "ekf",
            {"prefilter": "fir", "nominal_hz": 16.7},
            "a prefilter needs a nominal 30 to 90 Hz",
        ),
        ("ekf", {"engine": "fast"}, "engine must be auto, native or portable"),
        ("lms", {}, "unknown method 'lms'; the published ones are aclms, acnlms,"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_bound(method, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Estimator(method, **{"rate_hz": 1000, **options})


@given(
    st.sampled_from(list(METHODS)),
    st.sampled_from(["mu", "window", "initial_hz", "mu_max", "noise", "hysteresis"]),
    st.floats() | st.integers(-1, 300) | st.none() | st.text(max_size=2),
)
def test_any_parameter_is_refused_or_gives_a_number(method, name, value):
    try:
        estimator = Estimator(method, 1000, engine="portable", **{name: value})
    except ValueError as error:
        assert name in str(error)
    else:
        estimator.feed(SAMPLES)
        assert 0 <= estimator.frequency_hz <= 1000


def test_part_of_a_sample_or_too_little_room_is_refused(engine):
    estimator = Estimator("aclms", 1000, engine=engine)
    assert estimator.engine == engine
    with pytest.raises(ValueError, match="whole number"):
        estimator.feed(SAMPLES[:4])
    with pytest.raises(ValueError, match="room for one estimate a sample"):
        estimator.track(SAMPLES[:6], floats(1))


@pytest.mark.parametrize("prefilter", ["none", "butterworth"])
@pytest.mark.parametrize("method", METHODS)
def test_blocks_tracking_and_reset_change_no_estimate(method, prefilter, engine):
    estimator = Estimator(method, 1000, engine=engine, initial_hz=49, prefilter=prefilter)
    assert estimator.frequency_hz == pytest.approx(49, abs=2e-5)
    track_hz = floats(200)
    estimator.track(SAMPLES, track_hz)

    estimator.reset()
    assert estimator.frequency_hz == pytest.approx(49, abs=2e-5)
    for start, end in ((0, 1), (1, 1), (1, 8), (8, 141), (141, 200)):
        estimator.feed(SAMPLES[3 * start : 3 * end])
        assert estimator.frequency_hz == pytest.approx(track_hz[end - 1], abs=1e-5)


@pytest.mark.parametrize("rate_hz", [500, 1000, 20_000])
@pytest.mark.parametrize("name", ["butterworth", "fir"])
def test_prefilters_equal_scipys(name, rate_hz, engine):
    samples = interleaved(Scenario(Harmonic(3, 0.2), Noise(10), duration_s=0.2), rate_hz)
    columns = np.reshape(samples, (-1, 3)).astype(float)
    if name == "fir":
        taps = signal.firwin(7, [20, 90], pass_zero=False, fs=rate_hz)
        expected = signal.lfilter(taps, 1, columns, axis=0)
    else:
        sections = signal.butter(6, [30, 90], "bandpass", output="sos", fs=rate_hz)
        expected = signal.sosfilt(sections, columns, axis=0)

    filtered = []
    prefilter = Prefilter(3, engine)
    state = first_state(designed(name, rate_hz, 50, 3)[0], prefilter.kernel)
    prefilter.run(state, samples, floats(0), lambda v, _: filtered.extend(v))
    assert np.abs(np.array(filtered) - expected.ravel()).max() < 1e-5


@pytest.mark.parametrize("prefilter", ["butterworth", "fir"])
def test_the_delay_includes_the_prefilters(prefilter):
    ramp = Scenario(Ramp(0.2, start_s=0), offset_hz=-0.3, duration_s=2).sample(1000)
    lag_hz = ramp.true_frequency_hz - run_raw(ramp.samples, 1000, "wiener3", prefilter=prefilter)
    delay_samples = Estimator("wiener3", 1000, prefilter=prefilter).delay_samples
    assert lag_hz[1000:].mean() / 0.2 * 1000 == pytest.approx(delay_samples, abs=0.2)
