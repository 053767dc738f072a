import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfreq.kernels import maths


@given(st.floats(-1.5, 1.5))
def test_asin_matches_the_library_and_clamps(x):
    assert maths.asin(x) == pytest.approx(math.asin(max(-1, min(x, 1))), abs=2e-8)


@given(st.floats(-20, 20))
def test_cos_matches_the_library(angle):
    assert maths.cos(angle) == pytest.approx(math.cos(angle), abs=2e-8)
