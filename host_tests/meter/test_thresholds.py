"""What lies just either side of each threshold, so that none can drift unnoticed."""

from array import array

import numpy as np
import pytest
from meter.mains import DIRT, column, counted, noise, read, trips, wave

from gridfreq import Meter
from gridfreq_tools.measure import run_meter
from gridfreq_tools.signals import Adc, parse
from support import measured

FINE = Adc(bits=16, level=0.6)
FINE_RMS = 0.6 * 32768 / 2**0.5


def played(words, rate_hz=None, adc=FINE, **options):
    """Two seconds of one phase, unless the words say otherwise."""
    return measured(parse("phases=1 duration_s=2", words), rate_hz, adc, **options)


def statuses(readings, after_s=0.9):
    return set(readings.status[readings.time_s > after_s])


def dip(depth, start_s=1.0, duration_s=9):
    return f"sag:voltage={1 - depth},start_s={start_s},duration_s={duration_s}"


@pytest.mark.parametrize(
    ("profile", "passed", "held"),
    [
        ("fast", dip(0.002), dip(0.004)),
        ("fast", "phase-jump:degrees=0.07", "phase-jump:degrees=0.15"),
        ("precise", "phase-jump:degrees=0.75", "phase-jump:degrees=1.2"),
        ("precise", dip(0.08), dip(0.12)),
    ],
)
def test_what_is_held(profile, passed, held):
    assert statuses(played(passed, profile=profile)) == {"ok"}
    assert statuses(played(held, profile=profile)) == {"ok", "hold"}


def test_precise_holds_before_a_jump_of_3_degrees_has_weight():
    readings = played("phase-jump:degrees=3", profile="precise")
    assert np.nanmax(abs(readings.frequency_hz - 50)) < 0.001


def test_an_interharmonic_hides_no_jump_over_2_5_degrees_from_precise():
    for start_s in 1.2 + np.arange(8) / 90:
        words = f"interharmonic:hz=61,level=0.005 phase-jump:degrees=2.6,start_s={start_s}"
        assert np.nanmax(abs(played(words, profile="precise").frequency_hz - 50)) < 0.04


def test_fast_is_not_ok_where_noise_could_hide_a_jump():
    assert statuses(played("interharmonic:hz=88,level=0.007")) == {"ok"}
    assert statuses(played("interharmonic:hz=88,level=0.012")) == {"hold"}


def test_the_edge_of_a_tone_at_twice_nominal_gives_no_wrong_ok():
    for start_s in 1 + np.arange(16) / 800:
        readings = played(f"interharmonic:hz=103,level=0.04,start_s={start_s} duration_s=1.3")
        assert abs(readings.frequency_hz - 50)[readings.status == "ok"].max() < 0.05


@pytest.mark.parametrize(("offset_hz", "status"), [(19.9, "ok"), (21, "out_of_range")])
def test_the_range_ends_at_70_hz(offset_hz, status):
    assert statuses(played(f"offset_hz={offset_hz}")) == {status}


def test_a_step_in_frequency_hides_a_jump_only_briefly():
    readings = played("frequency-step:hz=1 phase-jump:degrees=0.6,start_s=1.22")
    assert np.nanmax(abs(readings.frequency_hz - 51)[readings.time_s > 1.1]) < 0.005


def test_the_detector_follows_a_tone_that_halves():
    tone = "interharmonic:hz=88,level=0.007"
    readings = played(f"{tone} {tone},duration_s=6 duration_s=12", 1600)
    assert "ok" not in readings.status[200:290] and statuses(readings, 10.5) == {"ok"}


def test_the_detector_forgets_a_tone_that_has_weakened_within_four_seconds():
    tone = "interharmonic:hz=88,level="
    readings = played(f"{tone}0.008 {tone}0.006,duration_s=6 duration_s=10", 1600)
    assert statuses(readings, 9.2) == {"ok"}


def test_the_uncertainty_forgets_a_tone_that_has_halved_within_half_a_second():
    tone = "interharmonic:hz=63,level=0.001"
    assert statuses(played(f"{tone} {tone},duration_s=6 duration_s=7", 800), 6.4) == {"ok"}


def test_a_tone_4_hz_from_the_mains_counts_as_noise():
    readings = played("interharmonic:hz=54,level=0.001 duration_s=4")
    late = readings.time_s > 3
    bounds_hz = column(readings, "uncertainty_hz")[late]
    assert bounds_hz.min() > 2.4 * abs(readings.frequency_hz - 50)[late].max()


def test_a_tone_that_makes_the_cycles_alternate_hides_no_jump_of_4_degrees():
    words = "interharmonic:hz=77,level=0.02 phase-jump:degrees=4,start_s=1.5"
    readings = played(words, profile="precise")
    assert abs(readings.frequency_hz - 50)[readings.status == "ok"].max() < 0.005


def test_a_comparators_edges_count_in_the_uncertainty_of_precise():
    readings = played("square:edge_degrees=0 offset_hz=0.01", 12800, profile="precise")
    assert column(readings, "uncertainty_hz")[-20:] == pytest.approx(0.025, abs=0.003)


def test_distorted_mains_at_the_top_of_the_range_is_still_in_the_band():
    words = "offset_hz=19.5 harmonic:order=3,level=1.5 small-level:share=0.2"
    assert statuses(played(words, profile="precise")) == {"ok"}


def test_a_mixture_with_a_twentieth_of_its_power_near_50_hz_is_not_called_silence():
    tones = [f"interharmonic:hz={hz},level=0.5" for hz in (300, 411, 570)]
    tones += [f"interharmonic:hz={hz},level=0.12" for hz in (44, 57)]
    assert "disturbed" in statuses(played(f"small-level:share=0.1 {dip(1, 0)} {' '.join(tones)}"))


def test_a_generator_that_runs_away_past_90_hz_is_a_loss_of_mains():
    words = "ramp:hz_s=20,start_s=0.5,duration_s=2.3 duration_s=4"
    found = trips(played(words, protection={"preset": "off", "loss_of_mains_s": 0.5}))
    assert found == [("trip_loss_of_mains", pytest.approx(3, abs=0.05))]


def test_a_faint_new_noise_is_learnt_at_once():
    readings = played("interharmonic:hz=57,level=0.0003,start_s=2 duration_s=3")
    late = readings.time_s > 2.5
    assert (abs(readings.frequency_hz - 50) < column(readings, "uncertainty_hz"))[late].all()


def test_the_longer_window_is_as_long_as_the_noise_needs():
    assert np.nanmax(abs(read(DIRT["noise"](*wave(50, 10))).frequency_hz - 50)) < 0.03


def test_jumps_in_quick_succession_leave_a_value():
    readings = read(wave(50, 2.2, jump_degrees=lambda t: 60 * (t > 1) * (t // 0.047 % 2))[1])
    assert readings.frequency_hz[readings.time_s > 1] == pytest.approx(50, abs=0.01)


@pytest.mark.parametrize(
    ("words", "is_counted"),
    [
        ("harmonic:order=3,level=2.5 small-level:share=0.2", True),
        ("harmonic:order=3,level=3.5 small-level:share=0.2", False),
        ("phase-modulation:rad=0.13,modulation_hz=25", True),
        ("phase-modulation:rad=0.26,modulation_hz=25", False),
        ("amplitude-switching:depth=0.15,switching_hz=25", True),
        ("amplitude-switching:depth=0.35,switching_hz=25", False),
        (dip(0.6, 1.51, 0.04), True),
        (dip(1, 1.5, 0.16), False),
        ("small-level:share=0.003", True),
        ("small-level:share=0.0015", False),
    ],
)
def test_what_counts_as_mains(words, is_counted):
    assert (played(words).reports[-1].frequency_1s_hz is not None) == is_counted


def test_the_fits_are_tuned_closely_enough_for_a_steady_rms():
    rms = [report.rms_v[0] for report in played("offset_hz=0.017 duration_s=30", 800).reports[50:]]
    assert np.ptp(rms) < 2e-4 * rms[0]


def test_a_mistuned_fit_sets_no_reference():
    for degrees in range(0, 180, 10):
        sag = played(f"offset_hz=2.9 degrees={degrees} {dip(0.5, 0.1)} duration_s=0.4").events[-1]
        assert sag.value == pytest.approx(0.5, abs=0.001)


def test_the_second_comes_soon_and_its_ends_are_brief():
    scenario = parse("phases=1 frequency-modulation:hz=0.15,modulation_hz=2.5")
    readings = measured(scenario, adc=FINE, profile="precise")
    late = readings.time_s > 1.15
    time_s = readings.time_s[late]
    counted_hz = scenario.true_cycles(time_s) - scenario.true_cycles(time_s - 1)
    assert column(readings, "frequency_1s_hz")[late] == pytest.approx(counted_hz, abs=0.0015)


@pytest.mark.parametrize(("lost_s", "is_counted"), [(0.2, True), (0.3, False)])
def test_only_a_short_gap_is_bridged(lost_s, is_counted):
    meter, counts = Meter(800, phases=1), array("H", counted(wave(50, 1.5, 800)[1]).tobytes())
    meter.feed(counts)
    meter.skip(round(800 * lost_s))
    meter.feed(counts[:400])
    assert (meter.report.frequency_1s_hz is not None) == is_counted


def test_an_interval_that_is_4_percent_short_is_not_given():
    meter = Meter(400, phases=1)
    meter.set_utc(20_000, 0, 300_000)
    meter.feed(array("H", counted(wave(50, 12, 400)[1]).tobytes()))
    assert meter.report.frequency_10s_hz is None


@pytest.mark.parametrize(
    ("words", "rate_hz", "is_ok"),
    [
        ("square:edge_degrees=0 offset_hz=0.001 degrees=10", 400, False),
        ("square:edge_degrees=14 offset_hz=0.001 degrees=1", 3200, False),
        ("square:edge_degrees=20 offset_hz=0.001", 12800, False),
        ("square:edge_degrees=0", 25600, False),
        ("square:edge_degrees=60", 3200, True),
        ("harmonic:order=25,level=0.2", 3200, True),
    ],
)
def test_what_has_edges_too_steep_to_place(words, rate_hz, is_ok):
    assert ("ok" in played(words, rate_hz).status) == is_ok


@pytest.mark.parametrize(("snr_db", "status"), [(22, "out_of_range"), (14.5, "no_signal")])
def test_a_tone_must_stand_out_to_be_named(snr_db, status):
    readings = played(f"offset_hz=350 noise:snr_db={snr_db} phases=3 duration_s=6")
    assert np.mean(readings.status[20:] == status) > 0.95


def test_a_stay_at_a_rail_of_a_sixteenth_of_a_cycle_is_bridged():
    time_s, samples = wave(50, 2.5)
    is_spike = (np.arange(len(time_s)) % 290 < 4)[:, None]
    readings = read(np.where(is_spike, 9, samples), noise_counts=0)
    assert np.nanmax(abs(column(readings, "frequency_1s_hz") - 50)) < 0.01


def test_a_stage_drops_off_after_three_cycles():
    def trips_after(pause_s):
        first = "frequency-step:hz=3,duration_s=0.3"
        return trips(played(f"{first} frequency-step:hz=3,duration_s=0.3,start_s={1.3 + pause_s}"))

    assert trips_after(0.02) and not trips_after(0.08)


def test_a_timer_is_forgotten_in_a_long_outage():
    def trips_after(outage_s):
        low = f"frequency-step:hz=-4,duration_s={0.7 + outage_s}"
        words = f"{low} {dip(1, 1.35, outage_s)} duration_s=4"
        return trips(played(words, protection={"loss_of_mains_s": 0}))

    assert trips_after(0.5) and not trips_after(1.6)


def test_a_short_loss_of_mains_delay_is_lengthened_while_some_voltage_remains():
    time_s, samples = wave(50, 2)
    for rest, delay_s in ((0, 0.1), (wave(100, 2)[1], 0.27)):
        lost = np.where((time_s > 1)[:, None], rest, samples)
        found = trips(read(lost, protection={"loss_of_mains_s": 0.1}))
        assert found == [("trip_loss_of_mains", pytest.approx(1 + delay_s, abs=0.025))]


@pytest.mark.parametrize(
    "words",
    [
        "interharmonic:hz=33.1,level=0.1 duration_s=4",
        "interharmonic:hz=64.2,level=0.1 duration_s=4",
        "noise:snr_db=20 ramp:hz_s=0.8,duration_s=2 ramp:hz_s=-0.8,start_s=3,duration_s=4"
        " ramp:hz_s=0.8,start_s=7,duration_s=4 duration_s=11",
    ],
)
def test_neither_a_tone_nor_noise_passes_for_a_steep_ramp(words):
    assert trips(played(words)) == []


def test_a_ramp_just_over_the_limit_trips_soon_after_its_delay():
    assert trips(played("ramp:hz_s=1.05")) == [("trip_rocof", pytest.approx(1.7, abs=0.04))]


def test_it_is_armed_by_mains_and_by_nothing_else(engine):
    meter = Meter(400, phases=1, engine=engine)
    meter.feed(array("H", counted(0.2 * noise((400, 1))).tobytes()))
    assert not meter.armed
    meter.feed(array("H", counted(wave(50, 0.4, 400)[1]).tobytes()))
    assert meter.armed


def test_planned_gaps_neither_trip_nor_clear_a_timer():
    def is_tripped(hz):
        meter, counts = Meter(800, phases=1), array("H", counted(wave(hz, 0.12, 800)[1]).tobytes())
        meter.feed(array("H", counted(wave(hz, 0.3, 800)[1]).tobytes()))
        for _ in range(40):
            meter.skip(800, True)
            meter.feed(counts)
        return meter.tripped

    assert is_tripped(46) and not is_tripped(50)


def event_names(words, **options):
    return [event.name for event in played(words, **options).events]


def test_what_is_an_interruption_and_what_is_a_lost_phase():
    assert "interruption" in event_names(dip(0.96, 1, 0.2))
    assert "interruption" not in event_names(dip(0.93, 1, 0.2))
    for level, lost in ((0.04, "b"), (0.07, "")):
        assert played(f"phases=3 unbalance:amplitudes=1/{level}/1").reports[-1].lost_phases == lost


@pytest.mark.parametrize(("depth", "duration_s"), [(0.07, 0.2), (0.09, 1)])
def test_a_sag_ends_2_percent_above_its_threshold(depth, duration_s):
    sag = played(f"{dip(0.5, 1, 0.2)} {dip(depth, 1.2)}").events[-1]
    assert sag.duration_s == pytest.approx(duration_s, abs=0.02)


def test_the_offset_is_followed_within_half_a_second():
    time_s, samples = wave(50, 1.6)
    readings = run_meter(counted(samples + 0.1 * (time_s > 1)[:, None], 0), 3200)
    residual = 1 - readings.reports[45].rms_v[0] / readings.reports[-1].rms_v[0]
    assert abs(residual) < 1e-4


def sags(words, **options):
    """The start and duration of each."""
    events = played(words, **options).events
    return [(event.time_s, event.duration_s) for event in events if event.name == "sag"]


def test_three_cycles_of_a_tone_are_mains_only_at_the_start_of_a_recording():
    for start_s, count in ((0.1, 1), (0.4, 0)):
        assert len(sags(f"{dip(1, 0, start_s)} {dip(1, start_s + 0.06)}")) == count


def test_a_fit_that_is_not_yet_tuned_gives_no_false_sag():
    assert event_names("offset_hz=-9 degrees=60 duration_s=0.4", nominal_v=FINE_RMS) == []


def test_a_third_of_the_declared_voltage_is_a_sag_even_if_it_is_never_steady():
    words = f"{dip(0.65, 0)} amplitude-switching:depth=0.35,switching_hz=25"
    assert len(sags(words, nominal_v=FINE_RMS)) == 1


@pytest.mark.parametrize(("low_s", "names"), [(0.04, []), (0.14, ["swell"])])
def test_a_reference_from_the_first_few_cycles_gives_way_to_a_lasting_level(low_s, names):
    assert event_names(f"{dip(0.2, 0, low_s)} duration_s=1") == names


@pytest.mark.parametrize(
    "words",
    [
        f"{dip(0.45, 0, 0.02)} {dip(0.2, 0.22, 0.06)}",
        f"{dip(0.07, 0.06, 0.04)} {dip(0.12, 0.42, 0.06)}",
    ],
)
def test_an_unsteady_start_hides_no_later_sag(words):
    assert len(sags(f"{words} harmonic:order=5,level=0.05")) == 1


def test_two_sags_a_cycle_and_a_half_apart_are_two():
    found = sags(f"{dip(0.5, 0.708, 0.015)} {dip(0.5, 0.75, 0.05)}")
    assert np.ravel(found) == pytest.approx([0.708, 0.015, 0.75, 0.05], abs=0.004)


def test_a_shallow_sag_of_half_a_cycle_is_found_on_nearly_clean_mains():
    sag = "sag:type=D,voltage=0.89,start_s=0.709,duration_s=0.01"
    assert len(sags(f"phases=3 harmonic:order=3,level=0.002 {sag}")) == 1


def test_a_small_step_into_a_sag_is_seen_within_half_a_cycle():
    for start_s in 1.2 + np.arange(10) / 1000:
        words = f"{dip(0.085, 1)} {dip(0.03, start_s)} duration_s=1.3"
        first = played(words, nominal_v=FINE_RMS).events[0]
        assert first.time_s - start_s < 0.0105


def test_a_sag_too_short_for_a_steady_fit_is_not_typed():
    sag = "sag:type=F,voltage=0.88,start_s=0.717,duration_s=0.03"
    assert played(f"phases=3 harmonic:order=5,level=0.05 {sag}").events[-1].sag_type is None


def test_a_new_offset_no_longer_moves_a_sags_first_depth_after_half_a_second():
    for start_s in 1 + np.arange(8) / 400:
        words = f"decaying-dc:levels=0.02/0/0,tau_s=1000,start_s=0.5 {dip(0.5, start_s)}"
        first = played(f"{words} duration_s=1.1").events[0]
        assert first.value == pytest.approx(0.5, abs=0.004)


def test_a_published_method_is_rescaled_before_a_slow_swell_upsets_it():
    words = "phases=3 amplitude-modulation:depth=0.45,modulation_hz=0.1 duration_s=10"
    readings = played(words, 800, method="wlms3")
    assert abs(readings.frequency_hz - 50)[readings.status == "ok"].max() < 0.005


def test_a_published_method_locks_after_three_reports_that_agree():
    readings = played("phases=3", method="zero-crossing")
    apart_hz = abs(column(readings, "method_hz") - column(readings, "referee_hz"))
    assert np.argmax(readings.status == "ok") - np.argmax(apart_hz < 0.03) == 2


@pytest.mark.parametrize(
    ("words", "hold", "most_hz"),
    [("amplitude-modulation:depth=0.1", True, 0.031), ("unbalance:amplitudes=1/0.3/1", False, 5)],
)
def test_how_far_a_published_method_may_be_from_the_default(words, hold, most_hz):
    readings = played(f"phases=3 {words}", method="clms", hold=hold)
    assert "unlocked" in readings.status[20:]
    assert abs(readings.frequency_hz - 50)[readings.status == "ok"].max(initial=0) < most_hz


def test_a_published_methods_uncertainty_remembers_a_disagreement_for_a_second():
    readings = played("phases=3 frequency-step:hz=6", method="aclms", hold=False)
    early_hz, late_hz = column(readings, "uncertainty_hz")[[-21, -1]]
    assert late_hz / early_hz == pytest.approx(0.6, abs=0.05)
