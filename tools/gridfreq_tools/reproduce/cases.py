"""The papers' conditions: their signals, and the methods as they set them."""

import math
from typing import Any

import numpy as np

from gridfreq_tools.compare import Candidate
from gridfreq_tools.signals import Harmonic, Noise, Sag, Scenario, Signal, Unbalance

XIA = "Xia, Douglas and Mandic"
RASTEGARNIA = "Rastegarnia and others"
SANCA = "Sanca and others"
ZHANG = "Zhang and others"
FOUR_SAMPLE = "The four-sample paper"

COMPLEX_RATE_HZ = 5000
THREE_SAMPLE_RATE_HZ = 1000
FOUR_SAMPLE_RATE_HZ = 500

WINDOWED_GRID = Scenario(duration_s=1.5, degrees=math.degrees(0.2))
WINDOWED_SKIP_S = 1.0
WINDOWED_HARMONICS = (Harmonic(3, 0.2), Harmonic(5, 0.2))
FOUR_SAMPLE_ROWS = (
    ("three-sample", 1),
    ("four-sample", 1),
    ("wiener4", 1),
    ("wlms4", 1),
    ("wlms4", 3),
)

RASTEGARNIA_UNBALANCE = Unbalance((1.2, 0.7, 0.3))
SANCA_CASE_I = Unbalance((0.6, 1, 1), (0, -5, 5))

CASCADE = Scenario(
    Sag("C", 0.7, start_s=0.05, duration_s=0.2),
    Sag("D", 0.7, start_s=0.25, duration_s=1),
    Harmonic(3, 0.1, start_s=0.4),
    Harmonic(5, 0.1, start_s=0.4),
    duration_s=0.6,
)
# The field recordings are not public. These have the amplitudes that Xia and others describe.
FIELD_STAND_INS = {
    "phase c drops by 94%": Unbalance((1, 1, 0.06), start_s=0.07),
    "phase b to earth, a and c swell": Unbalance((1.7925, 0.3468, 1.2192), start_s=0.07),
}


def published(method: str, **params: Any) -> Candidate:
    """A method with its paper's parameters, started half a hertz off as the papers do."""
    return Candidate(method, raw=True, params={"initial_hz": 50.5, **params})


def label(method: str, phases: int) -> str:
    return f"{method}, {'one phase' if phases == 1 else 'three phases'}"


def lasting_sag(kind: str, start_s: float = 0.0) -> Sag:
    return Sag(kind, 0.7, start_s=start_s, duration_s=10)


def noise_below_peak(snr_db: float) -> Noise:
    """Xia and others' table reproduces with the SNR taken against the peak, not the RMS."""
    return Noise(snr_db - 10 * math.log10(2))


def clarke_voltage(signal: Signal) -> Any:
    return signal.samples @ (np.sqrt(2 / 3) * np.exp(2j * np.pi / 3 * np.arange(3)))


def circularity(voltage: Any) -> float:
    return float(abs(np.mean(voltage**2)) / np.mean(abs(voltage) ** 2))
