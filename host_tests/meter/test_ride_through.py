"""Faults give no false deviation, and hold hides nothing for long."""

import numpy as np
import pytest
from meter.mains import column

from gridfreq_tools.benchmark.faults import FAULTS, ride_through
from gridfreq_tools.signals import FrequencyStep, Harmonic, PhaseJump, Sag, Scenario
from support import measured


@pytest.mark.parametrize("nominal_hz", [50, 60])
@pytest.mark.parametrize(
    ("fault", "phases"),
    [
        (fault, phases)
        for fault in FAULTS
        for phases in (1, 3)
        if phases == 3 or "loss" not in fault
    ],
)
def test_fast_is_right_throughout_and_ok_again_within_120_ms(fault, nominal_hz, phases):
    worst = ride_through(fault, 60, nominal_hz, phases, protection=protection_for(fault))
    assert worst.error_hz <= 0.05
    assert worst.recovery_s <= 0.12
    assert (worst.missing, worst.trips) == (0, 0)


@pytest.mark.parametrize("nominal_hz", [50, 60])
@pytest.mark.parametrize("fault", FAULTS)
def test_precise_is_right_throughout(fault, nominal_hz):
    worst = ride_through(fault, 40, nominal_hz, profile="precise", protection=protection_for(fault))
    assert worst.error_hz <= 0.001
    assert (worst.missing, worst.trips) == (0, 0)


@pytest.mark.parametrize("fault", list(FAULTS)[:3])
def test_the_portable_engine_and_a_picos_adc_ride_through_too(fault):
    assert ride_through(fault, 2, engine="portable").error_hz <= 0.05
    worst = ride_through(fault, 100, adc="pico")
    assert worst.error_hz <= 0.05
    assert worst.recovery_s <= 0.12


def test_precise_takes_no_mild_sag_for_a_restless_amplitude():
    for kind, voltage in (("C", 0.79), ("G", 0.75), ("A", 0.85)):
        sag = Sag(kind, voltage, "b", 4, start_s=0.52, duration_s=0.6)
        readings = measured(Scenario(sag, duration_s=1.7, offset_hz=0.1), profile="precise")
        assert np.nanmax(np.abs(readings.frequency_hz - 50.1)) < 0.001, kind


def protection_for(fault):
    # A 2 Hz step may rightly trip on frequency, but never on ROCOF.
    return {"over1_hz": 0, "over2_hz": 0} if "step" in fault else None


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("profile", ["fast", "precise"])
def test_no_size_of_jump_slips_under_the_guard(profile, phases):
    rng = np.random.default_rng(1)
    for degrees in np.geomspace(0.05, 180, 150):
        jump = PhaseJump(degrees, start_s=rng.uniform(0.4, 0.42))
        readings = measured(
            Scenario(jump, duration_s=0.9, phases=phases, degrees=rng.uniform(0, 360)),
            profile=profile,
        )
        assert np.nanmax(np.abs(readings.frequency_hz - 50)) < 0.06, degrees


def test_a_step_is_followed_in_time_under_harmonics():
    parts = Harmonic(3, 0.03), Harmonic(5, 0.05), FrequencyStep(-2, start_s=0.5)
    readings = measured(Scenario(*parts, duration_s=1))
    issued_s = readings.issued_s
    assert set(readings.status[issued_s >= 0.6]) == {"ok"}
    assert readings.frequency_hz[issued_s >= 0.6] == pytest.approx(48, abs=0.05)


@pytest.mark.parametrize(("profile", "longest_s"), [("fast", 0.2), ("precise", 0.6)])
def test_an_old_value_is_carried_for_a_bounded_time(profile, longest_s):
    jumps = [PhaseJump(60 * (-1) ** i, start_s=0.5 + 0.047 * i) for i in range(40)]
    scenario = Scenario(*jumps, FrequencyStep(0.5, start_s=0.5), duration_s=2.2)
    readings = measured(scenario, profile=profile)
    after = readings.issued_s > 0.5
    assert 0.1 < (abs(readings.frequency_hz[after] - 50) < 1e-3).sum() * 0.02 <= longest_s
    is_wrong = abs(readings.frequency_hz - 50.5) > column(readings, "uncertainty_hz")
    assert not is_wrong[readings.issued_s > 0.52 + longest_s].any()
    assert not [event for event in readings.events if event.name.startswith("trip")]


def test_without_hold_the_false_deviation_shows():
    readings = measured(
        Scenario(PhaseJump(20, start_s=0.3), Sag("D", start_s=0.6), duration_s=1), hold=False
    )
    assert set(readings.status[readings.time_s > 0.1]) == {"ok"}
    assert np.nanmax(readings.frequency_hz) > 51
