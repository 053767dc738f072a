"""What the meter refuses, and its reset."""

from array import array
from math import inf, nan

import pytest

from gridfreq import Meter, engine
from gridfreq_tools.signals import Adc, FrequencyStep, Sag, Scenario


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_hz": 300}, "rate_hz must be a number from 395 to 25750"),
        ({"rate_hz": nan}, "rate_hz"),
        ({"rate_hz": "fast"}, "rate_hz"),
        ({"nominal_hz": 400}, "nominal_hz must be 50 or 60"),
        ({"phases": 2}, "phases must be 1 or 3"),
        ({"bits": 24}, "bits must be a number from 8 to 16"),
        ({"profile": "slow"}, "profile must be fast or precise"),
        ({"method": "fft"}, "unknown method 'fft'"),
        ({"mu": 0.1}, "no setting is named mu, and quarter-cycle has no parameters"),
        ({"method": "clms", "mu": 2}, r"mu.*1\.33"),
        ({"method": "aclms", "phases": 1}, "needs three phases"),
        ({"hold": "maybe"}, "hold"),
        ({"skew_s": 0.001}, "skew_s"),
        ({"volts_per_count": (1, 1)}, "one for each phase"),
        ({"volts_per_count": (1, 1, 9)}, "4 times"),
        ({"volts_per_count": 0}, "volts_per_count"),
        ({"nominal_v": inf}, "nominal_v"),
        ({"engine": "turbo"}, "auto, native or portable"),
        ({"protection": "g59"}, "g99, ieee1547 or off"),
        ({"protection": "ieee1547"}, "under1_hz .protection ieee1547 at 50 Hz."),
        ({"protection": {"under_hz": 49}}, "no setting 'under_hz'; it has under1_hz"),
        ({"protection": {"rocof_s": -1}}, "rocof_s"),
        ({"protection": {"over1_hz": 49}}, "from 50 to 70"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        Meter(**{"rate_hz": 3200, **options})


def test_a_bad_block_is_refused(engine):
    meter = Meter(3200, engine=engine)
    with pytest.raises(ValueError, match="whole number"):
        meter.feed(array("H", [1, 2]))
    with pytest.raises(TypeError):
        meter.feed(array("f", [1, 2, 3]))
    with pytest.raises(ValueError, match="negative"):
        meter.skip(-1)


def test_without_native_kernels_auto_falls_back_and_native_says_why(monkeypatch):
    monkeypatch.setattr(engine, "host_loader", None)
    assert Meter(3200).engine == "portable"
    with pytest.raises(ValueError, match="none is built for this interpreter"):
        Meter(3200, engine="native")


@pytest.mark.parametrize("method", ["quarter-cycle", "wlms3"])
def test_reset_gives_a_new_meter(method):
    scenario = Scenario(Sag("E", start_s=0.2), FrequencyStep(3, start_s=0.2), duration_s=1.003)
    counts = array("H", scenario.sample(3200, Adc()).counts.tobytes())
    records = []

    def keep(record):
        records.append((record.ints[:], record.floats[:]))

    meter = Meter(3200, method=method, on_report=keep, on_event=keep)
    meter.feed(counts)
    first = records.copy()
    assert meter.tripped
    records.clear()
    meter.reset()
    assert (meter.tripped, meter.report.status, meter.report.samples) == (False, "settling", 0)
    meter.feed(counts)
    assert records == first
