"""The measure of noise, and the median, on plain numbers."""

import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq import states
from gridfreq.kernels.history import median
from gridfreq.kernels.meter.scatter import deviation, learn


def deviation_of(values, memory=128):
    scatter = states.blank("Scatter")
    scatter.span, scatter.memory = 4, memory
    for value in values:
        learn(scatter, float(value), 1.0, 0.0, True)
    return deviation(scatter, 1.0)


def test_it_is_the_deviation_of_gaussian_noise_however_large_the_outliers():
    values = np.random.default_rng(0).normal(0, 3, 1000)
    assert deviation_of(values, 1000) == pytest.approx(3, rel=0.06)
    values[10::4] = 1e4
    assert deviation_of(values, 1000) < 6


@pytest.mark.parametrize(
    ("level", "values", "is_followed"),
    [(5, 8, False), (5, 20, True), (0.33, 20, False), (0.2, 20, True), (0.06, 5, False)]
    + [(0.04, 5, True)],
)
def test_only_a_long_or_deep_change_starts_it_again(level, values, is_followed):
    found = deviation_of([1] * 200 + [level] * values)
    assert found == pytest.approx(1.15 * (level if is_followed else 1), rel=0.35)


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=13))
def test_the_median_is_the_higher_middle_value(values):
    assert median([float(value) for value in values]) == statistics.median_high(values)
