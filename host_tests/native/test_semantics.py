"""Native code does what the same Python does, and something defined where Python cannot."""

import math
from array import array
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from native import sample
from native.operands import assert_same_floats, operand_pairs

from gridfreq.buffers import floats, ints
from gridfreq_tools.native.replay import emulated
from gridfreq_tools.native.translate import Kernel

LOWEST, HIGHEST = -(2**31), 2**31 - 1
int32s = st.integers(LOWEST, HIGHEST) | st.integers(-40, 40) | st.sampled_from([LOWEST, HIGHEST])
FLOOR_DIVIDE, MODULO, SHIFT_LEFT, SHIFT_RIGHT, OVERFLOW = range(5)


def wrapped(value):
    return (value - LOWEST) % 2**32 + LOWEST


@pytest.fixture(scope="module", params=["host", "x64", "armv6m", "armv7emsp", "rv32imc"])
def native(request, on_host, build_sample):
    if request.param == "host":
        yield on_host
        return
    kernel = Kernel("sample", Path(__file__).parent)
    with ExitStack() as stack:
        module = stack.enter_context(emulated(kernel, request.param, build_sample(request.param)))
        functions = {name: partial(module.call, name) for name in kernel.functions}
        yield SimpleNamespace(flushes_denormals=request.param == "armv6m", **functions)


@given(int32s, int32s.filter(bool))
@example(-7, 2)
@example(7, -2)
@example(LOWEST, -1)
def test_division_rounds_down_and_the_remainder_takes_the_divisors_sign(native, a, b):
    assert native.operate(FLOOR_DIVIDE, a, b) == wrapped(a // b)
    assert native.operate(MODULO, a, b) == a % b


@given(int32s, st.integers(0, 70))
@example(-1, 32)
@example(1, 31)
def test_shifts_of_any_length_keep_the_sign(native, a, count):
    assert native.operate(SHIFT_LEFT, a, count) == wrapped(a << count)
    assert native.operate(SHIFT_RIGHT, a, count) == a >> count


@given(int32s, int32s)
def test_int_expressions_are_pythons_wrapped_to_32_bits(native, a, b):
    expected, out = [0] * 16, ints(16)
    sample.integers(a, b, expected)
    native.integers(a, b, out)
    assert list(out) == list(map(wrapped, expected))


def test_the_compiler_may_not_assume_that_ints_never_overflow(native):
    assert native.operate(OVERFLOW, HIGHEST, 1) == -1


@pytest.mark.parametrize(
    ("operation", "b", "error"),
    [
        (FLOOR_DIVIDE, 0, ZeroDivisionError),
        (MODULO, 0, ZeroDivisionError),
        (SHIFT_LEFT, -1, ValueError),
        (SHIFT_RIGHT, LOWEST, ValueError),
    ],
)
def test_faults_raise_what_python_raises(native, operation, b, error):
    for kernel in (sample, native):
        with pytest.raises(error):
            kernel.operate(operation, 5, b)


def test_negative_indexes_count_from_the_end(native):
    values = array("i", [10, 20, 30, 40])
    assert [native.get(values, index) for index in range(-4, 4)] == list(values) * 2
    assert native.ends(values) == sample.ends(values) == 2020


@pytest.mark.parametrize("index", [4, -5, HIGHEST, LOWEST, 2**30, LOWEST + 4])
def test_an_index_out_of_range_raises_and_writes_nothing(native, index):
    counts, data = array("H", [7] * 4), bytearray(4)
    with pytest.raises(IndexError):
        native.put(counts, data, index, 1)
    with pytest.raises(IndexError):
        native.get(ints(0), index)
    assert (list(counts), data) == ([7] * 4, bytes(4))


def test_narrow_arrays_keep_the_low_bits(native):
    counts, data = array("H", [0]), bytearray(1)
    native.put(counts, data, 0, -2)
    assert (counts[0], data[0]) == (65534, 254)


@given(st.integers(-15, 15), st.integers(-15, 15))
def test_loops_take_their_bounds_once_and_leave_their_variable(native, start, stop):
    assert native.loops(start, stop) == sample.loops(start, stop)


@pytest.mark.parametrize("first", [0, 2, 3])
def test_effects_happen_in_pythons_order_whatever_the_names(native, first):
    expected, values = (array("i", [first, 1, 2, 0, 0]) for _ in range(2))
    assert native.order(values, 77) == sample.order(expected, 77)
    assert values == expected


def run_floats(native, x, y, whole):
    out, flags = floats(10 * len(x)), ints(2 * len(x))
    native.floats(array("f", x.tobytes()), array("f", y.tobytes()), array("i", whole), out, flags)
    return np.array(out).reshape(-1, 10).T, np.array(flags).reshape(-1, 2).T


@np.errstate(all="ignore")
def test_floats_are_ieee_single_precision_with_nothing_fused(native):
    flushes = getattr(native, "flushes_denormals", False)
    for seed in range(2):
        x, y = operand_pairs(seed, 1500, ordinary=flushes)
        whole = x.view(np.int32) >> (np.arange(len(x), dtype=np.int32) % 32)
        out, _ = run_floats(native, x, y, whole.tolist())
        expected = [x + y, x - y, x * y, x / y, np.where(np.signbit(x), 0, np.sqrt(x))]
        expected += [whole.astype("f"), np.where(y < x, y, x), np.where(y > x, y, x)]
        expected += [x * np.float32(1 / 3) + y, np.where(x > y, -2.5, 0.75)]
        assert_same_floats(out, expected)


def test_floats_compare_as_in_python_and_saturate_as_ints(native):
    x, y = operand_pairs(3, 1500)
    _, (truncated, order) = run_floats(native, x, y, [0] * len(x))
    tests = (x < y, x <= y, x > y, x >= y, x == y, x != y, ~(x < y))
    assert list(order) == list(sum(test << bit for bit, test in enumerate(tests)))
    expected = [0 if math.isnan(v) else int(min(max(v, LOWEST), HIGHEST)) for v in x.tolist()]
    assert list(truncated) == expected


@pytest.mark.parametrize(
    ("source", "target", "error", "message"),
    [
        (ints(4), floats(4), TypeError, r"argument 1 must be an array\('f'\)"),
        (bytearray(16), floats(4), TypeError, "argument 1 must be an array"),
        (floats(4), array("d", [0] * 4), TypeError, "argument 2 must be a writable array"),
        (floats(4), [0.0] * 4, TypeError, "argument 2 must be a writable array"),
        (floats(4), memoryview(floats(4)).toreadonly(), TypeError, "argument 2 must be a writable"),
        (floats(1), floats(4), ValueError, "argument 1 needs at least 2 items"),
        (floats(2), floats(3), ValueError, "argument 2 needs at least 4 items"),
    ],
)
def test_a_wrong_array_is_refused_at_entry(native, source, target, error, message):
    with pytest.raises(error, match=message):
        native.copy(source, target)


def test_an_array_that_is_only_read_may_be_read_only(native):
    target = floats(4)
    assert native.copy(memoryview(array("f", [1, 2])).toreadonly(), target) is None
    assert target[3] == 2


@pytest.mark.parametrize("arguments", [(), (ints(1),), (ints(1), 0, 0), (ints(1), 0.0)])
def test_wrong_arguments_are_refused(native, arguments):
    with pytest.raises(TypeError):
        native.get(*arguments)
