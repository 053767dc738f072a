"""The papers' tables and quoted figures, measured again."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gridfreq_tools.compare import run_trials, settling_time_s
from gridfreq_tools.reproduce import cases
from gridfreq_tools.reproduce.cases import label, published
from gridfreq_tools.signals import Noise, Scenario

Rows = Mapping[str, Sequence[float]]


class Table(NamedTuple):
    title: str
    columns: Sequence[str]
    measured: Rows
    printed: Rows
    digits: str

    def markdown(self) -> str:
        lines = [["", *self.columns], ["---"] * (len(self.columns) + 1)]
        for name, values in self.measured.items():
            cells = [format(value, self.digits) for value in values]
            for column, value in enumerate(self.printed.get(name, ())):
                cells[column] += f" ({value:g})"
            lines.append([name, *cells])
        return "\n".join([f"{self.title}\n", *(f"| {' | '.join(line)} |" for line in lines)])


def windowed_mse_db(
    method: str, scenario: Scenario, rate_hz: float, trials: int = 1, **params: Any
) -> float:
    candidates = [published(method, **params)]
    statistics = run_trials(
        candidates, scenario, rate_hz, trials=trials, skip_s=cases.WINDOWED_SKIP_S
    )
    return float(statistics.mse_db[0])


def balanced_error(trials: int = 100) -> Table:
    """The complex methods' error in noise on a balanced system (Xia, Douglas and Mandic)."""
    printed = {
        "clms": (0.047, 0.17, 0.53, 2.73, 14.73),
        "lmp": (0.032, 0.11, 0.33, 1.05, 13.72),
        "aclms": (0.048, 0.17, 0.53, 1.83, 13.21),
    }
    snrs_db = (50, 40, 30, 20, 10)
    candidates = [published(method) for method in printed]
    columns_hz = [
        run_trials(
            candidates,
            Scenario(cases.noise_below_peak(snr_db), duration_s=1),
            cases.COMPLEX_RATE_HZ,
            trials=trials,
            skip_s=0.5,
        ).mean_absolute_hz
        for snr_db in snrs_db
    ]
    measured = {
        method: [100 * hz[row] / 50 for hz in columns_hz] for row, method in enumerate(printed)
    }
    title = f"{cases.XIA}, Table 1: mean absolute error in % on a balanced system, {trials} trials."
    return Table(title, [f"{snr_db} dB" for snr_db in snrs_db], measured, printed, "#.3g")


def sag_circularity() -> Table:
    """How far from circular each sag makes the voltage (Xia, Douglas and Mandic)."""
    voltage = cases.clarke_voltage(cases.CASCADE.sample(cases.COMPLEX_RATE_HZ))
    starts_s = {"type C": 0.1, "type D": 0.3, "type D with harmonics": 0.5}
    measured = {
        name: [cases.circularity(voltage[round(start_s * cases.COMPLEX_RATE_HZ) :][:500])]
        for name, start_s in starts_s.items()
    }
    printed = dict(zip(starts_s, ([0.3501], [0.3433], [0.392]), strict=True))
    return Table(
        f"{cases.XIA}: sags to 0.7 per unit.", ["circularity index"], measured, printed, ".3f"
    )


def _settling_s(method: str, scenario: Scenario, band_hz: float, **params: Any) -> float:
    trace = published(method, **params).run(scenario.sample(cases.COMPLEX_RATE_HZ))
    return settling_time_s(trace.time_s, trace.frequency_hz - 50, band_hz)


def normalised_step() -> Table:
    """How much sooner the normalised step converges (Rastegarnia and others)."""
    scenario = Scenario(cases.RASTEGARNIA_UNBALANCE, duration_s=5)
    measured = {
        method: [_settling_s(method, scenario, 0.1, mu=0.001)] for method in ("acnlms", "aclms")
    }
    title = f"{cases.RASTEGARNIA}: amplitudes 1.2, 0.7 and 0.3, mu 0.001. The paper gives no table."
    return Table(title, ["within 0.1 Hz after, s"], measured, {}, ".2f")


def variable_step(trials: int = 100) -> Table:
    """The variable step's speed and noise beside ACLMS (Sanca and others)."""
    scenario, measured = Scenario(cases.SANCA_CASE_I), {}
    for method in ("vss-aclms", "aclms"):
        noisy = run_trials(
            [published(method)],
            scenario.but(Noise(40)),
            cases.COMPLEX_RATE_HZ,
            trials=trials,
            skip_s=2,
        )
        measured[method] = [
            1e3 * _settling_s(method, scenario, 0.05),
            1e3 * noisy.variance_hz2[0] ** 0.5,
        ]
    title = f"{cases.SANCA}, case I, {trials} trials. The paper gives no table."
    return Table(title, ["within 50 mHz after, ms", "deviation at 40 dB, mHz"], measured, {}, ".1f")


def four_sample_noise(trials: int = 500) -> Table:
    """The windowed methods and two baselines in noise (the four-sample paper)."""
    printed = {
        ("three-sample", 1): (-27.47, -17.40, -7.36, 2.61, 13.73, 22.69, 30.17),
        ("four-sample", 1): (-30.73, -20.70, -10.72, -0.70, 9.61, 20.82, 28.19),
        ("wiener4", 1): (-51.68, -41.64, -31.60, -21.61, -11.65, -1.48, 9.68),
        ("wlms4", 1): (-69.80, -59.76, -49.72, -39.63, -28.80, -14.10, 4.52),
        ("ekf", 1): (-72.56, -62.52, -52.48, -42.45, -31.38, -18.11, 1.31),
        ("rdft", 1): (-74.84, -64.81, -54.77, -44.74, -33.52, -20.21, -1.43),
        ("wlms4", 3): (-74.77, -64.63, -54.67, -44.42, -32.21, -15.41, 4.10),
    }
    snrs_db = range(80, 10, -10)
    measured = {
        label(method, phases): [
            windowed_mse_db(
                method,
                cases.WINDOWED_GRID.but(Noise(snr_db), phases=phases),
                cases.FOUR_SAMPLE_RATE_HZ,
                trials,
            )
            for snr_db in snrs_db
        ]
        for method, phases in printed
    }
    title = f"{cases.FOUR_SAMPLE}, Table 1: mean square error in dB, {trials} trials."
    rows = {label(*row): values for row, values in printed.items()}
    return Table(title, [f"{snr_db} dB" for snr_db in snrs_db], measured, rows, ".1f")


def _harmonics(
    title: str, printed: Mapping[tuple[str, int], float], rate_hz: float, **params: Any
) -> Table:
    scenario = cases.WINDOWED_GRID.but(*cases.WINDOWED_HARMONICS)
    measured = {
        label(method, phases): [
            windowed_mse_db(method, scenario.but(phases=phases), rate_hz, **params)
        ]
        for method, phases in printed
    }
    rows = {label(*row): [value] for row, value in printed.items()}
    return Table(title, ["mean square error, dB"], measured, rows, ".1f")


def four_sample_harmonics() -> Table:
    """The windowed methods under harmonics (the four-sample paper)."""
    printed = dict(
        zip(cases.FOUR_SAMPLE_ROWS, (-15.53, -19.9, -37.68, -61.58, -79.39), strict=True)
    )
    title = f"{cases.FOUR_SAMPLE}, Table 2: 20% third and fifth harmonics, Butterworth prefilter."
    return _harmonics(title, printed, cases.FOUR_SAMPLE_RATE_HZ, prefilter="butterworth")


def three_sample_harmonics() -> Table:
    """The three-sample methods under harmonics (Zhang and others)."""
    printed = {("wlms3", 1): -35.21, ("wiener3", 3): -31.92, ("wlms3", 3): -52.51}
    title = f"{cases.ZHANG}, Fig. 4: 20% third and fifth harmonics, FIR prefilter, window 5."
    return _harmonics(title, printed, cases.THREE_SAMPLE_RATE_HZ, prefilter="fir", window=5)


TABLES = (
    balanced_error,
    sag_circularity,
    normalised_step,
    variable_step,
    four_sample_noise,
    four_sample_harmonics,
    three_sample_harmonics,
)
