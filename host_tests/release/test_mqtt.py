"""Whatever subscribed to a released board, Home Assistant included, finds the same today."""

import pytest
from brokers import Mosquitto, until
from release.stored import leaves, since, stored

import gridfreq
from gridfreq_tools import micropython
from gridfreq_tools.virtual import Live, Sine, VirtualBoard
from support import require

SETTINGS = {"wifi_ssid": "example", "mqtt_topic": "example/mains", "mqtt_interval_s": 2}
STATE, EVENT, OWN = "example/mains/state", "example/mains/event", "example/own"
SENSORS = 11

PROGRAM = """
from gridfreq import Board, Event

with Board() as board:
    for record in board:
        if isinstance(record, Event):
            board.services["net"].publish("example/own", record.name, retain=False)
"""


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    """A payload for each topic, from a board on 50.05 Hz that later trips on 52.5 Hz."""
    require(micropython.command(), "MicroPython")
    folder, mains = tmp_path_factory.mktemp("mqtt"), Sine(50.05)
    (folder / "program.py").write_text(PROGRAM)
    with Mosquitto(folder) as broker:
        settings = {**SETTINGS, "mqtt": broker.url}
        virtual = VirtualBoard(
            Live(mains), settings=settings, program=folder / "program.py", realtime=False
        )
        with virtual:
            virtual.switch_on()
            broker.wait_for("/config", SENSORS)
            state = broker.wait_for(STATE, 8)  # It comes after the first 10-second frequency.
            mains.frequency_hz = 52.5
            broker.wait_for(EVENT)
            broker.wait_for(OWN)
        until(lambda: "offline" in broker.payloads("/availability"), "the will")
        first = {topic: broker.payloads(topic)[0] for topic, _ in broker.heard}
    return first | {STATE: state}


@since("1.1.0")
def test_topics_and_members_keep_their_names_and_types(release, heard):
    def kind(value):
        return float if type(value) is int else type(value)

    released = stored(release, "mqtt.json")
    assert set(released) <= set(heard)
    for topic in (STATE, EVENT):
        assert set(released[topic]) <= set(heard[topic])
        known = {key: kind(value) for key, value in released[topic].items() if value is not None}
        assert {key: kind(heard[topic][key]) for key in known} == known


def test_messages_hold_the_true_values(heard):
    state, event = heard[STATE], heard[EVENT]
    assert (state["version"], state["status"], state["tripped"]) == (1, "ok", False)
    for key in ("frequency_hz", "frequency_10s_hz", "frequency_min_hz", "frequency_max_hz"):
        assert state[key] == pytest.approx(50.05, abs=5e-3), key
    for key in ("rms_a_v", "rms_b_v", "rms_c_v", "rms_min_v", "rms_max_v"):
        assert state[key] == pytest.approx(1.3 / 2**0.5, rel=5e-3), key
    assert state["time_deviation_s"] == pytest.approx(state["time_s"] / 1000, abs=2e-3)
    assert state["span_s"] > 1.9 and (state["clock_source"], state["utc"]) == ("none", None)
    assert (event["version"], event["event"], event["number"]) == (1, "trip_overfrequency", 1)
    assert event["value"] == pytest.approx(52.5, abs=0.1)
    assert (heard["example/mains/availability"], heard[OWN]) == ("online", "trip_overfrequency")


@since("1.1.0")
def test_home_assistant_is_told_all_that_it_was(release, heard):
    sensors = {t: p for t, p in stored(release, "mqtt.json").items() if t.endswith("/config")}
    assert sensors
    for topic, payload in sensors.items():
        today, released = leaves(heard[topic]), leaves(payload)
        released["/device/sw_version"] = gridfreq.__version__
        assert {path: today[path] for path in released} == released, topic
