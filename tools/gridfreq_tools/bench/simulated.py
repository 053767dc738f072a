"""A signal generator in software, to wire to the virtual board."""

import numpy as np
from numpy.typing import NDArray

from gridfreq_tools.bench.generator import PHASES_DEG, Wave


class SimulatedGenerator:
    """Its sweep runs freely, so as with a real one the host cannot know when each begins."""

    name = "simulated"

    def __init__(self, outputs: int) -> None:
        # One output feeds every pin. With two, the third pin is held at the offset.
        self._output_of_pin = (1, 1, 1) if outputs == 1 else (1, 2, 3)
        self._outputs = outputs
        self._wave: Wave | None = None

    def play(self, wave: Wave) -> None:
        self._wave = wave

    def off(self) -> None:
        self._wave = None

    def pin_volts(self, time_s: NDArray[np.float64]) -> NDArray[np.float64]:
        wave = self._wave  # Read once: the board calls this from another thread.
        if wave is None:
            return np.zeros((len(time_s), 3))
        cycles = wave.frequency_hz * time_s
        if wave.stop_hz is not None:
            sweeps, into_s = np.divmod(time_s, wave.sweep_s)
            cycles += wave.slope_hz_s / 2 * (sweeps * wave.sweep_s**2 + into_s**2)
        leads = np.array([PHASES_DEG[output - 1] / 360 for output in self._output_of_pin])
        driven = [n <= self._outputs and not wave.rests(n) for n in self._output_of_pin]
        peaks_v = np.multiply(driven, wave.amplitude_vpp / 2)
        return wave.offset_v + np.sin(2 * np.pi * (cycles[:, np.newaxis] + leads)) * peaks_v
