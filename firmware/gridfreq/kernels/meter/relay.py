"""Protection: each stage trips once its quantity has been past its limit for its delay.

It goes by the counter, which sees through clipping, spikes and noise, and not by the reports.
Nothing trips before mains has been measured.
"""

from gridfreq.kernels.meter.counter import Counter
from gridfreq.kernels.meter.fundamental import Fundamental
from gridfreq.kernels.meter.layout import TRIP_ROCOF, TRIP_UNDERFREQUENCY
from gridfreq.kernels.meter.reading import Happening
from gridfreq.kernels.meter.steps import Steps, Trend, fit_trend, mean, median_hz, recent_hz
from gridfreq.kernels.subset import Floats, State, const, sqrt

_ARMING_STEPS = const(25)  # regular ones in a row, which noise does not give
_LEAST_BLIND_S = const(0.25)  # so that a phase jump cannot trip a short loss-of-mains delay
_FORGET_S = const(1.2)
_ROCOF_STEPS = const(6)
_MOST_ROCOF_STEPS = const(16)
_ROCOF_NOISE = const(0.016)  # 2.5 deviations of the longest line's slope, over the roughness


class Stage(State):
    name: int  # of its event
    limit: float  # 0 turns it off
    delay: int
    timer: int
    is_tripped: bool  # and has not dropped off since
    is_pending: bool  # its event has not been fetched


class Relay(State):
    """Times are in the counter's steps. The last stage is loss of mains."""

    step_s: float
    stages: list[Stage]
    is_armed: bool
    frequency_hz: float
    rocof_hz_s: float
    rocof_lapse: int  # since it was last measured
    dead: int  # since there was a voltage
    blind_s: float  # since there was a measurement
    trend: Trend


def protect(relay: Relay, c: Counter, f: Fundamental, interrupted: bool) -> None:
    """Take one step."""
    relay.is_armed = relay.is_armed or c.regular_steps >= _ARMING_STEPS
    relay.dead = relay.dead + 1 if interrupted or not f.is_alive else 0
    relay.rocof_lapse += 1
    if not (c.is_locked and f.is_plausible) or interrupted:
        relay.blind_s += relay.step_s
        # While the counter is locking on again, it is given the time to.
        _time_loss(relay, interrupted or not f.is_regular)
    else:
        relay.blind_s = max(relay.blind_s - 4.0 * relay.step_s, 0.0) if c.misgiving else 0.0
        _clear(relay.stages[-1])
    s = c.steps
    if c.is_locked:
        relay.frequency_hz = s.nominal_hz + (median_hz(s) if s.doubted else recent_hz(s))
    for stage in relay.stages:
        if stage.name < TRIP_ROCOF and c.is_locked:
            _time_frequency(relay, stage, s)
        elif stage.name == TRIP_ROCOF and c.is_locked and not s.doubted:
            _time_rocof(relay, stage, s)
        elif stage.name == TRIP_ROCOF and c.is_locked:
            _time_doubted_rocof(relay, stage, s)
        elif stage.name <= TRIP_ROCOF and relay.blind_s > _FORGET_S:
            stage.timer = 0


def miss(relay: Relay, lost_s: float) -> None:
    """Samples were lost for so long."""
    relay.blind_s += lost_s
    _time_loss(relay, True)


def _time_loss(relay: Relay, may_trip: bool) -> None:
    stage = relay.stages[-1]
    relay.blind_s, relay.dead = min(relay.blind_s, 4000.0), min(relay.dead, 1 << 20)
    stage.timer = int(relay.blind_s / relay.step_s + 0.1)
    if may_trip and (relay.dead >= stage.delay or relay.blind_s >= _LEAST_BLIND_S):
        _trip_if_due(relay, stage)


def _time_frequency(relay: Relay, stage: Stage, s: Steps) -> None:
    side = -1.0 if stage.name == TRIP_UNDERFREQUENCY else 1.0
    if stage.limit == 0.0 or side * (relay.frequency_hz - stage.limit) <= 0.0:
        if s.doubted and stage.timer:
            stage.timer += 1
        else:
            _clear(stage)
        return
    # The delay runs from when the frequency crossed the limit, which the raw steps remember.
    beyond, limit_hz = 0, stage.limit - s.nominal_hz
    for raw_hz in s.raw_hz[: max(s.known, 1)]:
        if side * (raw_hz - limit_hz) <= 0.0:
            break
        beyond += 1
    stage.timer = stage.timer + 1 if stage.timer else beyond + 1
    if beyond:
        _trip_if_due(relay, stage)


def _time_rocof(relay: Relay, stage: Stage, s: Steps) -> None:
    """A short line runs the timer, with the benefit of its noise. A long one confirms the trip."""
    lapse, was_hz_s = min(relay.rocof_lapse, _MOST_ROCOF_STEPS), relay.rocof_hz_s
    relay.rocof_lapse = 0
    steps = min(_ROCOF_STEPS + int(36.0 * sqrt(s.roughness_hz)), _MOST_ROCOF_STEPS)
    if s.known < steps:
        return
    fit_trend(s.clean_hz[:steps], relay.trend)
    slope_hz_s = relay.trend.hz_a_step / relay.step_s
    relay.rocof_hz_s = slope_hz_s
    noise_hz_s = min(_ROCOF_NOISE * s.roughness_hz / relay.step_s, 0.4 * stage.limit)
    if abs(slope_hz_s) + noise_hz_s <= stage.limit:
        _clear(stage)
        return
    if slope_hz_s * was_hz_s < 0.0:
        _clear(stage)
    # A longer line is slower to show a slope, and a doubt may have hidden its beginning.
    stage.timer += lapse if stage.timer else max(steps // 4, steps // 6 + lapse - 3)
    if stage.timer >= stage.delay and _is_confirmed(relay, stage, s, steps):
        _trip_if_due(relay, stage)


def _time_doubted_rocof(relay: Relay, stage: Stage, s: Steps) -> None:
    """A doubt does not put off a trip that is due, if the frequency is plainly going on."""
    if stage.timer and stage.timer + relay.rocof_lapse >= stage.delay and s.doubted >= 3:
        rise_hz = median_hz(s) - mean(s.clean_hz[s.doubted + 1 : s.doubted + 4])
        rise_hz = rise_hz if relay.rocof_hz_s > 0.0 else -rise_hz
        goes_on = rise_hz > stage.limit * float(s.doubted) * relay.step_s
        if goes_on and _is_confirmed(relay, stage, s, _ROCOF_STEPS):
            stage.timer, relay.rocof_lapse = stage.timer + relay.rocof_lapse, 0
            _trip_if_due(relay, stage)


def _is_confirmed(relay: Relay, stage: Stage, s: Steps, least_steps: int) -> bool:
    end = min(min(stage.delay, s.known), 2 * _MOST_ROCOF_STEPS)
    end = max(end, s.doubted + least_steps)
    fit_trend(s.clean_hz[s.doubted : end], relay.trend)
    return abs(relay.trend.hz_a_step) > stage.limit * relay.step_s


def _clear(stage: Stage) -> None:
    stage.timer, stage.is_tripped = 0, False


def _trip_if_due(relay: Relay, stage: Stage) -> None:
    stage.timer = min(stage.timer, 1 << 20)
    if relay.is_armed and stage.limit > 0.0 and stage.timer >= stage.delay and not stage.is_tripped:
        stage.is_tripped, stage.is_pending = True, True


def next_trip(relay: Relay, event: Happening) -> bool:
    """Fill in the next trip that waits, if one does."""
    for stage in relay.stages:
        if stage.is_pending:
            stage.is_pending = False
            event.name, event.signature = stage.name, 0
            event.duration_s = float(stage.timer) * relay.step_s
            event.value = relay.rocof_hz_s if stage.name == TRIP_ROCOF else relay.frequency_hz
            return True
    return False


def remember(relay: Relay, memory: Floats) -> None:
    """Write what a new meter needs to carry on: two values, then two for each stage."""
    memory[0], memory[1], at = 1.0 if relay.is_armed else 0.0, relay.blind_s, 2
    for stage in relay.stages:
        memory[at] = float(stage.timer) * relay.step_s
        memory[at + 1] = 1.0 if stage.is_tripped else 0.0
        at += 2


def recall(relay: Relay, memory: Floats) -> None:
    relay.is_armed, relay.blind_s, at = memory[0] > 0.0, memory[1], 2
    for stage in relay.stages:
        stage.timer = int(memory[at] / relay.step_s + 0.5)
        stage.is_tripped = memory[at + 1] > 0.0 and stage.limit > 0.0
        at += 2
