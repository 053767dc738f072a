"""Writes the meter's results into the arrays of a report and an event."""

from gridfreq.kernels.meter.instant import stamp
from gridfreq.kernels.meter.layout import (
    CIRCULARITY,
    DEVIATION_S,
    DEVIATION_US,
    DURATION_S,
    EVENT_NAME,
    FREQUENCY_UHZ,
    HAS_DEVIATION,
    INTERRUPTION,
    LOST_PHASES,
    METHOD_UHZ,
    ONE_SECOND_UHZ,
    PHASE_MASK,
    PHASE_ORDER,
    REFEREE_UHZ,
    RMS_V,
    ROCOF_UHZ_S,
    SAG,
    SAG_TYPE,
    STATUS,
    TEN_SECOND_UHZ,
    UNBALANCE,
    UNCERTAINTY_UHZ,
    UTC_DAY,
    UTC_MICROSECOND,
    UTC_SECOND,
    VALUE,
)
from gridfreq.kernels.meter.pipeline import Pipeline
from gridfreq.kernels.meter.timebase import Utc, find_utc
from gridfreq.kernels.subset import Floats, Ints


def write_report(m: Pipeline, ints: Ints, floats: Floats, extra: Ints) -> None:
    reading, voltage, intervals = m.reading, m.voltage, m.intervals
    stamp(ints, m.front.clock)
    ints[STATUS], ints[PHASE_ORDER] = reading.status, voltage.phase_order
    ints[FREQUENCY_UHZ], ints[ROCOF_UHZ_S] = reading.frequency_uhz, reading.rocof_uhz_s
    ints[TEN_SECOND_UHZ] = intervals.ten_second_uhz
    at = RMS_V
    for fit in voltage.cycle.phases:
        floats[at], at = fit.rms * voltage.volts_per_count, at + 1
    floats[UNBALANCE] = voltage.unbalance
    floats[CIRCULARITY] = 2.0 * voltage.unbalance / (1.0 + voltage.unbalance * voltage.unbalance)

    find_utc(m.timebase, m.front.clock, m.report_delay_samples)
    _write_utc(extra, m.timebase.found)
    extra[ONE_SECOND_UHZ], extra[UNCERTAINTY_UHZ] = (
        intervals.one_second_uhz,
        reading.uncertainty_uhz,
    )
    extra[METHOD_UHZ], extra[REFEREE_UHZ] = reading.method_uhz, reading.referee_uhz
    extra[LOST_PHASES], extra[HAS_DEVIATION] = voltage.lost_phases, int(intervals.has_deviation)
    extra[DEVIATION_S] = intervals.deviation.whole
    extra[DEVIATION_US] = intervals.deviation.nanoseconds // 1000


def write_event(m: Pipeline, ints: Ints, floats: Floats, extra: Ints) -> None:
    event = m.event
    stamp(ints, event.issued)
    ints[EVENT_NAME] = event.name
    ints[SAG_TYPE], ints[PHASE_MASK] = event.signature >> 3, event.signature & 7
    floats[DURATION_S], floats[VALUE] = event.duration_s, event.value
    began_s = event.duration_s if SAG <= event.name <= INTERRUPTION else 0.0
    find_utc(m.timebase, event.issued, 1.0 + began_s * m.timebase.rate_hz)
    _write_utc(extra, m.timebase.found)


def _write_utc(extra: Ints, utc: Utc) -> None:
    extra[UTC_DAY], extra[UTC_SECOND] = utc.day, utc.time.whole
    extra[UTC_MICROSECOND] = utc.time.nanoseconds // 1000
