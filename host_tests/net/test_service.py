"""The service on real MicroPython, in simulated time, against a broker that does as it is told."""

import textwrap
from pathlib import Path

import pytest

from gridfreq.net import discovery
from gridfreq_tools.link.network import NetworkState
from support import run_micropython

PRELUDE = f"""
import gc, json, micropython, random, sys
sys.path.append({str(Path(__file__).parent)!r})
import radio
from desk import Board, broker
def give(*values):
    print(json.dumps(values))
"""


def on_desk(script):
    return run_micropython(PRELUDE + textwrap.dedent(script))


@pytest.mark.parametrize("most_bytes", [1000, 61])
def test_it_announces_itself_and_publishes_each_second(most_bytes):
    heard, states, words = on_desk(f"""
        broker.most_bytes = {most_bytes}
        board = Board()
        board.run(10)
        give(broker.heard, broker.payloads("state"), list(board.state))
    """)
    assert heard[0] == ["mains/availability", "online"]
    assert sum(topic.endswith("/config") for topic, _ in heard) == len(discovery.SENSORS)
    assert [int(state["time_s"]) for state in states[-5:]] in ([4, 5, 6, 7, 8], [5, 6, 7, 8, 9])
    assert states[-1]["frequency_hz"] == 50.001234
    assert str(NetworkState(*words)) == "publishing"


def test_an_event_leaves_in_the_pass_that_made_it():
    (events,) = on_desk("""
        board = Board()
        board.run(3)
        board.run(1, 25)
        board.net.on_report(board.report)
        board.net.poll()
        board.issue("trip_rocof")
        board.net.on_report(board.report)
        board.net.poll()
        give(broker.payloads("event"))
    """)
    assert [event["event"] for event in events] == ["trip_rocof"]


FAULTS = {
    "unreachable": ("broker.is_there = False", "broker.is_there = True"),
    "no_answer": ("broker.reads = False", "broker.reads = True"),
    "broker_unavailable": ("broker.code = 3; broker.has_hung_up = True", "broker.code = 0"),
    "broker_password_refused": ("broker.code = 5; broker.has_hung_up = True", "broker.code = 0"),
    "nonsense": ("broker.code = 77; broker.has_hung_up = True", "broker.code = 0"),
    "no_access_point": ("radio.air.clear()", "radio.air['home'] = 'wifi-secret'"),
    "wifi_password_refused": (
        "radio.air['home'] = 'new'; radio.WLAN.code = 0",
        "radio.air['home'] = 'wifi-secret'",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_and_the_kept_events_follow_it(fault):
    during, after, events, tries, unanswered, left_open = on_desk(f"""
        board = Board()
        board.run(3)
        {FAULTS[fault][0]}
        board.run(2)
        board.issue("trip_underfrequency")
        for _ in range(30):
            board.issue("sag")
        board.issue("trip_rocof")
        board.run(600, 5)
        during = list(board.state)
        {FAULTS[fault][1]}
        board.run(50)
        give(during, list(board.state), broker.payloads("event"), broker.opened + radio.WLAN.joins,
             broker.most_unanswered, broker.opened - broker.closed)
    """)
    assert (NetworkState(*during).state, *during[1:]) == (fault, 26, 6)
    assert str(NetworkState(*after)) == "publishing; events: 6 lost"
    assert [event["number"] for event in events] == [1, *range(8, 33)]
    assert all(event["events_lost"] == 6 and event["waited_s"] >= 600 for event in events)
    assert tries < 40 and left_open == 1
    assert unanswered < 800  # One packet, and so far below lwIP's 8000 bytes.


def test_a_slow_broker_gets_fewer_states_that_span_all_the_time():
    states, announced, opened = on_desk("""
        broker.delay_ms = 2500
        board = Board()
        board.run(120, 5)
        give(broker.payloads("state"), len(broker.payloads("config")), broker.opened)
    """)
    assert sum(state["span_s"] for state in states) == pytest.approx(states[-1]["time_s"], abs=1)
    assert (announced, opened) == (len(discovery.SENSORS), 1)


def test_an_event_that_was_not_acknowledged_goes_again_under_the_same_number():
    (events,) = on_desk("""
        board = Board(mqtt_interval_s=60)
        board.run(3)
        broker.answers = False
        board.issue("swell")
        board.run(5)
        broker.answers = True
        board.run(20)
        give(broker.payloads("event"))
    """)
    assert [(event["series"], event["number"]) for event in events] == [
        (events[0]["series"], 1)
    ] * 2


def test_mending_the_password_delivers_what_was_kept():
    state, events = on_desk("""
        radio.refusal = 15  # As an ESP32 says it.
        board = Board(wifi_password="wrong")
        board.issue("sag")
        board.run(3)
        state = board.state[0]
        board.change()
        board.run(3)
        give(state, broker.payloads("event"))
    """)
    assert str(NetworkState(state)) == "the Wi-Fi refused the password"
    assert [(event["event"], event["waited_s"]) for event in events] == [("sag", 3)]


def test_a_quiet_meter_keeps_its_connection_alive():
    opened, signs = on_desk("""
        Board(mqtt_interval_s=3600).run(100, 5)
        give(broker.opened, broker.payloads("availability"))
    """)
    assert opened == 1 and signs == ["online"] * 7


def test_only_home_assistants_birth_has_any_effect():
    counts, opened = on_desk("""
        board, counts = Board(), []
        for topic, text in [("mains/set", "hold=false"), ("homeassistant/status", "offline"),
                            ("homeassistant/status", "online")]:
            board.run(2)
            broker.most_bytes = 1
            body = bytes((0, len(topic))) + (topic + text).encode()
            broker.babble = bytes((0x30, len(body))) + body
            board.run(1)
            broker.most_bytes = 1000
            board.run(1)
            counts.append(len(broker.payloads("config")))
        give(counts, broker.opened)
    """)
    assert (
        counts == [len(discovery.SENSORS), len(discovery.SENSORS), 2 * len(discovery.SENSORS)]
        and opened == 1
    )


def test_no_babble_raises_or_loses_an_event():
    numbers, lost, left_open = on_desk("""
        random.seed(13)
        board = Board(mqtt_interval_s=60)
        likely = b"\\x00\\x00\\x01\\x02\\x02\\x03\\x20\\x30\\x31\\x32\\x40\\x7f\\x80\\x90\\xd0\\xff"
        for _ in range(400):
            board.issue("sag")
            for _ in range(random.randrange(8)):
                board.run(1, 50)
            broker.babble = bytes(
                random.choice(likely) if random.randrange(4) else random.getrandbits(8)
                for _ in range(random.randrange(1, 60))
            )
            board.run(48, 100)
        board.run(60)
        numbers = [event["number"] for event in broker.payloads("event")]
        give(numbers, board.state[2], broker.opened - broker.closed)
    """)
    assert numbers == sorted(numbers) and set(numbers) == set(range(1, 401))
    assert (lost, left_open) == (0, 1)


def test_a_programs_own_messages_wait_for_the_broker():
    taken, heard, refusal = on_desk("""
        board = Board()
        taken = [board.net.publish("house/load", "%d °" % n) for n in range(5)]
        board.run(3)
        try:
            board.net.publish("house/#", "")
        except ValueError as error:
            give(taken, broker.payloads("load"), str(error))
    """)
    assert taken == [True] * 4 + [False]
    assert heard == ["0 °", "1 °", "2 °", "3 °"]
    assert "letters, digits" in refusal


def test_the_longest_packets_fit():
    heard, state = on_desk("""
        board = Board(mqtt_topic="t" * 64, mqtt="mqtt://u:%s@localhost" % ("p" * 236))
        board.report.ints[0], board.report.ints[4], board.report.ints[5] = 60000, -99999999, 1 << 26
        board.report.extra[8], board.report.extra[9] = 1, -99999
        for phase in range(3):
            board.report.floats[phase] = 4e8
        board.net.outbox.summary.note_clock("host", "searching", 999999999, 999999999)
        board.net.publish("o" * 64, "x" * 512)
        board.run(3)
        give(len(broker.payloads("config") + broker.payloads("ooo")), broker.payloads("state")[-1])
    """)
    assert heard == len(discovery.SENSORS) + 1
    assert state["time_s"] == pytest.approx((60000 << 24) / 3200 + 3, abs=0.02)


def test_publishing_allocates_nothing():
    (words,) = on_desk("""
        board = Board(mqtt_interval_s=20)
        board.report.ints[0], board.report.floats[1], board.report.floats[2] = 60000, 0, 1e-30
        board.event.floats[0], board.event.floats[1], board.event.extra[0] = 9e4, -0.5, 20807
        board.run(3)
        broker.heard = _ = None
        board.net.outbox.announce()
        micropython.heap_lock()
        for _ in range(40):
            board.issue("interruption")
        board.issue("trip_rocof")
        board.run(60)
        micropython.heap_unlock()
        give(list(board.state))
    """)
    assert str(NetworkState(*words)) == "publishing; events: 16 lost"


def test_the_heap_stays_level_for_a_week_of_hourly_faults():
    used, words, opened = on_desk("""
        broker.heard = None
        board, used = Board(mqtt_interval_s=120), [0] * 7
        for hour in range(7 * 24):
            broker.is_there, broker.reads = hour % 3 != 0, hour % 3 != 1
            if hour % 3 == 2:
                radio.air.clear()
            board.issue("sag")
            board.run(120, 400)
            broker.is_there = broker.reads = True
            radio.air["home"] = "wifi-secret"
            board.run(3480, 400)
            if hour % 24 == 23:
                gc.collect()
                used[hour // 24] = gc.mem_alloc()
        give(used, list(board.state), broker.opened)
    """)
    assert max(used) - min(used) < 500
    assert str(NetworkState(*words)) == "publishing" and opened > 7 * 24


def test_too_little_memory_is_named():
    (words,) = on_desk("""
        import gridfreq.net.login
        def fail(*_):
            raise MemoryError
        gridfreq.net.login.new_client = fail
        board = Board(mqtt=None)
        try:
            board.change()
        except MemoryError:  # The real board object notes it, and measures on.
            board.issue("sag")
            board.run(2)
            give(list(board.state))
    """)
    assert NetworkState(*words).state == "no_memory"


def test_wifi_alone_loads_no_mqtt():
    online, words, loaded = on_desk("""
        board = Board(mqtt=None)
        board.run(2)
        give(board.net.online, list(board.state), list(sys.modules))
    """)
    assert online and str(NetworkState(*words)) == "on the Wi-Fi"
    assert not {"gridfreq.net.client", "gridfreq.net.outbox"} & set(loaded)
