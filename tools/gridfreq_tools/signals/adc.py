"""A model of an ADC: when it samples, and the counts that it gives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridfreq_tools.errors import InputError
from gridfreq_tools.signals.part import Array
from gridfreq_tools.signals.settings import Settings, choice, number

DEFAULT_SAMPLES_A_CYCLE = 64


@dataclass(frozen=True)
class Adc(Settings):
    """An ADC with no anti-alias filter. The defaults are an ideal one of 12 bits.

    level:           the share of the full scale that a sine of unit peak spans
    offset:          the bias's distance from mid-scale, as a share of the full scale
    noise_lsb:       RMS of white noise at the input
    wide_codes_lsb:  extra width of the four codes at odd eighths of the scale, as on the RP2040
    skew_s:          how much later each channel is sampled than the one before
    round_robin:     whether the channels are also spread evenly over the sample period
    jitter_s:        RMS of the independent error in each conversion's instant
    clock_ppm:       how fast the sample clock runs; a fast one makes frequencies read low
    """

    bits: int = choice(12, *range(4, 12), *range(13, 17))
    level: float = number(0.8, 1e-6, 1000)
    offset: float = number(0.0, -0.5, 0.5)
    noise_lsb: float = number(0.0, 0, 65536)
    wide_codes_lsb: float = number(0.0, 0, 4096)
    skew_s: float = number(0.0, 0, 0.01)
    round_robin: bool = choice(False, True)
    jitter_s: float = number(0.0, 0, 0.01)
    clock_ppm: float = number(0.0, -1e5, 1e5)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.wide_codes_lsb > 2**self.bits / 8:
            raise InputError(f"adc wide_codes_lsb is at most {2**self.bits // 8} at these bits")

    @property
    def counts_per_unit(self) -> float:
        return self.level * 2 ** (self.bits - 1)

    def channel_skew_s(self, rate_hz: float, phases: int) -> float:
        if phases == 1:
            return 0.0
        return self.skew_s + (1 / (phases * rate_hz) if self.round_robin else 0.0)

    def true_time_s(self, clock_time_s: ArrayLike) -> Array:
        return np.asarray(clock_time_s, dtype=float) / (1 + self.clock_ppm * 1e-6)

    def instants_s(
        self, clock_time_s: Array, rate_hz: float, phases: int, rng: np.random.Generator
    ) -> Array:
        """When each channel is really sampled, shaped (samples, phases)."""
        lags_s = self.channel_skew_s(rate_hz, phases) * np.arange(phases)
        time_s = self.true_time_s(clock_time_s[:, np.newaxis] + lags_s)
        return rng.normal(time_s, self.jitter_s) if self.jitter_s else time_s

    def convert(self, voltages: Array, rng: np.random.Generator) -> NDArray[np.uint16]:
        """Turn per-unit voltages into counts, clipped at the rails."""
        scale = 2**self.bits
        lsb = voltages * self.counts_per_unit + scale * (0.5 + self.offset)
        if self.noise_lsb:
            lsb = rng.normal(lsb, self.noise_lsb)
        if self.wide_codes_lsb:
            lsb = self._through_wide_codes(lsb)
        return np.clip(np.rint(lsb), 0, scale - 1).astype(np.uint16)

    def per_unit(self, counts: NDArray[np.uint16]) -> Array:
        """Scale counts back to per unit. The offset stays in, as it would for a real reader."""
        return (counts.astype(float) - 2 ** (self.bits - 1)) / self.counts_per_unit

    def _through_wide_codes(self, lsb: Array) -> Array:
        # The output dwells on each wide code and the codes between are narrower, so the error is
        # a sawtooth with four teeth.
        scale = 2**self.bits
        wide = np.repeat(scale * np.array([1, 3, 5, 7]) / 8, 2)
        edges = wide + np.tile([-0.5, 0.5], 4) * self.wide_codes_lsb
        return np.interp(lsb, [0, *edges, scale], [0, *wide, scale])


ADCS = {
    "ideal": Adc(),
    # The noise and the wide codes together leave 8.7 effective bits. The crystal is uncalibrated.
    "pico": Adc(noise_lsb=1.5, wide_codes_lsb=9.0, round_robin=True, clock_ppm=30.0),
}
