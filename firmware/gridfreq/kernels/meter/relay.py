"""Protection: each stage trips once its quantity has been past its limit for its delay.

The frequency is the median of the last nine cycles, which sees through phase jumps, sags, clipping
and spikes. ROCOF is the median of the last thirteen slopes, each across those nine cycles. Nothing
trips before mains has been measured.
"""

from gridfreq.kernels.history import median, push
from gridfreq.kernels.maths import clamp
from gridfreq.kernels.meter.angle import MANY_CYCLES, Angle, is_locked
from gridfreq.kernels.meter.intervals import Intervals, mean_hz
from gridfreq.kernels.meter.layout import TRIP_ROCOF, TRIP_UNDERFREQUENCY
from gridfreq.kernels.meter.reading import Event
from gridfreq.kernels.subset import Floats, State, const

_ARMING_CYCLES = const(25)  # Noise does not keep a lock for so long.
_LAG_CYCLES = const(4)  # A median of nine cycles lags the newest by this.
_MEANS_LAG_CYCLES = const(9)  # A ramp that the means do not yet show is no older than this.
_DROP_OFF_CYCLES = const(3)  # A stage clears after this long within its limit, so not by noise.
_MEAN_CYCLES = const(8.0)  # Two such means confirm a ROCOF to 0.04 Hz/s at 20 dB SNR.
_LEAST_BLIND_S = const(0.25)  # A phase jump hides the mains for less, so it cannot trip.
_FORGET_S = const(1.2)  # After this long without mains, the other stages' timers are stale.


class Stage(State):
    """Times are in cycles."""

    name: int  # its event's position in records.EVENTS
    limit: float  # 0 turns it off
    delay: int
    timer: int
    within: int  # time since it was last past its limit
    value: float  # the quantity that its event gives
    is_tripped: bool  # It has tripped, and has not dropped off since.
    is_pending: bool  # Its event has not been fetched.


class Relay(State):
    cycle_s: float
    stages: list[Stage]  # The last is loss of mains.
    slopes_hz_s: Floats  # newest first
    is_confirmed: bool  # The means have shown the ROCOF that is being timed.
    is_armed: bool
    has_lost_samples: bool  # The last gap was not planned.


def protect(relay: Relay, a: Angle, t: Intervals, is_interrupted: bool) -> None:
    """Take a cycle."""
    relay.is_armed = relay.is_armed or (a.known >= _ARMING_CYCLES and a.cost == 0)
    span = len(a.cycles_hz) - 1
    push(relay.slopes_hz_s, (a.cycles_hz[0] - a.cycles_hz[span]) / (float(span) * relay.cycle_s))
    loss, is_dead = relay.stages[-1], is_interrupted or not a.is_alive
    blind_s = float(loss.timer) * relay.cycle_s
    if is_dead or a.is_whole or relay.has_lost_samples:  # A planned gap leaves the timer as it is.
        is_blind = is_dead or not (a.is_regular or (a.is_good and is_locked(a)))
        _time(relay, loss, is_blind, 0, is_dead or blind_s >= _LEAST_BLIND_S)
    if is_locked(a) and not loss.timer:
        loss.value = a.nominal_hz + a.median_hz
    for stage in relay.stages:
        if stage.limit == 0.0 or stage.name > TRIP_ROCOF:
            continue
        if stage.name < TRIP_ROCOF and is_locked(a):
            _time_frequency(relay, stage, a)
        elif stage.name == TRIP_ROCOF and a.known > span + len(relay.slopes_hz_s) // 2:
            _time_rocof(relay, stage, t)
        elif blind_s > _FORGET_S:
            stage.timer = 0


def miss(relay: Relay, lost_s: float, is_planned: bool) -> None:
    """Take a gap in the samples."""
    relay.has_lost_samples = not is_planned
    if not is_planned:
        loss = relay.stages[-1]
        loss.timer = min(loss.timer + int(lost_s / relay.cycle_s + 0.5), MANY_CYCLES)
        loss.within = 0
        if float(loss.timer) * relay.cycle_s >= _LEAST_BLIND_S:
            _trip_if_due(relay, loss)


def _time_frequency(relay: Relay, stage: Stage, a: Angle) -> None:
    stage.value, is_under = a.nominal_hz + a.median_hz, stage.name == TRIP_UNDERFREQUENCY
    is_still = (a.nominal_hz + a.cycles_hz[0] < stage.limit) == is_under
    _time(relay, stage, (stage.value < stage.limit) == is_under, _LAG_CYCLES, is_still)


def _time_rocof(relay: Relay, stage: Stage, t: Intervals) -> None:
    """The slope between two means must confirm a trip, as noise and tones hardly move that."""
    if not stage.timer and abs(relay.slopes_hz_s[0]) <= stage.limit:
        return
    was, stage.value = stage.value, median(relay.slopes_hz_s)
    side = 1.0 if stage.value > 0.0 else -1.0
    if side * was < 0.0 or not stage.timer:
        stage.timer, stage.is_tripped, relay.is_confirmed = 0, False, False
    apart = clamp(float(stage.delay) - _MEAN_CYCLES, 0.5 * _MEAN_CYCLES, 2.0 * _MEAN_CYCLES)
    rise_hz = mean_hz(t, 1.5, _MEAN_CYCLES, 4) - mean_hz(t, 1.5 + apart, _MEAN_CYCLES, 4)
    relay.is_confirmed = relay.is_confirmed or side * rise_hz > stage.limit * apart * relay.cycle_s
    stage.timer = stage.timer if relay.is_confirmed else min(stage.timer, _MEANS_LAG_CYCLES)
    is_still = relay.is_confirmed and side * relay.slopes_hz_s[0] > stage.limit
    _time(relay, stage, abs(stage.value) > stage.limit, _LAG_CYCLES, is_still)


def _time(relay: Relay, stage: Stage, is_past: bool, lag: int, is_still: bool) -> None:
    """Run a definite-time stage. `is_past` is `lag` cycles old, so a trip needs `is_still` too."""
    stage.within = 0 if is_past else min(stage.within + 1, _DROP_OFF_CYCLES)
    if stage.within == _DROP_OFF_CYCLES:
        stage.timer, stage.is_tripped = 0, False
    elif is_past:
        stage.timer = min(max(stage.timer, lag) + 1, MANY_CYCLES)
    if is_past and is_still:
        _trip_if_due(relay, stage)


def _trip_if_due(relay: Relay, stage: Stage) -> None:
    if relay.is_armed and stage.limit > 0.0 and stage.timer >= stage.delay and not stage.is_tripped:
        stage.is_tripped, stage.is_pending = True, True


def next_trip(relay: Relay, event: Event) -> bool:
    """Fill in the next trip that waits, if one does."""
    for stage in relay.stages:
        if stage.is_pending:
            stage.is_pending = False
            event.name, event.signature, event.value = stage.name, 0, stage.value
            event.duration_s = float(stage.timer) * relay.cycle_s
            return True
    return False


def save(relay: Relay, memory: Floats) -> None:
    """Write what a new meter needs to carry on: two values, then two for each stage."""
    memory[0], memory[1], at = 1.0 if relay.is_armed else 0.0, relay.stages[-1].value, 2
    for stage in relay.stages:
        memory[at] = float(stage.timer) * relay.cycle_s
        memory[at + 1] = 1.0 if stage.is_tripped else 0.0
        at += 2


def restore(relay: Relay, memory: Floats) -> None:
    relay.is_armed, relay.stages[-1].value, at = memory[0] > 0.0, memory[1], 2
    for stage in relay.stages:
        stage.timer = int(memory[at] / relay.cycle_s + 0.5)
        stage.is_tripped = memory[at + 1] > 0.0 and stage.limit > 0.0
        at += 2
