"""Takes ADC counts, keeps the sample clock, and band-passes."""

from math import pi, sin

from gridfreq import engine as engines
from gridfreq.buffers import ints
from gridfreq.checks import check_number
from gridfreq.design import LOWEST_HZ, Design

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.kernels.subset import Counts, Floats

_LONGEST_STEP = 1 << 29


class FrontEnd:
    def __init__(
        self, design: Design, bits: int, skew_s: float, gains: "list[float]", engine: str
    ) -> None:
        check_number("bits", bits, 8, 16)
        phases = design.phases
        check_number("skew_s", skew_s, 0, 0.5 / design.rate_hz if phases == 3 else 1)
        self.kernel = kernel = engines.load("frontend", engine)
        self.state = ints(kernel.SIZE)
        kernel.setup(self.state, phases, design.tick_samples, int(bits), design.tap_shift)
        turn = 2 * pi * design.nominal_hz / design.rate_hz
        for phase in range(phases):
            # Interpolation between two samples that is exact for a sinusoid at nominal.
            late = turn * phase * skew_s * design.rate_hz
            scale = (1 << 14) * gains[phase] / max(gains) / sin(turn)
            self.state[kernel.WEIGHTS + 2 * phase] = round(scale * sin(turn - late))
            self.state[kernel.WEIGHTS + 2 * phase + 1] = round(scale * sin(late))
        self._taps = design.taps
        band_samples = 2 * len(self._taps) + 1 + design.tick_samples
        self.ring = ints(phases * max(band_samples, int(design.rate_hz / LOWEST_HZ) + 1))

    def take(self, counts: "Counts", position: int) -> int:
        return self.kernel.take(self.state, self.ring, counts, position)

    def skip(self, samples: int) -> None:
        while samples > _LONGEST_STEP:
            self.kernel.skip(self.state, _LONGEST_STEP)
            samples -= _LONGEST_STEP
        self.kernel.skip(self.state, samples)

    def band_pass(self, hop_samples: int, out: "Floats") -> None:
        self.kernel.band_pass(self.state, self.ring, self._taps, hop_samples, out)
