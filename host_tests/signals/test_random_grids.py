import io

import numpy as np
import pytest
from scipy.signal import hilbert

from gridfreq_tools.signals import RandomGrid, RandomIsland, parse
from gridfreq_tools.signals.text import to_json, to_words


def analytic(words, rate_hz=800):
    """Phase a's times and complex envelope about 50 Hz, from its samples alone."""
    signal = parse(words).sample(rate_hz)
    return signal.time_s, hilbert(signal.samples[:, 0]) * np.exp(-100j * np.pi * signal.time_s)


@pytest.mark.parametrize("kind", [RandomGrid, RandomIsland])
def test_a_seed_gives_one_scenario_which_words_and_files_keep(kind, tmp_path):
    scenario = parse(f"{kind.kind()}:seed=5")
    assert scenario == kind(5).scenario() != kind(6).scenario()
    (tmp_path / "kept.json").write_text(to_json(scenario))
    assert parse(tmp_path / "kept.json") == parse(to_words(scenario)) == scenario


def test_each_trouble_is_in_about_half_of_the_grids():
    kinds = [{part.kind() for part in RandomGrid(seed).scenario().parts} for seed in range(200)]
    for trouble in ("ramp", "switched-loads", "motor-start", "ripple-control", "interharmonic"):
        assert 80 < sum(trouble in present for present in kinds) < 120


def test_an_island_must_trip_if_its_ramp_is_steep_and_long():
    for island in map(RandomIsland, range(100)):
        ramp = island.scenario().parts[0]
        assert island.must_trip == (abs(ramp.hz_s) >= 1.4 and ramp.duration_s == 1)
        assert island.must_trip or abs(ramp.hz_s) < 0.8 or ramp.duration_s < 0.3


def test_the_true_cycles_are_those_in_the_samples():
    words = "frequency-modulation motor-start:degrees=30 phase-jump:start_s=2 phases=1"
    time_s, envelope = analytic(words)
    counted = 50 * time_s + np.unwrap(np.angle(envelope)) / (2 * np.pi)
    at = [400, 900, 1400, 2000]
    assert parse(words).true_cycles(time_s[at]) == pytest.approx(counted[at], abs=2e-3)
    jumped = parse(words).true_cycles(2.9) - parse(words).true_cycles(2.9, jumps=False)
    assert jumped == pytest.approx(20 / 360, abs=1e-5)


def test_switched_loads_have_their_rate_depth_and_angle():
    scenario = parse("switched-loads:depth=0.1,degrees=5,every_s=0.5,phase=b")
    time_s = np.arange(0, 100, 0.02)
    amplitudes = np.array([scenario.amplitudes(instant_s) for instant_s in time_s])
    assert (amplitudes[:, [0, 2]] == 1).all() and 0.9 <= amplitudes.min() < 0.91
    assert 160 < np.count_nonzero(np.diff(amplitudes[:, 1])) < 240
    lag_turns = 50 * time_s - scenario.true_cycles(time_s)
    assert 360 * lag_turns == pytest.approx(50 * (1 - amplitudes[:, 1]) / 3, abs=0.25)


def test_ripple_control_comes_in_bursts():
    tone = parse("ripple-control:level=0.04,burst_s=0.2 duration_s=20").sample(1000).samples
    tone -= parse("duration_s=20").sample(1000).samples
    levels = np.sqrt(2 * np.median((tone**2).mean(axis=1).reshape(-1, 200), axis=1)).round(6)
    assert set(levels[::2]) == {0} and set(levels[1::2]) == {0, 0.04}


def test_simulate_writes_the_true_cycles(gridfreq_cli):
    run = gridfreq_cli("simulate", "random-grid:seed=1", "--duration", "1", "--cycles")
    table = np.genfromtxt(io.StringIO(run.out), delimiter=",", names=True)
    mean_hz = table["true_cycles"][-1] / table["time"][-1]
    assert mean_hz == pytest.approx(table["true_frequency_hz"].mean(), abs=0.003)
    for bad in ("steady --cycles --format json", "random-grid:sed=1", "random-island:seed=-1"):
        assert gridfreq_cli("simulate", *bad.split()).code == 2
