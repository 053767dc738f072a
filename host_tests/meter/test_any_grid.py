"""Several troubles at once. `gridfreq_tools.benchmark.grids` runs many more seeds."""

import numpy as np
import pytest
from meter.mains import column, read, wave

from gridfreq_tools.benchmark import grids
from gridfreq_tools.signals import (
    AmplitudeSwitching,
    FrequencyModulation,
    Interharmonic,
    MotorStart,
    Noise,
    PhaseJump,
    PhaseLoss,
    RippleControl,
    Scenario,
    SwitchedLoads,
)
from support import measured

# Beside the first few, grids that come nearest to a target.
GRID_SEEDS = [*range(4), 33, 166, 271, 1034, 1043, 1076, 1153, 1223, 1411, 1568, 10147]
GRID_SEEDS += [1593, 1785, 1804, 2046, 2321, 2624, 2780, 40054]
ISLAND_SEEDS = [*range(40), 1048, 1094, 1270, 1350, 1430, 1694, 1716, 1770]


def score(*parts, profile, duration_s=10, **settings):
    scenario = Scenario(*parts, Noise(55), duration_s=duration_s, phases=1, **settings)
    return grids.score_grid(
        scenario, grids.measure(scenario, grids.counts_of(scenario, 0), profile)
    )


@pytest.mark.parametrize("seed", GRID_SEEDS)
def test_a_random_grid_meets_every_target(seed):
    for (_, profile), result in grids.score_grids([seed]).items():
        assert result.misses(profile) == [], result


def test_random_islands_trip_when_they_must_and_only_then():
    trips = {seed: grids.island_trips(seed) for seed in ISLAND_SEEDS}
    assert {seed: found for seed, found in trips.items() if not grids.is_right(seed, found)} == {}


@pytest.mark.parametrize("swing_hz", [0.2, 1, 2])
def test_precise_follows_a_swing_while_loads_switch(swing_hz):
    loads = AmplitudeSwitching(0.02, 1 / 1.2), SwitchedLoads(0.01, every_s=0.6)
    result = score(FrequencyModulation(0.05, swing_hz), *loads, profile="precise")
    assert result.ok > 0.97 and result.ok_error_hz < 0.03


@pytest.mark.parametrize("profile", grids.PROFILES)
@pytest.mark.parametrize("tone_hz", [110, 117, 125, 175])
def test_ripple_control_on_a_swing_invents_no_jump(tone_hz, profile):
    result = score(FrequencyModulation(0.1, 1.3), RippleControl(tone_hz, 0.04), profile=profile)
    assert result.misses(profile) == [] and result.one_second_error_hz < 0.006


@pytest.mark.parametrize("tone_hz", [35, 70])
def test_fast_has_a_value_under_a_tone_that_it_cannot_reject(tone_hz):
    readings = measured(Scenario(Interharmonic(tone_hz, 0.005), offset_hz=0.02, phases=1))
    late = readings.time_s > 0.5
    assert set(readings.status[late]) == {"hold"}
    assert readings.frequency_hz[late] == pytest.approx(50.02, abs=0.01)


def test_the_longer_windows_uncertainty_covers_its_lag():
    scenario = Scenario(Interharmonic(35, 0.005), FrequencyModulation(0.3, 1), duration_s=5)
    readings = measured(scenario)
    late = readings.time_s > 1
    error_hz = abs(readings.frequency_hz - scenario.true_frequency_hz(readings.time_s))[late]
    assert 0.05 < error_hz.max() < 0.12
    assert (error_hz <= column(readings, "uncertainty_hz")[late]).all()


@pytest.mark.parametrize("profile", grids.PROFILES)
def test_a_jump_that_returns_gains_a_clock_nothing(profile):
    dips = [MotorStart(0, 10, 0.5, start_s=start_s) for start_s in (1, 4, 7)]
    readings = measured(Scenario(*dips, duration_s=12, phases=1), 800, profile=profile)
    assert readings.reports[-1].time_deviation_s == pytest.approx(0, abs=2e-6)


def test_the_ten_seconds_keep_a_jump():
    last = measured(Scenario(PhaseJump(36), duration_s=10.5, phases=1), 800).reports[-1]
    assert last.frequency_10s_hz == pytest.approx(50.01, abs=1e-5)
    assert last.time_deviation_s == pytest.approx(0.002, abs=2e-6)


@pytest.mark.parametrize("phases", [1, 3])
def test_loss_of_mains_gives_the_last_true_frequency(phases):
    for cut_s in 0.5 + np.arange(10) / 500:
        scenario = Scenario(PhaseLoss("abc", start_s=cut_s), duration_s=1.1, phases=phases)
        events = measured(scenario.but(offset_hz=0.1)).events
        trips = [(event.name, event.value) for event in events if "trip" in event.name]
        assert trips == [("trip_loss_of_mains", pytest.approx(50.1, abs=0.002))]


@pytest.mark.parametrize("profile", grids.PROFILES)
@pytest.mark.parametrize("hz", [100, 400, 400.2, 913])
def test_a_strong_tone_of_any_frequency_is_out_of_range(hz, profile):
    assert set(read(wave(hz, 0.6)[1], profile=profile).status[-5:]) == {"out_of_range"}


def test_phases_that_jump_opposite_ways_are_held():
    jumps = PhaseJump(40, "b", start_s=0.5), PhaseJump(-10, "c", start_s=0.5)
    for parts in (jumps, (jumps[0], PhaseJump(-40, "c", start_s=0.5))):
        readings = measured(Scenario(*parts, duration_s=1))
        assert "hold" in readings.status
        assert np.nanmax(abs(readings.frequency_hz - 50)) < 0.002
