"""Today's tools read a released board, and a released host reads today's board."""

import json
import struct
import zlib
from operator import itemgetter

import pytest
import serial
from brokers import until
from release import old_decoder
from release.stored import folder, since, stored

from gridfreq_tools import link, micropython
from gridfreq_tools.signals import Adc, FrequencyStep, PhaseLoss, Sag, Scenario
from gridfreq_tools.virtual import Live, Playback, Sine, VirtualBoard
from support import require

# 1.1.0's stream has three new kinds of message, and no harmonics.
KINDS_OF_MESSAGE = {"1.0.0": 8, "1.1.0": 10}

# The virtual board has no GPS, and NTP takes 17 s to give UTC. This boot.py gives it to each meter.
KNOWING_UTC = """
from gridfreq import Meter

make = Meter.__init__

def make_dated(self, *args, **options):
    make(self, *args, **options)
    self.set_utc(20819, 43200, 250000)

Meter.__init__ = make_dated
"""


def stream(release):
    return (folder(release) / "frames.bin").read_bytes()


@since("1.0.0")
def test_todays_decoder_reads_the_released_stream(release):
    for message, (name, fields) in zip(
        link.Decoder().feed(stream(release)), stored(release, "frames.jsonl"), strict=True
    ):
        read = {key: getattr(message, key) for key in fields}
        assert type(message).__name__ == name
        assert json.loads(json.dumps(read, default=lambda array: array.tolist())) == fields


@since("1.0.0")
def test_the_old_decoder_agrees_with_the_release(release):
    # The release holds a run's first messages back until it has the description.
    read = sorted(old_decoder.decode(stream(release), release), key=itemgetter(0))
    expected = sorted(stored(release, "frames.jsonl"), key=itemgetter(0))
    for (name, fields), released in zip(read, expected, strict=True):
        assert [name, fields] == [released[0], {key: released[1][key] for key in fields}]
    assert len({name for name, _ in read}) == KINDS_OF_MESSAGE[release]


def decoded_today(release, kind, *words):
    """The message in a frame of these words that follows the release's stream."""
    data = stream(release)
    run, sequence = struct.unpack_from("<HI", data, len(data) - 60)
    payload = struct.pack(f"<{len(words)}i", *words)
    frame = b"\xf7\x9a" + struct.pack(
        "<BBHIBB48s", 1, kind, run, sequence + 1, len(payload), 0, payload
    )
    return link.Decoder().feed(data + frame + struct.pack("<I", zlib.crc32(frame)))[-1]


@since("1.1.0")
def test_network_and_clock_states_keep_their_numbers(release):
    words = stored(release, "words.json")
    for number, name in enumerate(words["network_states"]):
        network = decoded_today(release, 9, number, 3, 4)
        assert (network.code, network.state, network.waiting, network.lost) == (number, name, 3, 4)
    for field, place in {"source": 0, "state": 1, "problem": 6}.items():
        for number, name in enumerate(words[f"clock_{field}s"]):
            payload = [0, 0, -1500, -1, -1, -1, 0, 7]
            payload[place] = number
            clock = decoded_today(release, 10, *payload)
            assert (getattr(clock, field), clock.error_ppm, clock.rejected) == (name, -1.5, 7)
            assert clock.uncertainty_ppm is clock.utc_uncertainty_s is clock.age_s is None


def heard_until(release, terminal, name, data=b""):
    """The stream so far, once the old decoder finds a message of that name in it."""
    while name not in dict(old_decoder.decode(data, release)):
        more = terminal.read(max(1, terminal.in_waiting))
        assert more
        data += more
    return data


def of(release, name, data):
    return [fields for kind, fields in old_decoder.decode(data, release) if kind == name]


@since("1.0.0")
def test_the_old_decoder_reads_todays_reports_events_and_health(release):
    sag, step = Sag("D", 0.5, start_s=0.5, duration_s=0.2), FrequencyStep(2.5, start_s=1.2)
    scenario = Scenario(sag, step, offset_hz=0.05, duration_s=2.2)
    virtual = VirtualBoard(Playback.of_scenario(scenario, Adc()), realtime=False)
    with virtual, serial.Serial(virtual.port, timeout=60) as terminal:
        data = terminal.read_until(b"gridfreq stopped")
    reports = of(release, "Report", data)
    assert [report["samples"] for report in reports] == list(range(128, 7041, 64))
    assert reports[20]["rms_v"] == pytest.approx([0.5**0.5] * 3, abs=2e-3)
    assert [reports[k]["frequency_hz"] for k in (20, -1)] == pytest.approx([50.05, 52.55], abs=2e-3)
    events = {event["name"]: event for event in of(release, "Event", data)}
    assert set(events) == {"sag_start", "sag", "trip_overfrequency"}
    assert (events["sag"]["sag_type"], events["sag"]["phases"]) == ("D", "a")
    assert [health["tripped"] for health in of(release, "Health", data)] == [0, 1]
    (about,) = of(release, "Description", data)
    assert about["rate_hz"] == 3200 and of(release, "Stopped", data)
    # A released host makes its own Meter with these, and would refuse a new one.
    released = stored(release, "frames.jsonl")[0][1]
    assert about["meter_options"].keys() == released["meter_options"].keys()


@since("1.0.0")
def test_the_old_decoder_reads_todays_replies_and_samples(release):
    virtual = VirtualBoard(Live(Sine(amplitude_v=0), noise_counts=0), realtime=False)
    with virtual, serial.Serial(virtual.port, timeout=60) as terminal:
        data = heard_until(release, terminal, "Description")
        terminal.write(b"capture on\r")
        data = heard_until(
            release, terminal, "Samples", heard_until(release, terminal, "Reply", data)
        )
    (reply,) = of(release, "Reply", data)
    assert reply["command"] == "capture on" and "run" in reply["value"]
    assert of(release, "Samples", data)[0] == {"first_sample": 0, "counts": [[2048] * 3] * 10}


@since("1.1.0")
def test_the_old_decoder_reads_todays_extras(release, tmp_path):
    scenario = Scenario(PhaseLoss("b", start_s=1.5), offset_hz=0.2, duration_s=2)
    source, settings = Playback.of_scenario(scenario, Adc()), {"method": "aclms"}
    (tmp_path / "boot.py").write_text(KNOWING_UTC)
    virtual = VirtualBoard(source, settings=settings, folder=tmp_path, realtime=False)
    with virtual, serial.Serial(virtual.port, timeout=60) as terminal:
        data = terminal.read_until(b"gridfreq stopped")
    (about,), reports = of(release, "Description", data), of(release, "Report", data)
    steady = next(report for report in reports if report["samples"] == 4480)
    time_s = (4480 - about["delay_samples"]) / 3200
    for name in ("frequency_1s_hz", "method_hz", "referee_hz"):
        assert steady[name] == pytest.approx(50.2, abs=5e-3), name
    assert 0 < steady["uncertainty_hz"] < 0.01
    # The meter starts to count the deviation within its first half second.
    assert time_s - 0.5 < steady["time_deviation_s"] / (0.2 / 50) < time_s + 0.05
    assert (steady["lost_phases"], reports[-1]["lost_phases"]) == ("", "b")
    event = of(release, "Event", data)[0]
    for record, true_s, error_s in ((steady, time_s, 1e-3), (event, 1.5, 0.03)):
        minute, _, second = record["utc"].removesuffix("Z").rpartition(":")
        assert minute == "2027-01-01T12:00"
        assert float(second) == pytest.approx(0.25 + true_s, abs=error_s)


@since("1.1.0")
def test_the_old_decoder_reads_todays_network_clock_and_steering(release):
    def is_online():
        data.extend(terminal.read(4096))
        return {"state": "online", "waiting": 0, "lost": 0} in of(release, "NetworkState", data)

    require(micropython.command(), "MicroPython")
    settings = {"wifi_ssid": "example", "phases": 1, "rate_hz": 800}
    virtual = VirtualBoard(settings=settings, realtime=False)
    with virtual, serial.Serial(virtual.port, timeout=60) as terminal:
        data = heard_until(release, terminal, "Description")
        terminal.write(b"capture on\r")
        data = heard_until(release, terminal, "Samples", data)
        terminal.write(b"clock 80 0.5\r")
        data = bytearray(heard_until(release, terminal, "ClockState", data))
        until(is_online, "the Wi-Fi")
    clock, steering = of(release, "ClockState", data)[0], of(release, "Steering", data)[-1]
    assert (clock["source"], clock["state"], clock["problem"]) == ("host", "holdover", None)
    assert (clock["error_ppm"], clock["utc_uncertainty_s"]) == (80, None)
    assert clock["uncertainty_ppm"] == pytest.approx(0.5, abs=0.2)
    assert (steering["error_ppb"], steering["utc"]) == (pytest.approx(80_000, abs=100), None)
