"""Public recordings from relays, fault recorders and the mains."""

import json

import numpy as np
import pytest

from support import recording

STRATHMORE = "strathmore_275kV_single_pole_reclose.cfg"
MAINS = ["enf_whu_001_ref.wav", "enf_whu_050_ref.wav"]


def entry(name):
    entries = json.loads(recording("manifest.json").read_text(encoding="utf-8"))
    return next(each for each in entries if each["file"] == name)


def meets_its_reference(result, name, within_hz):
    facts = entry(name)
    times_s, (start_s, end_s) = result.column("time_s"), facts["steady"]
    steady_hz = result.column("frequency_hz")[(times_s >= start_s) & (times_s <= end_s)]
    assert f"nominal {facts['nominal_hz']:.0f} Hz" in result.err
    return len(steady_hz) and abs(steady_hz.mean() - facts["frequency_hz"]) <= within_hz


@pytest.mark.parametrize(
    "name",
    [
        STRATHMORE,
        "oita_float32_60hz.cfg",
        "wisp1_arcing_earth_fault_83rates.cfg",
        "ge_c60_earth_fault_trip.cfg",
        "cn_ymz_220kV_multirate_gap.cfg",
        "ion7650_keating_transient.CFG",
        "mhkit_modaq_60hz.csv",
    ],
)
def test_the_channels_are_found_and_the_reference_is_met(estimate, name):
    result = estimate(recording(name))
    assert f"channels {','.join(entry(name)['voltage_channels'])}" in result.err
    assert meets_its_reference(result, name, 0.003)
    reference_hz = entry(name)["frequency_hz"]
    assert result.column("frequency_hz", ("ok", "hold")) == pytest.approx(reference_hz, abs=0.05)


@pytest.mark.parametrize("name", MAINS)
def test_the_mains_follow_their_one_second_traces(estimate, name):
    result = estimate(recording(name))
    assert meets_its_reference(result, name, 0.003)
    trace = recording(name.replace(".wav", ".derived_1s.csv"))
    trace_hz = np.loadtxt(trace, delimiter=",", skiprows=1)[:, 1]
    seconds = result.column("time_s").astype(int)
    means_hz = np.bincount(seconds, result.column("frequency_hz")) / np.bincount(seconds)
    assert np.sqrt(np.mean((means_hz[: len(trace_hz)] - trace_hz) ** 2)) <= 0.001


def test_an_open_phase_is_measured_through_without_a_trip(estimate):
    ok_s = estimate(recording(STRATHMORE)).column("time_s")
    assert np.count_nonzero((ok_s > 1.5) & (ok_s < 6)) == 225
    events = estimate(recording(STRATHMORE), "--events").rows
    assert [(row["event"], row["phases"]) for row in events] == [("sag_start", "c"), ("sag", "c")]
    assert float(events[1]["duration_s"]) == pytest.approx(5.1, abs=0.03)


def test_a_tripped_line_ends_in_no_signal(estimate):
    assert set(estimate(recording("ge_c60_earth_fault_trip.cfg")).statuses[-30:]) == {"no_signal"}


@pytest.mark.parametrize("name", ["cn_1991_dead_line.cfg", "sepam_generator_overspeed.CFG"])
@pytest.mark.parametrize("profile", ["fast", "precise"])
def test_a_dead_line_and_an_overspeed_never_read_ok(estimate, name, profile):
    result = estimate(recording(name), "--profile", profile)
    assert f"channels {','.join(entry(name)['voltage_channels'])}" in result.err
    assert result.rows and not {"ok", "hold"} & set(result.statuses)


def test_the_two_that_cannot_be_measured_say_why(estimate):
    estimate(recording("cn_truncated_malformed.cff")).refuses("186 samples", "too short")
    estimate(recording("rigol_ds1074z_layout_only.csv")).refuses("50000 S/s", "too short")
