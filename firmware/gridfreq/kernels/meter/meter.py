"""All that a program may ask of the meter. pipeline.py has the order of its stages."""

from gridfreq.kernels.meter.frontend import take
from gridfreq.kernels.meter.output import write_event, write_report
from gridfreq.kernels.meter.pipeline import (
    ESTIMATE,
    FILTER,
    IDLE,
    REPORTED,
    Pipeline,
    lose_samples,
    next_event,
    work,
)
from gridfreq.kernels.meter.referee import hand_over, take_back
from gridfreq.kernels.meter.relay import restore, save
from gridfreq.kernels.meter.sags import close_sags
from gridfreq.kernels.meter.timebase import set_error, set_time
from gridfreq.kernels.subset import Counts, Floats, Ints, const

__all__ = (
    "DONE",
    "EVENT",
    "METHOD",
    "PAUSE",
    "RELAY_FLOATS",
    "REPORT",
    "clipped_samples",
    "feed",
    "finish",
    "is_armed",
    "is_tripped",
    "lose",
    "method_result",
    "method_samples",
    "restore_relay",
    "save_relay",
    "set_utc",
    "steer",
    "write_event",
    "write_report",
)

# Why `feed` stopped
DONE = const(0)
REPORT = const(1)  # `write_report` has one
EVENT = const(2)  # `write_event` has one
METHOD = const(3)  # a published method is to run on `method_samples`, and give `method_result`
PAUSE = const(4)

RELAY_FLOATS = const(14)  # that `save_relay` writes


def feed(m: Pipeline, counts: Counts, position: int, stop: Ints) -> int:
    """Measure from counts[position] on. Give the position reached, and in stop[0] the reason."""
    front = m.front
    while True:
        if m.part == REPORTED:
            m.part, stop[0] = IDLE, REPORT
        elif m.part != IDLE:
            m.part, stop[0] = work(m), PAUSE
            if not m.pauses:
                continue
        elif next_event(m):
            stop[0] = EVENT
        elif m.referee.hop_samples and m.referee.filled == len(m.referee.samples):
            stop[0] = METHOD
        elif m.ticks_to_report == 0:
            m.part, m.ticks_to_report = ESTIMATE, m.report_ticks
            continue
        else:
            position = take(front, counts, position)
            if front.fill == front.tick_samples:
                m.part, m.ticks_to_report, front.fill = FILTER, m.ticks_to_report - 1, 0
                continue
            stop[0] = DONE
        return position


def method_samples(m: Pipeline, samples: Floats) -> None:
    hand_over(m.referee, samples)


def method_result(m: Pipeline, frequencies_hz: Floats) -> None:
    take_back(m.referee, frequencies_hz)


def lose(m: Pipeline, samples: int, is_planned: int) -> None:
    lose_samples(m, samples, is_planned != 0)


def finish(m: Pipeline) -> None:
    close_sags(m.sags)


def is_armed(m: Pipeline) -> int:
    return int(m.relay.is_armed)


def is_tripped(m: Pipeline) -> int:
    for stage in m.relay.stages:
        if stage.is_tripped:
            return 1
    return 0


def clipped_samples(m: Pipeline) -> int:
    return m.front.clipped_samples


def steer(m: Pipeline, error_ppb: int) -> None:
    set_error(m.timebase, m.front.clock, error_ppb)


def set_utc(m: Pipeline, day: int, second: int, microsecond: int) -> None:
    set_time(m.timebase, m.front.clock, day, second, microsecond)


def save_relay(m: Pipeline, memory: Floats) -> None:
    save(m.relay, memory)


def restore_relay(m: Pipeline, memory: Floats) -> None:
    restore(m.relay, memory)
