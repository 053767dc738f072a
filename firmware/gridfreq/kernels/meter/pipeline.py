"""The meter's stages, and their order.

The work of a tick and of a report is cut into parts, between which `feed` can pause: an ESP32 takes
no samples while a kernel runs.
"""

from gridfreq.kernels.estimation import microhertz
from gridfreq.kernels.meter.angle import Angle, end_cycle, is_in_range, is_locked, retune, turn
from gridfreq.kernels.meter.detector import Detector, detect
from gridfreq.kernels.meter.frontend import Front, band_pass, skip
from gridfreq.kernels.meter.instant import set_after
from gridfreq.kernels.meter.intervals import (
    Intervals,
    bridge,
    count_second,
    count_ten_seconds,
    record_cycle,
)
from gridfreq.kernels.meter.layout import CLIPPED, DISTURBED, HOLD, NO_SIGNAL, OK, OUT_OF_RANGE
from gridfreq.kernels.meter.quarter_cycle import (
    QuarterCycle,
    estimate_frequency,
    newest_hz,
    track_frequency,
)
from gridfreq.kernels.meter.reading import Estimate, Event, Reading, is_measured, set_value
from gridfreq.kernels.meter.referee import Referee, decide, gather
from gridfreq.kernels.meter.relay import Relay, miss, next_trip, protect
from gridfreq.kernels.meter.report import Reporter, carry, give_mean, is_trusted
from gridfreq.kernels.meter.sags import Sags, follow_sags, next_sag
from gridfreq.kernels.meter.timebase import Timebase, advance, find_utc
from gridfreq.kernels.meter.voltage import Voltage, describe_balance, fit_voltages
from gridfreq.kernels.meter.waveform import Waveform, check_window, is_tone, resolution_rad
from gridfreq.kernels.subset import State, const

_FIRST_CYCLES = const(15)  # A relay's recording has its fault within so many cycles of its start.
_PURE_SHARE = const(0.8)  # Noise only now and then puts this share of its power in a fit.

# The part that comes next
IDLE = const(0)
FILTER = const(1)
_FIT = const(2)
_FOLLOW = const(3)
_DETECT = const(4)
_PROTECT = const(5)
ESTIMATE = const(6)
_INTERVALS = const(7)
_JUDGE = const(8)
REPORTED = const(9)


class Pipeline(State):
    front: Front
    method: QuarterCycle
    referee: Referee
    voltage: Voltage
    sags: Sags
    angle: Angle
    waveform: Waveform
    detector: Detector
    intervals: Intervals
    relay: Relay
    reporter: Reporter
    timebase: Timebase
    delay_samples: float  # the default method's delay
    report_delay_samples: float  # the chosen method's delay
    report_ticks: int
    ticks_to_report: int
    part: int
    pauses: bool
    holds: bool  # If false, the live estimate is given as ok in place of a hold, for step tests.
    least_band_share: float  # The band-pass passes this share of the power of a signal in range.
    age: float  # the age in cycles of the instant that the report describes
    estimate: Estimate
    reading: Reading
    event: Event


def work(m: Pipeline) -> int:
    """Do one part, and give the next."""
    ticks_left = m.ticks_to_report % m.report_ticks  # A fit ends each cycle, and each half cycle.
    is_fit_due = ticks_left == 0 or ticks_left == 2
    if m.part == FILTER:
        _filter(m)
    elif m.part == _FIT:
        fit_voltages(m.voltage, m.front, m.sags.sag.is_open, is_fit_due)
    elif m.part == _FOLLOW:
        if is_fit_due:
            _follow_angle(m, ticks_left)
        follow_sags(m.sags, m.voltage, m.front, is_fit_due, is_fit_due and _is_mains(m))
        return IDLE if ticks_left else _DETECT
    elif m.part == _DETECT:
        m.angle.resolution_rad = resolution_rad(m.waveform, m.voltage, m.front, m.angle.share)
        detect(m.detector, m.angle, m.voltage.tuned_hz, newest_hz(m.method))
        retune(m.angle, m.voltage)
    elif m.part == _PROTECT:
        advance(m.timebase, m.front.clock, m.angle.cycle_s)
        record_cycle(m.intervals, m.angle, m.detector)
        protect(m.relay, m.angle, m.intervals, m.sags.interruption.is_open)
        return IDLE
    elif m.part == ESTIMATE:
        estimate_frequency(m.method, m.estimate)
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
    if m.referee.hop_samples:
        gather(m.referee, front, is_measured(m.reading))


def _follow_angle(m: Pipeline, ticks_left: int) -> None:
    ticks = m.report_ticks - ticks_left if ticks_left else 2
    turn(m.angle, m.voltage, float(ticks * m.front.tick_samples) / m.voltage.rate_hz)
    if not ticks_left:
        end_cycle(m.angle, m.voltage, m.front, m.timebase.steering)


def _is_mains(m: Pipeline) -> bool:
    """Whether the fits' RMS is that of mains. A recording's first cycles need less proof."""
    a = m.angle
    is_first = not m.front.had_gap and m.front.unbroken < _FIRST_CYCLES * m.voltage.cycle.samples
    return a.is_in_tune and (m.relay.is_armed or (is_first and a.share > _PURE_SHARE))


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
    reading.status = status
    if status != HOLD:
        set_value(reading, estimate.frequency_hz, estimate.rocof_hz_s, estimate.uncertainty_hz)
    if len(m.voltage.phases) == 3:
        describe_balance(m.voltage)


def _count_intervals(m: Pipeline) -> None:
    newest_samples = 0.5 * float(m.voltage.cycle.samples + 1)
    m.age = (m.delay_samples - newest_samples) / float(m.angle.cycle_samples)
    count_second(m.intervals, m.angle, m.age, m.timebase.steering)
    find_utc(m.timebase, m.front.clock, newest_samples)
    count_ten_seconds(m.intervals, m.angle, m.age - 0.5, m.timebase.found)


def _decide_status(m: Pipeline) -> int:
    estimate, a, status = m.estimate, m.angle, check_window(m.waveform, m.voltage, m.front)
    is_in_band = estimate.band_power * a.share >= m.least_band_share * a.power
    estimate.is_sound = status == OK and is_in_band and is_in_range(estimate.frequency_hz)
    estimate.uncertainty_hz = 0.0
    if is_trusted(m.reporter, estimate, a, m.detector, m.age) or status != OK:
        return status
    if m.sags.interruption.is_open:
        return NO_SIGNAL
    if carry(m.reporter, m.reading) or give_mean(m.reading, m.intervals, a, m.detector, m.age):
        return HOLD if m.holds else OK if is_in_range(estimate.frequency_hz) else DISTURBED
    if is_locked(a):
        return DISTURBED if is_in_range(a.nominal_hz + a.median_hz) else OUT_OF_RANGE
    if is_tone(m.waveform, m.voltage, m.front) and not estimate.is_sound:
        return OUT_OF_RANGE
    return DISTURBED if is_in_band else NO_SIGNAL


def lose_samples(m: Pipeline, samples: int, is_planned: bool) -> None:
    lost_s = float(samples) / m.timebase.rate_hz
    skip(m.front, samples)
    bridge(m.intervals, m.angle, lost_s)
    miss(m.relay, lost_s, is_planned)


def next_event(m: Pipeline) -> bool:
    if next_sag(m.sags, m.front.clock, m.voltage.rate_hz, m.event):
        return True
    set_after(m.event.issued, m.front.clock, 0)
    return next_trip(m.relay, m.event)
