import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from gridfreq_tools import signals
from gridfreq_tools.errors import InputError
from gridfreq_tools.signals import Scenario

A = np.exp(2j * np.pi / 3)
RATE_HZ = 3200

spans = {"start_s": st.floats(0, 2), "duration_s": st.floats(0.1, 3)}
motions = st.one_of(
    st.builds(signals.FrequencyStep, st.floats(-3, 3), **spans),
    st.builds(signals.Ramp, st.floats(-2, 2), **spans),
    st.builds(signals.FrequencyModulation, st.floats(0, 1), st.floats(0.1, 5), **spans),
    st.builds(signals.PhaseModulation, st.floats(0, 0.2), st.floats(0.1, 5), **spans),
    st.builds(
        signals.Islanding, st.floats(-0.3, 0.3), st.floats(1, 8), st.floats(0.01, 5), **spans
    ),
)


def space_vector(scenario, time_s):
    return scenario.voltages(time_s) @ [1, A, A**2] / 1.5


def phasors(scenario, start_s, hz=50):
    """Each phase's phasor at `hz`, by a DFT over five nominal cycles."""
    time_s = start_s + np.arange(320) / RATE_HZ
    return 2 * np.exp(-2j * np.pi * hz * time_s) @ scenario.voltages(time_s) / len(time_s)


@given(st.lists(motions, max_size=3))
def test_the_truth_is_the_derivative_of_the_phase_of_the_samples(parts):
    scenario, step_s = Scenario(*parts, offset_hz=0.3, duration_s=6), 1e-5
    time_s = np.linspace(0.013, 5.9, 200)
    time_s = time_s[[all(abs(t - e) > 2 * step_s for e in scenario.events_s) for t in time_s]]
    turn = space_vector(scenario, time_s + step_s) / space_vector(scenario, time_s - step_s)
    measured_hz = np.angle(turn) / (2 * np.pi) / (2 * step_s)
    assert scenario.true_frequency_hz(time_s) == pytest.approx(measured_hz, abs=1e-6)
    change_hz = scenario.true_frequency_hz(time_s + step_s) - scenario.true_frequency_hz(
        time_s - step_s
    )
    assert scenario.true_rocof_hz_s(time_s) == pytest.approx(change_hz / (2 * step_s), abs=1e-5)


@given(motions)
def test_a_change_of_frequency_never_jumps_the_phase(part):
    scenario = Scenario(part, duration_s=6)
    for edge_s in (part.start_s, part.start_s + part.duration_s):
        before, after = space_vector(scenario, [edge_s - 1e-9, edge_s + 1e-9])
        assert abs(after - before) < 1e-5


def test_the_frequency_parts_have_the_sizes_asked_for():
    def at(part, *time_s):
        return list(Scenario(part).true_frequency_hz(time_s))

    assert at(signals.FrequencyStep(2, duration_s=1), 0.9, 1.5, 2.1) == [50, 52, 50]
    assert at(signals.Ramp(-1, duration_s=0.5), 0.9, 1.25, 2.5) == [50, 49.75, 49.5]
    assert at(signals.FrequencyModulation(0.2, 2), 0.125, 0.375) == pytest.approx([50.2, 49.8])
    assert at(signals.PhaseModulation(0.1, 5), 0, 0.1) == pytest.approx([50.5, 49.5])


def test_islanding_solves_the_swing_equation():
    time_s = np.linspace(0, 10, 21)
    swing = solve_ivp(
        lambda _, x: (0.15 - 1.5 * x) / (2 * 3),
        (0, 10),
        [0.0],
        t_eval=time_s,
        rtol=1e-11,
        atol=1e-13,
    )
    scenario = Scenario(signals.Islanding(0.15, 3, 1.5, start_s=0), nominal_hz=60)
    assert scenario.true_frequency_hz(time_s) == pytest.approx(60 * (1 + swing.y[0]), abs=1e-6)


@given(st.sampled_from("ABCDEFG"), st.floats(0, 1), st.floats(-60, 60), st.integers(0, 2))
def test_sags_have_their_types_symmetrical_components(kind, magnitude, degrees, phase):
    v = magnitude * np.exp(1j * math.radians(degrees))
    drop = 1 - v
    expected = {  # Positive, negative and zero sequence, taken from the symmetric phase.
        "A": (v, 0, 0),
        "B": (1 - drop / 3, -drop / 3, -drop / 3),
        "C": (1 - drop / 2, drop / 2, 0),
        "D": (1 - drop / 2, -drop / 2, 0),
        "E": (1 - 2 * drop / 3, drop / 3, drop / 3),
        "F": (1 - 2 * drop / 3, -drop / 3, 0),
        "G": (1 - 2 * drop / 3, drop / 3, 0),
    }[kind]
    scenario = Scenario(signals.Sag(kind, magnitude, "abc"[phase], degrees))
    during = np.roll(phasors(scenario, 1.1), -phase) * A**phase
    assert np.array([[1, A, A**2], [1, A**2, A], [1, 1, 1]]) @ during / 3 == pytest.approx(
        expected, abs=1e-9
    )
    for outside_s in (0.89, 1.31):
        assert phasors(scenario, outside_s) == pytest.approx([1, A**2, A])


@pytest.mark.parametrize(
    ("words", "hz", "expected"),
    [
        ("degrees=90", 50, [1j, 1j * A**2, 1j * A]),
        ("unbalance:amplitudes=1.2/0.7/0.3,degrees=0/120/0", 50, [1.2, 0.7, 0.3 * A]),
        ("swell:voltage=1.3,phases=ab", 50, [1.3, 1.3 * A**2, A]),
        ("phase-loss:phases=c", 50, [1, A**2, 0]),
        ("phase-jump:degrees=120,phases=b", 50, [1, 1, A]),
        ("sag swell", 50, [0.6, 0.6 * A**2, 0.6 * A]),
        ("sag-d phases=1", 50, [0.5]),
        ("harmonic:order=3,level=0.2,degrees=90", 150, [0.2j, 0.2j, 0.2j]),
        ("harmonic:order=5 phase-loss", 250, [0, 0.1 * A, 0.1 * A**2]),
        ("harmonic:order=2 offset_hz=10", 120, [0.1, 0.1 * A, 0.1 * A**2]),
        ("interharmonic:hz=30", 30, [0.1, 0.1 * A**2, 0.1 * A]),
        ("amplitude-modulation:depth=0.2,modulation_hz=10 phases=1", 60, [-0.1j]),
    ],
)
def test_parts_put_the_right_phasors_on_each_phase(words, hz, expected):
    assert phasors(signals.parse(words), 1.1, hz) == pytest.approx(expected, abs=1e-9)


def test_dc_starts_at_its_levels_and_decays():
    time_s = [0.99, 1.0, 1.05]
    added = Scenario(signals.DecayingDc((0.3, 0, -0.3), 0.05)).voltages(time_s)
    added -= Scenario().voltages(time_s)
    assert added == pytest.approx(np.outer([0, 1, 1 / math.e], [0.3, 0, -0.3]))


def test_noise_has_its_snr_and_is_independent_between_phases():
    clean = Scenario(duration_s=10)
    noise = clean.but(signals.Noise(30)).sample(RATE_HZ).samples - clean.sample(RATE_HZ).samples
    assert np.cov(noise.T) / 0.5e-3 == pytest.approx(np.eye(3), abs=0.03)


@given(st.integers(1, 700), st.integers(0, 99))
def test_the_seed_alone_decides_the_samples(block_samples, seed):
    scenario = signals.parse("noise noise:start_s=0.05 duration_s=0.1")
    adc = signals.Adc(noise_lsb=2, jitter_s=1e-5)
    whole = scenario.sample(RATE_HZ, adc, seed)
    blocks = list(scenario.blocks(RATE_HZ, adc, seed, block_samples=block_samples))
    assert np.array_equal(np.vstack([block.counts for block in blocks]), whole.counts)
    assert np.array_equal(np.concatenate([block.time_s for block in blocks]), whole.time_s)
    assert not np.array_equal(scenario.sample(RATE_HZ, adc, seed + 1).counts, whole.counts)


def test_endless_blocks_run_on_past_the_duration():
    blocks = Scenario(duration_s=0.01).blocks(RATE_HZ, block_samples=RATE_HZ, endless=True)
    assert [next(blocks).time_s[0] for _ in range(3)] == [0, 1, 2]


def test_an_absurd_size_is_refused_before_any_memory_is_taken():
    with pytest.raises(InputError, match="too many"):
        Scenario(duration_s=1e9).sample(1e6)
