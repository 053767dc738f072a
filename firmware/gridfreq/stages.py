"""Makes the meter's stages.

Each stage's state begins with its settings, in the order of the layout at the top of its kernel.
"""

from math import ceil, pi, sin

from gridfreq import engine as engines
from gridfreq.buffers import counts, floats, ints
from gridfreq.checks import check_choice, check_number
from gridfreq.design import LOWEST_HZ, Design
from gridfreq.meter import DEFAULT_METHOD
from gridfreq.protection import KEYS, resolve
from gridfreq.records import Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.subset import Counts, Floats, Ints
    from gridfreq.paper import PaperMethod

VISITOR = True


class Stages:
    """All that a meter holds, in the order that the data goes. It has no methods, as this module
    does not stay in RAM."""

    kernel: "Any"
    engine: str
    # kernels/frontend.py
    tick_samples: int
    front: "Ints"
    ring: "Counts"
    taps: "Ints"
    filtered: "Floats"
    # kernels/quarter_cycle.py
    method: "Floats"
    offsets_hz: "Floats"
    weights: "Floats"
    estimate: "Floats"
    # kernels/guard.py
    guard: "Floats"
    signal: "Floats"
    residuals: "Floats"
    # kernels/referee.py
    paper: "PaperMethod | None"
    # kernels/voltage.py
    voltage: "Floats"
    basis: "Ints"
    cycle: "Floats"
    tick: "Floats"
    # kernels/sags.py
    sags: "Floats"
    sag_marks: "Ints"
    # kernels/report.py
    reporter: "Ints"
    report_ticks: int
    ticks_to_report: int
    window_s: float
    # kernels/relay.py
    relay: "Floats"
    relay_marks: "Ints"


def build(
    report: Report,
    signal: "tuple[float, float, int, str]",
    adc: "tuple[int, float, Any, float | None]",
    method: str,
    params: "dict[str, Any]",
    hold: bool,
    protection: "str | dict[str, Any] | None",
    engine: str,
) -> Stages:
    """Check `Meter`'s arguments, make its stages, and clear its report."""
    design = Design(*signal)
    bits, skew_s, volts_per_count, nominal_v = adc
    check_number("bits", bits, 8, 16)
    check_number("skew_s", skew_s, 0, 0.5 / design.rate_hz if design.phases == 3 else 1)
    check_choice("hold", hold, (True, False))
    if nominal_v is not None:
        check_number("nominal_v", nominal_v, 1e-15, 1e15)
    gains = _gains(volts_per_count, design.phases)

    s = Stages()
    s.kernel = engines.load("meter", engine)
    s.engine = engines.name_of(s.kernel)
    _add_front_end(s, design, int(bits), skew_s, gains)
    _add_frequency(s, design)
    _add_paper(s, design, method, params, hold, engine)
    _add_voltage(s, design, max(gains) / 2 ** (16 - int(bits)), nominal_v or 0)
    _add_reporter(s, design, hold, report)
    _add_relay(s, design, resolve(protection, design.nominal_hz))
    return s


def _gains(volts_per_count: "Any", phases: int) -> "list[float]":
    many = isinstance(volts_per_count, (list, tuple))
    gains = list(volts_per_count) if many else [volts_per_count] * phases
    if len(gains) != phases:
        raise ValueError("volts_per_count must be one number, or one for each phase")
    for gain in gains:
        check_number("volts_per_count", gain, 1e-15, 1e15)
    if max(gains) > 4 * min(gains):
        raise ValueError("volts_per_count must not differ between phases by more than 4 times")
    return gains


def _add_front_end(
    s: Stages, design: Design, bits: int, skew_s: float, gains: "list[float]"
) -> None:
    settings = [design.phases, design.tick_samples, bits, design.tap_shift]
    turn = 2 * pi * design.nominal_hz / design.rate_hz
    for phase, gain in enumerate(gains):
        # Interpolation between two samples that is exact for a sinusoid at nominal.
        late = turn * phase * skew_s * design.rate_hz
        scale = (1 << 14) * gain / max(gains) / sin(turn)
        settings += [round(scale * sin(turn - late)), round(scale * sin(late))]
    s.front = ints(s.kernel.FRONT_SIZE, 0, 0, *settings)
    s.ring = counts(design.phases * (2 * len(design.taps) + 1 + design.tick_samples))
    s.taps = design.taps
    s.filtered = floats(design.phases)


def _add_frequency(s: Stages, design: Design) -> None:
    s.method = floats(s.kernel.METHOD_SIZE, 1 / design.tick_s, design.band_gain**-2)
    s.offsets_hz = floats(len(design.weights) + 2)
    s.weights = design.weights
    s.estimate = floats(3)
    floor, ceiling, growth = design.allowance
    s.guard = floats(s.kernel.GUARD_SIZE, floor**2, ceiling**2, growth**2, design.tick_s)
    signal_ticks = design.window_ticks - 3
    s.signal = floats(signal_ticks * design.phases)
    s.residuals = floats(signal_ticks - 2 * design.report_ticks)


def _add_paper(
    s: Stages, design: Design, method: str, params: "dict[str, Any]", hold: bool, engine: str
) -> None:
    s.paper = None
    if method != DEFAULT_METHOD:
        from gridfreq.paper import PaperMethod

        s.paper = PaperMethod(design, method, params, hold, engine)
        if s.paper.engine != "native":
            s.engine = s.paper.engine
    elif params:
        raise ValueError("%s has no setting %r" % (DEFAULT_METHOD, min(params)))


def _add_voltage(s: Stages, design: Design, volts_per_count: float, nominal_v: float) -> None:
    s.voltage = floats(s.kernel.VOLTAGE_SIZE, design.rate_hz, volts_per_count, design.nominal_hz)
    s.basis = ints(2 * ceil(design.rate_hz / LOWEST_HZ))
    s.cycle = floats(s.kernel.FIT_SIZE * design.phases)
    s.tick = floats(s.kernel.FIT_SIZE * design.phases)
    s.sags = floats(s.kernel.SAGS_SIZE, design.rate_hz, nominal_v / volts_per_count)
    s.sag_marks = ints(s.kernel.SAG_MARKS_SIZE)


def _add_reporter(s: Stages, design: Design, hold: bool, report: Report) -> None:
    blank = Report(design.rate_hz, s.paper.delay_samples if s.paper else design.delay_samples)
    report.ints[:], report.floats[:] = blank.ints, blank.floats
    report.delay_samples = blank.delay_samples
    s.tick_samples, s.report_ticks = design.tick_samples, design.report_ticks
    s.window_s = ceil(design.window_ticks / design.report_ticks) * design.report_s
    # Reports fall at the ends of cycles, so that blocks of a cycle do not delay them. None
    # describes a time before the start.
    s.ticks_to_report = s.report_ticks * int(
        report.delay_samples // (s.tick_samples * s.report_ticks) + 1
    )
    s.reporter = ints(
        s.kernel.REPORTER_SIZE,
        design.window_ticks * design.tick_samples,
        # Long enough for both edges of a sag that is shorter than the window.
        2 * design.window_ticks // design.report_ticks + 2,
        int(hold),
        round(10 / design.report_s),
        round(design.least_band_share * 1e6),
    )


def _add_relay(s: Stages, design: Design, settings: "dict[str, float]") -> None:
    # Loss of mains has no limit but its delay, which so also turns it off.
    values = [settings[key] for key in KEYS + KEYS[-1:]]
    limits, delays_s = values[0::2], values[1::2]
    s.relay = floats(s.kernel.RELAY_SIZE, design.report_s, *limits)
    s.relay_marks = ints(
        s.kernel.RELAY_MARKS_SIZE,
        round(design.delay_samples / design.rate_hz / design.report_s),
        design.window_ticks // design.report_ticks + 1,
        *[ceil(delay_s / design.report_s - 0.1) for delay_s in delays_s],
    )
