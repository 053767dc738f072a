"""Makes the arrays of the meter's stages. Only start-up needs this module.

Each stage's state begins with its settings, in the order of the layout at the top of its kernel.
"""

from math import ceil, pi, sin

from gridfreq.buffers import floats, ints
from gridfreq.checks import check_choice, check_number
from gridfreq.design import LOWEST_HZ, Design
from gridfreq.protection import KEYS, resolve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.kernels.subset import Floats, Ints


class Stages:
    """Every array of a meter, in the order that the data goes. It has no methods, which would
    keep this module in RAM."""

    # kernels/frontend.py
    front: "Ints"
    ring: "Ints"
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
    # kernels/relay.py
    relay: "Floats"
    relay_marks: "Ints"


def build(
    kernel: "Any",
    design: Design,
    bits: int,
    skew_s: float,
    volts_per_count: "Any",
    nominal_v: "float | None",
    hold: bool,
    protection: "str | dict[str, Any] | None",
) -> Stages:
    check_number("bits", bits, 8, 16)
    check_number("skew_s", skew_s, 0, 0.5 / design.rate_hz if design.phases == 3 else 1)
    check_choice("hold", hold, (True, False))
    if nominal_v is not None:
        check_number("nominal_v", nominal_v, 1e-15, 1e15)
    gains = _gains(volts_per_count, design.phases)

    stages = Stages()
    _add_front_end(stages, kernel, design, int(bits), skew_s, gains)
    _add_frequency(stages, kernel, design)
    _add_voltage(stages, kernel, design, max(gains) / 2 ** (16 - int(bits)), nominal_v or 0)
    _add_reporter(stages, kernel, design, hold)
    _add_relay(stages, kernel, design, resolve(protection, design.nominal_hz))
    return stages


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
    s: Stages, kernel: "Any", design: Design, bits: int, skew_s: float, gains: "list[float]"
) -> None:
    settings = [design.phases, design.tick_samples, bits, design.tap_shift]
    turn = 2 * pi * design.nominal_hz / design.rate_hz
    for phase, gain in enumerate(gains):
        # Interpolation between two samples that is exact for a sinusoid at nominal.
        late = turn * phase * skew_s * design.rate_hz
        scale = (1 << 14) * gain / max(gains) / sin(turn)
        settings += [round(scale * sin(turn - late)), round(scale * sin(late))]
    s.front = ints(kernel.FRONT_SIZE, 0, 0, *settings)
    s.ring = ints(design.phases * (2 * len(design.taps) + 1 + design.tick_samples))
    s.taps = design.taps
    s.filtered = floats(design.phases)


def _add_frequency(s: Stages, kernel: "Any", design: Design) -> None:
    s.method = floats(kernel.METHOD_SIZE, 1 / design.tick_s, design.band_gain**-2)
    s.offsets_hz = floats(len(design.weights) + 2)
    s.weights = design.weights
    s.estimate = floats(3)
    floor, ceiling, growth = design.allowance
    s.guard = floats(kernel.GUARD_SIZE, floor**2, ceiling**2, growth**2, design.tick_s)
    signal_ticks = design.window_ticks - 3
    s.signal = floats(signal_ticks * design.phases)
    s.residuals = floats(signal_ticks - 2 * design.report_ticks)


def _add_voltage(
    s: Stages, kernel: "Any", design: Design, volts_per_count: float, nominal_v: float
) -> None:
    s.voltage = floats(kernel.VOLTAGE_SIZE, design.rate_hz, volts_per_count, design.nominal_hz)
    s.basis = ints(2 * ceil(design.rate_hz / LOWEST_HZ))
    s.cycle = floats(kernel.FIT_SIZE * design.phases)
    s.tick = floats(kernel.FIT_SIZE * design.phases)
    s.sags = floats(kernel.SAGS_SIZE, design.rate_hz, nominal_v / volts_per_count)
    s.sag_marks = ints(kernel.SAG_MARKS_SIZE)


def _add_reporter(s: Stages, kernel: "Any", design: Design, hold: bool) -> None:
    s.reporter = ints(
        kernel.REPORTER_SIZE,
        design.window_ticks * design.tick_samples,
        # Long enough for both edges of a sag that is shorter than the window.
        2 * design.window_ticks // design.report_ticks + 2,
        int(hold),
        round(10 / design.report_s),
        round(design.least_band_share * 1e6),
    )


def _add_relay(s: Stages, kernel: "Any", design: Design, settings: "dict[str, float]") -> None:
    # Loss of mains has no limit but its delay, which so also turns it off.
    values = [settings[key] for key in KEYS + KEYS[-1:]]
    limits, delays_s = values[0::2], values[1::2]
    s.relay = floats(kernel.RELAY_SIZE, design.report_s, *limits)
    s.relay_marks = ints(
        kernel.RELAY_MARKS_SIZE,
        round(design.delay_samples / design.rate_hz / design.report_s),
        design.window_ticks // design.report_ticks + 1,
        *[ceil(delay_s / design.report_s - 0.1) for delay_s in delays_s],
    )
