"""Trips: when they come, and when they must not."""

from array import array

import pytest

from gridfreq import Meter
from gridfreq_tools.signals import (
    ADCS,
    Adc,
    FrequencyStep,
    Harmonic,
    Interharmonic,
    Islanding,
    Noise,
    PhaseJump,
    PhaseLoss,
    Ramp,
    Sag,
    Scenario,
    Unbalance,
)
from support import edited_kernel, measured


def trips(*parts, duration_s=2.5, nominal_hz=50, offset_hz=0, **options):
    """Each trip's name, and its time after the parts' start at 1 s."""
    scenario = Scenario(*parts, duration_s=duration_s, nominal_hz=nominal_hz, offset_hz=offset_hz)
    events = measured(scenario, **options).events
    return [(event.name, event.time_s - 1) for event in events if event.name.startswith("trip")]


def after(name, delay_s, within_s=0.025):
    return [(name, pytest.approx(delay_s, abs=within_s))]


@pytest.mark.parametrize("adc", ADCS)
@pytest.mark.parametrize("profile", ["fast", "precise"])
@pytest.mark.parametrize("sign", [1, -1])
def test_g99_trips_at_1_1_hz_a_second_and_not_below_1(sign, profile, adc):
    options = {"profile": profile, "adc": ADCS[adc], "duration_s": 4, "offset_hz": -sign}
    assert trips(Ramp(1.1 * sign, duration_s=2), **options) == after("trip_rocof", 0.68, 0.12)
    assert trips(Ramp(0.9 * sign, duration_s=2), **options) == []
    assert trips(Ramp(0.95 * sign, duration_s=2), **options) == []
    assert trips(Ramp(2 * sign, duration_s=0.35), **options) == []


def test_g99_rides_through_a_50_degree_jump():
    assert trips(PhaseJump(50)) == trips(PhaseJump(-50)) == []


def test_a_jump_does_not_hide_a_ramp():
    assert trips(Ramp(1.2), PhaseJump(30, start_s=1.3)) == after("trip_rocof", 0.66, 0.05)


@pytest.mark.parametrize(
    ("nominal_hz", "hz", "name", "delay_s"),
    [
        (50, 47.4, "trip_underfrequency", 20),
        (50, 46.9, "trip_underfrequency", 0.5),
        (50, 52.1, "trip_overfrequency", 0.5),
        (60, 58.4, "trip_underfrequency", 300),
        (60, 56.4, "trip_underfrequency", 0.16),
        (60, 61.3, "trip_overfrequency", 300),
        (60, 62.1, "trip_overfrequency", 0.16),
    ],
)
def test_each_stage_of_the_presets(nominal_hz, hz, name, delay_s):
    options = {"nominal_hz": nominal_hz, "duration_s": delay_s + 1.5, "rate_hz": 8 * nominal_hz}
    assert trips(FrequencyStep(hz - nominal_hz), **options) == after(name, delay_s)
    assert trips(FrequencyStep(hz - nominal_hz, duration_s=delay_s - 0.04), **options) == []
    inside_hz = hz - nominal_hz + (0.2 if "under" in name else -0.2)
    assert trips(FrequencyStep(inside_hz), **options) == []


def test_ieee_1547_rides_through_its_ramps_and_jumps():
    assert trips(Ramp(-3, duration_s=1), nominal_hz=60, offset_hz=1) == []
    assert trips(PhaseJump(20), PhaseJump(60, "a", start_s=1.5), nominal_hz=60) == []


def test_a_frequency_out_of_range_still_trips():
    assert trips(FrequencyStep(25)) == after("trip_overfrequency", 0.5)


def test_loss_of_mains_needs_a_mains_to_lose(engine):
    options = {"duration_s": 1.6, "rate_hz": 800, "engine": engine}
    assert trips(PhaseLoss("abc", duration_s=9), **options) == after("trip_loss_of_mains", 0.52)
    assert trips(PhaseLoss("abc", duration_s=0.3), **options) == []
    assert trips(PhaseLoss("abc", start_s=0, duration_s=9), **options) == []
    assert trips(Sag("A", 0.1, duration_s=9), **options) == []


def test_an_island_trips():
    assert trips(Islanding(-0.3))[0][0] == "trip_rocof"


def test_protection_works_while_a_papers_method_is_unlocked():
    parts = Unbalance((1, 0.3, 0)), FrequencyStep(-3.5)
    assert trips(*parts, method="clms") == after("trip_underfrequency", 0.5)


@pytest.mark.parametrize("distortion", [Harmonic(3, 0.2), Interharmonic(25, 0.03), Noise(20)])
def test_distortion_neither_blinds_the_frequency_stages_nor_trips_them(distortion):
    options = {"adc": Adc(level=0.5), "duration_s": 5}
    step = FrequencyStep(-5)
    assert trips(distortion, step, **options) == after("trip_underfrequency", 0.57, 0.1)
    assert trips(distortion, **options) == trips(distortion, nominal_hz=60, **options) == []


def test_custom_settings_change_a_preset():
    custom = {"preset": "off", "under1_hz": 49.8, "under1_s": 0.3}
    assert trips(FrequencyStep(-0.5), protection=custom) == after("trip_underfrequency", 0.3, 0.035)
    assert trips(Ramp(-5), PhaseLoss("abc", start_s=1.9, duration_s=9), protection="off") == []


def test_tripped_is_latched_until_the_cause_has_gone_and_it_is_reset():
    counts = (
        Scenario(FrequencyStep(3, start_s=0.2, duration_s=1), duration_s=2)
        .sample(800, Adc())
        .counts
    )
    meter = Meter(800)
    meter.feed(array("H", counts[:800].tobytes()))
    meter.reset_trips()
    assert meter.tripped
    meter.feed(array("H", counts[800:].tobytes()))
    assert meter.tripped
    meter.reset_trips()
    assert not meter.tripped


def test_a_flipped_sign_is_caught(tmp_path):
    with edited_kernel(tmp_path, "relay", "stage.name == TRIP_UNDER", "stage.name != TRIP_UNDER"):
        assert trips(Ramp(0.9), duration_s=1.2, rate_hz=400, engine="portable")
    assert not trips(Ramp(0.9), duration_s=1.2, rate_hz=400)
