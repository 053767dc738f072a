"""The figures that carry each paper's claim. A function's docstring is its figure's caption."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from gridfreq_tools import plots
from gridfreq_tools.compare import sweep
from gridfreq_tools.reproduce import cases
from gridfreq_tools.reproduce.cases import label, lasting_sag, published
from gridfreq_tools.reproduce.tables import windowed_mse_db
from gridfreq_tools.signals import (
    DecayingDc,
    FrequencyModulation,
    Islanding,
    Noise,
    PhaseJump,
    Ramp,
    Sag,
    Scenario,
)

_COLOURS = {"aclms": 0, "clms": 1, "lmp": 2, "acnlms": 2, "vss-aclms": 2, "lmmp": 5}
_LEGEND = {"loc": "upper left", "bbox_to_anchor": (1, 1)}


def _style(method: str) -> dict[str, Any]:
    # Dotted, because lmmp lies almost on clms.
    linestyle = ":" if method == "lmmp" else "-"
    return {"label": method, "color": plots.COLOURS[_COLOURS[method]], "linestyle": linestyle}


def _finish(axes: Any, scenario: Scenario, title: str) -> None:
    time_s = np.linspace(0, scenario.duration_s, 1000)
    axes.plot(time_s, scenario.true_frequency_hz(time_s), label="true", **plots.REFERENCE)
    axes.set(title=title, xlabel="time, s", ylabel="frequency, Hz")
    axes.legend(**_LEGEND)


def _complex(
    axes: Any,
    scenario: Scenario,
    methods: Iterable[str],
    title: str,
    rate_hz: float = cases.COMPLEX_RATE_HZ,
    **params: Any,
) -> None:
    signal = scenario.sample(rate_hz)
    for method in methods:
        trace = published(method, **params).run(signal)
        axes.plot(trace.time_s, trace.frequency_hz, **_style(method))
    _finish(axes, scenario, title)


def _windowed(
    axes: Any,
    scenario: Scenario,
    title: str,
    rows: Iterable[tuple[str, int]] = cases.FOUR_SAMPLE_ROWS,
    rate_hz: float = cases.FOUR_SAMPLE_RATE_HZ,
    **params: Any,
) -> None:
    for method, phases in rows:
        trace = published(method, **params).run(scenario.but(phases=phases).sample(rate_hz))
        axes.plot(trace.time_s, trace.frequency_hz, label=label(method, phases))
    _finish(axes, scenario, title)


def ripple(path: Path) -> None:
    """Under unbalance the strictly linear methods ripple at twice the frequency; ACLMS does not."""
    scenario, methods = (
        Scenario(lasting_sag("C", 0.05), duration_s=0.3),
        ("clms", "lmmp", "lmp", "aclms"),
    )
    with plots.figure(path, 2) as (track, spectrum):
        _complex(track, scenario, methods, f"A type C sag ({cases.XIA}, Fig. 6)")
        signal = scenario.but(duration_s=1).sample(cases.COMPLEX_RATE_HZ)
        for method in ("clms", "aclms"):
            settled_hz = published(method).run(signal).frequency_hz[-2500:]
            size_hz = 2 * np.abs(np.fft.rfft(settled_hz - settled_hz.mean())) / len(settled_hz)
            hz = np.fft.rfftfreq(len(settled_hz), 1 / signal.rate_hz)
            spectrum.plot(hz, size_hz, **_style(method))
        spectrum.set(title="Spectrum of the settled estimate", xlim=(0, 300))
        spectrum.set(xlabel="ripple frequency, Hz", ylabel="amplitude, Hz")
        spectrum.legend(**_LEGEND)


def circularity(path: Path) -> None:
    """Every sag but type A turns the Clarke voltage's circle (dashed) into an ellipse."""
    balanced = Scenario(duration_s=0.02)
    circle = cases.clarke_voltage(balanced.sample(20_000))
    with plots.figure(path, 2, 4, size=(9, 5), sharex=True, sharey=True) as panels:
        for axes, kind in zip(panels, (None, *"ABCDEFG"), strict=True):
            scenario = balanced.but(lasting_sag(kind)) if kind else balanced
            voltage = cases.clarke_voltage(scenario.sample(cases.COMPLEX_RATE_HZ))
            axes.plot(circle.real, circle.imag, **plots.REFERENCE)
            axes.plot(voltage.real, voltage.imag, ".")
            name = f"type {kind}" if kind else "balanced"
            axes.set(title=f"{name}: index {cases.circularity(voltage):.3f}", aspect="equal")
            axes.set(xlabel="alpha", ylabel="beta", xlim=(-1.35, 1.35), ylim=(-1.35, 1.35))
            axes.label_outer()


def cascade(path: Path) -> None:
    """A type C sag at 0.05 s, type D at 0.25 s, and third and fifth harmonics from 0.4 s."""
    with plots.figure(path) as (axes,):
        _complex(axes, cases.CASCADE, ("clms", "lmp", "aclms"), f"A cascade ({cases.XIA}, Fig. 7)")


def ramps(path: Path) -> None:
    """Tracking a changing frequency. Each adaptive method lags by its time constant."""
    rise, fall = Ramp(5, start_s=0.1, duration_s=0.2), Ramp(-5, start_s=0.4, duration_s=0.2)
    swings = [FrequencyModulation(1, modulation_hz) for modulation_hz in (2, 4)]
    grid = cases.WINDOWED_GRID.but(duration_s=0.8)
    with plots.figure(path, 3) as (sagged, ramp, swing):
        title = f"5 Hz/s during a type D sag ({cases.XIA}, Fig. 8)"
        _complex(sagged, grid.but(lasting_sag("D"), rise, fall), ("clms", "aclms"), title)
        title, rows = (
            f"5 Hz/s at 70 dB ({cases.ZHANG}, Fig. 5)",
            (("wiener3", 1), ("wlms3", 3)),
        )
        _windowed(ramp, grid.but(rise, fall, Noise(70)), title, rows, cases.THREE_SAMPLE_RATE_HZ)
        title = f"Swings at 2 and 4 Hz ({cases.FOUR_SAMPLE}, Fig. 3)"
        _windowed(swing, grid.but(*swings), title, (("wiener4", 1), ("wlms4", 3)))


def decaying_dc(path: Path) -> None:
    """An offset of 50% that decays with a time constant of 1.5 cycles."""
    offset = DecayingDc((0.5, 0.5, 0.5), tau_s=0.03, start_s=0)
    with plots.figure(path) as (axes,):
        title = f"Decaying DC ({cases.FOUR_SAMPLE}, Fig. 2)"
        _windowed(axes, cases.WINDOWED_GRID.but(offset, duration_s=0.3), title)
        axes.set(ylim=(48, 52))


def initial_phase(path: Path, trials: int = 100) -> None:
    """The scalar methods fail where a sample makes their denominator zero; the windowed do not."""
    phases_pi = np.linspace(0, 1, 41)
    with plots.figure(path) as (axes,):
        for method, phases in cases.FOUR_SAMPLE_ROWS:
            grid = cases.WINDOWED_GRID.but(Noise(50), phases=phases)
            mse_db = [
                windowed_mse_db(
                    method, grid.but(degrees=180 * phase), cases.FOUR_SAMPLE_RATE_HZ, trials
                )
                for phase in phases_pi
            ]
            axes.plot(phases_pi, mse_db, label=label(method, phases))
        axes.set(title=f"Initial phase at 50 dB ({cases.FOUR_SAMPLE}, Fig. 6)")
        axes.set(xlabel="initial phase / pi", ylabel="mean square error, dB")
        axes.legend(**_LEGEND)


def bias_and_variance(path: Path, trials: int = 200) -> None:
    """Under a type D sag only ACLMS's bias and variance keep falling with the noise.

    The Cramer-Rao bound depends on a length of signal that the paper does not give. This one is
    for 133 samples, which is twice ACLMS's time constant.
    """
    methods, snrs_db = ("clms", "lmmp", "lmp", "aclms"), range(20, 90, 10)
    result = sweep(
        [published(method) for method in methods],
        Scenario(lasting_sag("D"), duration_s=1),
        cases.COMPLEX_RATE_HZ,
        "snr_db",
        snrs_db,
        trials=trials,
        skip_s=0.5,
        bound_window_s=133 / cases.COMPLEX_RATE_HZ,
    )
    with plots.figure(path, 2, sharex=True) as (bias, variance):
        for column, method in enumerate(methods):
            style = {**_style(method), "marker": "."}
            bias.semilogy(snrs_db, np.abs(result.statistics.bias_hz[:, column]), **style)
            variance.semilogy(snrs_db, result.statistics.variance_hz2[:, column], **style)
        variance.semilogy(snrs_db, result.bound_hz2, label="Cramer-Rao bound", **plots.REFERENCE)
        bias.set(title=f"Bias and variance ({cases.XIA}, Fig. 9)", ylabel="size of the bias, Hz")
        variance.set(xlabel="SNR, dB", ylabel="variance, Hz$^2$")
        variance.legend(**_LEGEND)


def step_sizes(path: Path) -> None:
    """The normalised step converges sooner than ACLMS. The variable step is quieter, not faster."""
    with plots.figure(path, 2) as (normalised, variable):
        scenario = Scenario(cases.RASTEGARNIA_UNBALANCE, duration_s=4)
        title = f"Amplitudes 1.2, 0.7 and 0.3 ({cases.RASTEGARNIA}, Fig. 2)"
        _complex(normalised, scenario, ("aclms", "acnlms"), title, mu=0.001)
        scenario = Scenario(cases.SANCA_CASE_I, Noise(40), duration_s=1.5)
        _complex(
            variable, scenario, ("aclms", "vss-aclms"), f"Case I at 40 dB ({cases.SANCA}, Fig. 3)"
        )


def islanding(path: Path) -> None:
    """A stand-in for the 30-bus model, which is not public.

    A breaker opens at 0.3 s with a brief sag and a phase jump. At 0.8 s a 20 MVA generator is left
    with 35.32 MVA of load, and follows a swing equation. The band is the paper's relay setting.
    """
    scenario = Scenario(
        Sag("C", 0.9, start_s=0.3, duration_s=0.06),
        PhaseJump(-5, start_s=0.3),
        Islanding(1 - 35.32 / 20, start_s=0.8),
        Noise(60),
        duration_s=1.3,
    )
    with plots.figure(path, 2, sharey=True) as panels:
        for axes, rate_hz in zip(panels, (5000, 20_000), strict=True):
            title = f"Stand-in for islanding at {rate_hz // 1000} kS/s ({cases.SANCA}, Figs. 6, 7)"
            _complex(axes, scenario, ("clms", "aclms", "vss-aclms"), title, rate_hz)
            axes.axhspan(49.5, 50.5, color=plots.INK, alpha=0.06, linewidth=0)


def field_sags(path: Path) -> None:
    """Stand-ins for the field recordings, which are not public: their amplitudes, at 1 kS/s.

    The step size is 0.05, which keeps the time constant of the experiments at 5 kS/s.
    """
    with plots.figure(path, 2) as panels:
        for axes, (name, sag) in zip(panels, cases.FIELD_STAND_INS.items(), strict=True):
            title = f"Stand-in: {name} ({cases.XIA}, Fig. 10)"
            scenario = Scenario(sag, Noise(60), duration_s=0.6)
            _complex(axes, scenario, ("clms", "aclms"), title, 1000, mu=0.05)


FIGURES = (
    ripple,
    circularity,
    cascade,
    ramps,
    decaying_dc,
    initial_phase,
    bias_and_variance,
    step_sizes,
    islanding,
    field_sags,
)
