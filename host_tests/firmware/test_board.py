"""A user's own program on `Board`, on real MicroPython."""

import json
import re

import pytest

from gridfreq_tools.signals import FrequencyStep, Sag, Scenario
from support import ROOT

PRELUDE = """
        import json, micropython
        from gridfreq import Board, Event, Report

        def show(**results):
            print(json.dumps(results))
"""
TRIPPING = Scenario(
    Sag("A", 0.5, start_s=0.5, duration_s=0.1), FrequencyStep(2.5, start_s=1), duration_s=2
)
SERVICE = """
        calls = []

        class Service:
            def __init__(self, board, settings):
                self.board, self.name = board, settings["wifi_ssid"]
                if self.name == "bad":
                    raise ValueError("wifi_ssid is bad")

            def start(self):
                calls.append("start " + self.name)

            def begin(self):
                calls.append("begin " + self.name)

            def on_second(self):
                self.board.send(99, rig.array("i", [7]))

            def poll(self):
                raise OSError("secret")

            def stop(self):
                calls.append("stop " + self.name)

        sys.modules["gridfreq.net"] = type("Module", (), {"Service": Service})
"""


@pytest.fixture
def user(rig):
    return lambda source, *scenario: rig(PRELUDE + source, *scenario)


@pytest.mark.parametrize("number", [0, 1])
def test_the_library_pages_programs_run(number, tmp_path, gridfreq_cli, real_micropython):
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    program = tmp_path / "main.py"
    program.write_text(re.findall(r"```py\n(.*?)```", page, re.DOTALL)[number])
    result = gridfreq_cli("virtual", "offset_hz=0.02", "--duration", 1, "--fast", "--run", program)
    assert result.code == 0 and float(result.out.split()[-1]) == pytest.approx(50.02, abs=0.002)


def test_the_plain_loop_allocates_nothing(user):
    run = user(
        """
        board = Board(**rig.plug(rig.Sampler(), trip_pin=5))
        records, reports, events, last_uhz = iter(board), 0, 0, 0
        record = None
        micropython.heap_lock()
        for record in records:
            if isinstance(record, Event):
                events += 1
            else:
                reports, last_uhz = reports + 1, record.frequency_uhz
                if record.samples == 6400:
                    break
        micropython.heap_unlock()
        show(reports=reports, events=events, last_uhz=last_uhz, pin=board.trip_pin.level)
        """,
        TRIPPING,
    )
    assert run.reports > 95 and run.events >= 3 and run.pin == 1
    assert run.last_uhz == pytest.approx(52.5e6, abs=2000)


def test_slow_code_costs_counted_reports_and_no_event_or_trip(user):
    script = """
        seen, times = [], []
        with Board(**rig.plug(rig.Sampler(ends=True))) as board:
            for record in board:
                seen.append(record.copy())
                rig.clock.sleep_ms(%d)
                if board.tripped and not times:
                    times.append(rig.clock.elapsed_us / 1e6)
        show(
            events=[[each.name, each.samples] for each in seen if isinstance(each, Event)],
            reports=[each.samples for each in seen if isinstance(each, Report)],
            lost=[board.lost_reports, board.lost_events, board.lost_samples],
            tripped_s=times[0],
        )
    """
    quick, slow = user(script % 0, TRIPPING), user(script % 200, TRIPPING)
    assert slow.events == quick.events and len(quick.events) >= 3
    assert quick.lost == [0, 0, 0] and slow.lost == [len(quick.reports) - len(slow.reports), 0, 0]
    assert slow.lost[0] > 0 and slow.reports == sorted(slow.reports)
    assert slow.tripped_s < quick.tripped_s + 0.41


@pytest.mark.parametrize(("lost_samples", "is_armed"), [(0, True), (3200, False)])
def test_a_loop_that_never_measures_mains_says_that_it_is_not_armed(user, lost_samples, is_armed):
    run = user(
        f"""
        losses = dict.fromkeys(range(0, 300, 4), {lost_samples})
        board = Board(**rig.plug(rig.Sampler(losses=losses, ends=True)))
        at_first = board.armed
        for record in board:
            pass
        show(armed=[at_first, board.armed], tripped=board.tripped)
        """
    )
    assert run.armed == [False, is_armed] and not run.tripped


def test_events_beyond_the_backlog_are_counted(user):
    sags = [Sag("A", 0.5, start_s=1 + 0.3 * k, duration_s=0.1) for k in range(30)]
    run = user(
        """
        board, events = Board(**rig.plug(rig.Sampler(ends=True))), 0
        for record in board:
            events += isinstance(record, Event)
            rig.clock.sleep_ms(900)
        show(events=events, lost=board.lost_events)
        """,
        Scenario(*sags, duration_s=10.5),
    )
    assert run.lost > 0 and run.events + run.lost == 60


def test_async_for_measures_and_trips_while_the_body_awaits(user):
    run = user(
        """
        del sys.modules["time"]  # asyncio needs the real one.
        import asyncio
        sys.modules["time"] = rig.clock
        names = []

        async def other_task():
            while True:
                rig.clock.sleep_ms(100)
                await asyncio.sleep(0.01)

        async def main():
            asyncio.create_task(other_task())
            with Board(**rig.plug(rig.Sampler(ends=True))) as board:
                async for record in board:
                    while not board.tripped:
                        await asyncio.sleep(0.01)
                    names.append(record.name if isinstance(record, Event) else record.status)

        asyncio.run(main())
        show(names=names)
        """,
        TRIPPING,
    )
    assert {"sag", "trip_overfrequency"} < set(run.names) and run.names[-1] == "ok"


def test_a_samplers_failure_reaches_the_async_loop(user):
    run = user(
        """
        del sys.modules["time"]
        import asyncio
        sys.modules["time"] = rig.clock

        async def main():
            sampler = rig.Sampler()
            sampler.file.close()
            try:
                async for record in Board(**rig.plug(sampler)):
                    pass
            except Exception as error:
                show(error=str(error), running=sampler.running)

        asyncio.run(main())
        """
    )
    assert "closed" in run.error and not run.running


def test_stored_calibration_applies_and_keywords_are_not_stored(user, tmp_path):
    stored = json.dumps({"sampler": "rig", "clock_ppm": 100, "volts_per_count": 0.2})
    (tmp_path / "gridfreq.json").write_text(stored)
    run = user(
        """
        first = Board(nominal_hz=60)
        board = Board(profile="precise")
        report = next(each for each in board if each.status == "ok")
        show(report=report.as_dict(), rate_hz=first.rate_hz, closed=first.is_closed)
        """
    )
    assert run.report["frequency_hz"] == pytest.approx(50.05 * 1.0001, abs=5e-4)
    assert run.report["rms_v"][0] == pytest.approx(0.2 * run.counts[:, 0].std(), rel=0.01)
    assert run.rate_hz == pytest.approx(3840 * 1.0001) and run.closed
    assert (tmp_path / "gridfreq.json").read_text() == stored


def test_with_no_settings_file_the_chip_gives_the_defaults(user):
    run = user(
        """
        from gridfreq import chip

        try:
            Board()
        except ValueError as error:
            refusal = str(error)
        chip.MACHINE, chip.NAME = "Raspberry Pi Pico with RP2040", "RP2040"
        sys.modules["gridfreq.samplers.rp2"] = sys.modules["gridfreq.samplers.rig"]
        board = Board()
        report = next(each for each in board if each.status == "ok")
        show(refusal=refusal, pins=board.settings["pins"], hz=report.frequency_hz)
        """
    )
    assert "gridfreq.json is missing" in run.refusal and run.pins == [26, 27, 28]
    assert run.hz == pytest.approx(50.05, abs=0.002)


def test_a_service_outlives_runs_until_its_own_settings_change(rig):
    run = rig(
        SERVICE
        + """
        program = rig.start(rig.Sampler(), wifi_ssid="a")
        for line in (b"frames", b"set wifi_ssid=bad", b"set wifi_ssid=b"):
            rig.command(program, line)
        rig.play(program)
        rig.finish(program, calls=calls)
        """
    )
    assert run.calls == ["start a", "begin a", "begin a", "stop a", "start b", "begin b", "stop b"]
    assert run.sent.count(b"\xf7\x9a\x01\x63") == 3


def test_a_failing_service_is_named_and_stops_nothing(rig):
    run = rig(
        SERVICE
        + """
        program = rig.start(rig.Sampler(), wifi_ssid="a")
        rig.play(program)
        rig.finish(program, status=program.board.meter.report.status)
        """
    )
    lines = {getattr(message, "line", None) for message in run.messages}
    assert run.status == "ok" and "a service failed with OSError" in lines
    assert b"secret" not in run.sent


def test_only_what_the_settings_ask_for_is_loaded(rig):
    run = rig(
        """
        program = rig.start(rig.Sampler())
        loaded = list(sys.modules)
        for line in (b"get", b"events", b"help", b"reset-trips"):
            rig.command(program, line)
        rig.finish(program, loaded=loaded, since=list(set(sys.modules) - set(loaded)))
        """
    )
    optional = {"net", "clock", "settings", "stream", "slow_commands", "text", "capture", "uart"}
    optional |= {"setup", "states", "layouts", "assembly", "cache", "wiring", "change", "restart"}
    assert not optional & {name.split(".")[-1] for name in run.loaded}
    assert run.since == []  # An import would cost an ESP32 samples.
