"""The steady loop, on real MicroPython and the native engine."""

import shutil
from array import array

import numpy as np
import pytest

from gridfreq.records import Event, Report
from gridfreq_tools.link import Description, Gap, Health, Samples
from gridfreq_tools.measure import make_meter
from gridfreq_tools.signals import FrequencyStep, Sag, Scenario, Swell
from support import ROOT

# 102,400 samples
EVENTFUL = Scenario(
    Sag("C", 0.5, start_s=2, duration_s=0.3),
    Swell(1.4, start_s=4, duration_s=0.1),
    FrequencyStep(2.5, start_s=28),
    offset_hz=0.05,
    duration_s=32,
)
LOCKED_RUN = """
    loop = rig.start(rig.Sampler(losses={600: 77}), trip_pin=5, watchdog=True, %s)
    %s
    locked = rig.play_locked(loop)
    rig.finish(
        loop, locked=locked, pin=loop.board.trip_pin.level, feeds=rig.machine.feeds,
        watchdog_at_us=rig.machine.started_at_us,
    )
"""
WRAP = 1 << 29


def words(records):
    return [(list(record.ints), list(record.floats), list(record.extra)) for record in records]


def test_reports_events_and_health_allocate_nothing(rig):
    run = rig(LOCKED_RUN % ("", ""), EVENTFUL)
    assert run.locked and len(run.counts) >= 100_000
    assert run.of(Description)[0].engine == "native" and not run.of(Gap)
    reports, health = run.of(Report), run.of(Health)[-1]
    assert len(reports) > 1590
    assert reports[-1].frequency_hz == pytest.approx(52.55, abs=0.002)
    assert {"ok", "hold", "gap", "clipped"} <= {report.status for report in reports}
    assert {"sag", "swell", "trip_overfrequency"} <= {event.name for event in run.of(Event)}
    assert (health.overruns, health.lost_samples, health.uptime_s) == (1, 77, 32)
    assert health.clipped_samples == np.isin(run.counts, (0, 4095)).sum() > 0
    assert health.events == len(run.of(Event)) and health.tripped and run.pin == 1
    assert run.watchdog_at_us == pytest.approx(10e6, rel=0.01) and run.feeds == 22


def test_text_mode_allocates_nothing(rig):
    run = rig(LOCKED_RUN % ("output='text'", ""), EVENTFUL)
    lines = [line.strip() for line in run.sent.decode("ascii").splitlines()]
    assert run.locked and len(run.sent) == 64 * len(lines)
    assert float(lines[10].removeprefix("frequency_hz: ")) == pytest.approx(50.05, abs=0.001)
    assert {"sag", "trip_overfrequency", "gap"} <= set(lines)
    assert all(line.startswith("frequency_") for line in lines if set(line) & set("0123456789"))


def test_text_mode_gives_the_one_second_value_when_there_is_no_ok_one(rig):
    overdriven = Scenario(Swell(1.4, start_s=0, duration_s=9), offset_hz=0.05, duration_s=4)
    run = rig(LOCKED_RUN % ("output='text'", ""), overdriven)
    lines = [line.strip() for line in run.sent.decode("ascii").splitlines()][-15:-5]
    values = [float(line.removeprefix("frequency_1s_hz: ")) for line in lines if line != "clipped"]
    assert run.locked and values == pytest.approx([50.05] * 9, abs=0.01)


def test_a_slower_uart_leaves_out_the_extras_and_drops_no_report(rig):
    run = rig(LOCKED_RUN % ("baud=57600", ""))
    assert len(run.of(Report)) > 140 and not run.of(Gap) and 7 not in run.sent[3::64]


def test_a_capture_allocates_nothing_and_reproduces_the_reports(rig):
    run = rig(LOCKED_RUN % ("clock_ppm=31.5", "rig.command(loop, b'capture on')"), EVENTFUL)
    assert run.locked
    assert np.array_equal(np.concatenate([each.counts for each in run.of(Samples)]), run.counts)
    about, reports = run.of(Description)[-1], []
    assert about.rate_hz == pytest.approx(3200.1008)
    meter = make_meter(
        about.rate_hz, on_report=lambda report: reports.append(report.copy()), **about.meter_options
    )
    for samples in run.of(Samples):
        if samples.lost_samples:
            meter.skip(samples.lost_samples)
        meter.feed(array("H", samples.counts.tobytes()))
    assert words(reports) == words(run.of(Report))


def test_a_float_expression_in_the_loop_fails_the_allocation_test(rig, tmp_path):
    firmware = shutil.copytree(ROOT / "firmware", tmp_path / "firmware")
    loop = firmware / "gridfreq" / "board" / "__init__.py"
    line = "self._feed(block)"
    assert rig(LOCKED_RUN % ("", ""), firmware=firmware).locked
    loop.write_text(loop.read_text().replace(line, line + "; len(block) * 0.5"))
    assert not rig(LOCKED_RUN % ("", ""), firmware=firmware).locked


@pytest.mark.parametrize("start", [WRAP - 2, (1 << 30) - 2])
def test_counters_and_ticks_wrap(rig, start):
    run = rig(
        f"""
        rig.clock.now_us = (1 << 30) - 500_000
        sys.modules["select"] = rig.host
        loop = rig.start(rig.Sampler(1600, losses={{20: 9, 30: 9, 40: 9}}), baud=115200)
        rig.command(loop, b"capture on")
        loop.readers["capture"]._index = (1 << 24) - 100
        piece = loop.port.kernel.next_piece(loop.port.framer)
        loop.port.kernel.begin(loop.port.framer, loop.port.run, {start % WRAP}, piece)
        loop.port.ends[2] = {start}  # dropped
        for word in (1, 2, 3, 5, 6, 8):
            loop.health[word] = {start}
        loop.board.overruns = loop.board.lost_samples = loop.board.uptime_s = {start}
        locked = rig.play_locked(loop, 310)
        rig.host.reading = False
        locked &= rig.play_locked(loop, 50)
        rig.host.reading = True
        locked &= rig.play_locked(loop)
        rig.finish(loop, locked=locked, words=list(loop.health) + list(loop.port.ends))
        """,
        Scenario(Swell(1.4, start_s=1), Sag("A", 0.5, start_s=2), duration_s=5.1),
        1600,
    )
    assert run.locked and min(run.words) >= 0 and max(run.words) < 1 << 30
    health = run.of(Health)[-1]
    assert (health.overruns, health.lost_samples, health.uptime_s) == (1, 25, 3)
    assert health.events == len(run.of(Event)) - 2
    assert health.clipped_samples == np.isin(run.counts, (0, 4095)).sum() - 2
    assert health.dropped_frames == sum(gap.frames for gap in run.of(Gap)) - 2 > 0
    last = run.of(Samples)[-1]
    assert last.first_sample + len(last.counts) == (1 << 24) - 100 + 27 + len(run.counts)


def test_time_stamps_keep_sample_resolution_after_a_year(rig):
    lost = 3200 * 3600 * 24
    run = rig(
        f"""
        loop = rig.start(rig.Sampler(losses={{block: {lost} for block in range(365)}}))
        rig.finish(loop, locked=rig.play_locked(loop))
        """,
        Scenario(offset_hz=0.05, duration_s=5),
    )
    before, last = run.of(Report)[-2:]
    assert run.locked and last.status == "ok"
    assert 0 <= 365 * lost + len(run.counts) - last.samples < 64
    assert last.time_s - before.time_s == pytest.approx(0.02, abs=1e-7)
    assert run.of(Health)[-1].uptime_s == 365 * 86400 + 5


def test_a_host_that_stops_reading_costs_counted_frames_and_no_events(rig):
    script = """
        sys.modules["select"] = rig.host
        loop = rig.start(rig.Sampler())
        rig.play(loop, 50)
        rig.host.reading = %s
        locked = rig.play_locked(loop, 450)
        rig.host.reading = True
        rig.play(loop)
        rig.finish(loop, locked=locked)
    """
    scenario = EVENTFUL.but(duration_s=7)
    heard, unheard = rig(script % True, scenario), rig(script % False, scenario)
    assert unheard.locked and words(unheard.of(Event)) == words(heard.of(Event)) != []
    assert words(unheard.of(Report)[-90:]) == words(heard.of(Report)[-90:])
    health = unheard.of(Health)[-1]
    assert health.dropped_frames == sum(gap.frames for gap in unheard.of(Gap)) > 200
    assert health.lost_samples == health.dropped_events == 0


def test_events_beyond_the_queue_are_counted(rig):
    sags = [Sag("A", 0.5, start_s=1 + 0.4 * k, duration_s=0.1) for k in range(8)]
    run = rig(
        """
        sys.modules["select"] = rig.host
        loop = rig.start(rig.Sampler())
        rig.host.reading = False
        rig.play(loop, 450)
        rig.host.reading = True
        rig.play(loop)
        rig.finish(loop)
        """,
        Scenario(*sags, duration_s=5),
    )
    health = run.of(Health)[-1]
    assert (health.events, len(run.of(Event)), health.dropped_events) == (16, 11, 5)


@pytest.mark.parametrize(
    ("nominal_hz", "rate_hz", "command", "kinds"),
    [
        (60, 2400, "help", {3, 7}),
        (50, 600, "capture on", {3, 5, 7}),
        (50, 1100, "capture on", {3, 5}),
        (50, 1600, "capture on", {5}),
    ],
)
def test_all_fits_115200_baud_and_never_fills_the_fifo(rig, nominal_hz, rate_hz, command, kinds):
    run = rig(
        f"""
        class Uart:
            empty_at_us = fullest = 0

            def write(self, data, start, length):
                now_us = rig.clock.elapsed_us
                self.empty_at_us = max(self.empty_at_us, now_us) + length * 1e7 / 115200
                self.fullest = max(self.fullest, (self.empty_at_us - now_us) * 115200 / 1e7)
                rig.output.write(data, start, length)

        uart = Uart()
        loop = rig.start(rig.Sampler({rate_hz}), uart, baud=115200, nominal_hz={nominal_hz})
        rig.command(loop, b"{command}")
        rig.play(loop)
        rig.finish(loop, fullest=uart.fullest)
        """,
        Scenario(nominal_hz=nominal_hz, duration_s=10),
        rate_hz,
    )
    assert 64 < round(run.fullest) <= 128 and not run.of(Gap)
    assert sum(len(samples.counts) for samples in run.of(Samples)) in (0, len(run.counts))
    assert set(run.sent[3::64]) - {1, 4, 12} == kinds
