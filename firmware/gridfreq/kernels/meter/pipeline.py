"""The meter's stages, and their order.

The work of a tick and of a report is cut into parts, between which `feed` can pause: an ESP32 takes
no samples while a kernel runs.
"""

from gridfreq.kernels.estimation import microhertz
from gridfreq.kernels.meter.counter import Counter, count, unlock
from gridfreq.kernels.meter.frontend import Front, band_pass, skip
from gridfreq.kernels.meter.fundamental import Fundamental, has_edges, turn
from gridfreq.kernels.meter.guard import Guard, grade_estimate, watch_signal
from gridfreq.kernels.meter.instant import set_after
from gridfreq.kernels.meter.intervals import (
    Intervals,
    bridge,
    count_second,
    count_ten_seconds,
    settle,
)
from gridfreq.kernels.meter.layout import CLIPPED, DISTURBED, HOLD, NO_SIGNAL, OK, OUT_OF_RANGE
from gridfreq.kernels.meter.quarter_cycle import QuarterCycle, estimate_frequency, track_frequency
from gridfreq.kernels.meter.reading import STEADY, Estimate, Happening, Reading, is_measured
from gridfreq.kernels.meter.referee import Referee, decide, gather
from gridfreq.kernels.meter.relay import Relay, miss, next_trip, protect
from gridfreq.kernels.meter.report import Reporter, blemish, hold, judge, publish
from gridfreq.kernels.meter.sags import Sags, follow_sags, next_sag
from gridfreq.kernels.meter.timebase import Timebase, advance, find_utc
from gridfreq.kernels.meter.voltage import Voltage, describe_balance, fit_voltages
from gridfreq.kernels.subset import State, const

_LONGEST_BRIDGE_S = const(0.25)
_PROVEN_STEPS = const(15)

# The part that comes next
IDLE = const(0)
FILTER = const(1)
_FIT = const(2)
_FOLLOW = const(3)
_COUNT = const(4)
_PROTECT = const(5)
ESTIMATE = const(6)
_GRADE = const(7)
_INTERVALS = const(8)
_JUDGE = const(9)
REPORTED = const(10)


class Pipeline(State):
    front: Front
    method: QuarterCycle
    guard: Guard
    referee: Referee
    voltage: Voltage
    sags: Sags
    fundamental: Fundamental
    counter: Counter
    intervals: Intervals
    relay: Relay
    reporter: Reporter
    timebase: Timebase
    delay_samples: float  # of the default method
    report_delay_samples: float  # of the chosen one
    report_ticks: int
    ticks_to_report: int
    ticks_since_step: int
    part: int
    pauses: bool
    is_new_cycle: bool
    age: float  # of the instant that the report describes, in the counter's steps
    estimate: Estimate
    reading: Reading
    event: Happening


def work(m: Pipeline) -> int:
    """Do one part, and give the next."""
    if m.part == FILTER:
        _filter(m)
    elif m.part == _FIT:
        m.is_new_cycle = fit_voltages(m.voltage, m.front, m.sags.sag.is_open)
    elif m.part == _FOLLOW:
        return _COUNT if _follow(m) else IDLE
    elif m.part == _COUNT:
        advance(m.timebase, m.front.clock, m.counter.steps.step_s)
        count(m.counter, m.fundamental, m.voltage, m.timebase.steering)
    elif m.part == _PROTECT:
        settle(m.intervals, m.counter.steps)
        protect(m.relay, m.counter, m.fundamental, m.sags.interruption.is_open)
        return IDLE
    elif m.part == ESTIMATE:
        estimate_frequency(m.method, m.estimate)
    elif m.part == _GRADE:
        grade_estimate(m.guard, m.estimate)
    elif m.part == _INTERVALS:
        _count_intervals(m)
    elif m.part == _JUDGE:
        _judge(m)
    return m.part + 1


def _filter(m: Pipeline) -> None:
    front = m.front
    for channel in front.phases:
        channel.filtered = band_pass(front, channel, 0)
    track_frequency(m.method, front)
    watch_signal(m.guard, front)
    if m.referee.hop_samples:
        gather(m.referee, front, is_measured(m.reading))


def _follow(m: Pipeline) -> bool:
    """Follow the fits' angle and level. Say whether that ended one of the counter's steps."""
    f = m.fundamental
    is_new_step = m.is_new_cycle and turn(f, m.voltage, m.front)
    m.ticks_since_step = 0 if is_new_step else m.ticks_since_step + 1
    # Noise is in tune now and then, so only a new signal is taken on so little evidence.
    is_proven = m.relay.is_armed or m.counter.regular_steps >= _PROVEN_STEPS
    is_mains = f.is_in_tune and (is_proven or (f.alive_steps <= _PROVEN_STEPS and f.misfit < 0.5))
    reporter, sags = m.reporter, m.sags
    was_open = sags.sag.is_open or sags.swell.is_open
    follow_sags(sags, m.voltage, m.front, m.is_new_cycle, is_mains)
    is_edge = was_open != (sags.sag.is_open or sags.swell.is_open)
    reporter.edge_ticks = 4 * reporter.window_steps if is_edge else max(reporter.edge_ticks - 1, 0)
    return is_new_step


def _judge(m: Pipeline) -> None:
    estimate, reading = m.estimate, m.reading
    estimate.frequency_hz += m.timebase.steering * estimate.frequency_hz
    status = _decide_status(m)
    m.relay.is_armed = m.relay.is_armed or status == OK

    has_signal = status <= HOLD or status == OUT_OF_RANGE or DISTURBED <= status <= CLIPPED
    reading.method_uhz, reading.referee_uhz = microhertz(estimate.frequency_hz), 0
    if m.referee.hop_samples:
        reading.referee_uhz = reading.method_uhz if status == OK else 0
        status = decide(
            m.referee, estimate, status, m.voltage.phase_order != 0, m.timebase.steering
        )
        reading.method_uhz = max(microhertz(m.referee.method_hz), 1)
    if not has_signal:
        reading.method_uhz = 0
    publish(reading, estimate, status)
    if len(m.voltage.phases) == 3:
        describe_balance(m.voltage)


def _count_intervals(m: Pipeline) -> None:
    tick_samples = m.front.tick_samples
    newest_samples = 0.5 * float(
        m.voltage.cycle.samples + 1 + 2 * m.ticks_since_step * tick_samples
    )
    m.age = (m.delay_samples - newest_samples) / float(4 * tick_samples)
    count_second(m.intervals, m.counter.steps, m.age, m.timebase.steering)
    find_utc(m.timebase, m.front.clock, newest_samples)
    count_ten_seconds(m.intervals, m.counter.steps, m.age - 0.5, m.timebase.found)


def _decide_status(m: Pipeline) -> int:
    estimate, reporter = m.estimate, m.reporter
    estimate.uncertainty_hz, estimate.has_edges = 0.0, has_edges(m.fundamental)
    status = blemish(reporter, m.front, m.voltage)
    if status == OK and m.sags.interruption.is_open and estimate.grade != STEADY:
        status = NO_SIGNAL
    if status != OK:
        return status
    status = judge(reporter, estimate, m.voltage, m.counter.steps, m.age)
    if status == OK or (status == OUT_OF_RANGE and estimate.grade == STEADY):
        reporter.held = 0
        return status
    return hold(reporter, m.reading, estimate, m.counter.steps, status)


def lose_samples(m: Pipeline, samples: int, is_planned: bool) -> None:
    lost_s = float(samples) / m.timebase.rate_hz
    skip(m.front, samples)
    bridge(m.intervals, m.counter.steps, lost_s)
    m.counter.jumps.had_gap = True
    if lost_s > _LONGEST_BRIDGE_S:
        unlock(m.counter)
    if not is_planned:
        miss(m.relay, lost_s)


def next_event(m: Pipeline) -> bool:
    if next_sag(m.sags, m.front.clock, m.voltage.rate_hz, m.event):
        return True
    set_after(m.event.issued, m.front.clock, 0)
    return next_trip(m.relay, m.event)
