"""Harmonics and THD from ulab's FFT, of one phase a second in turn, without allocating."""

from array import array

from gridfreq import engine
from gridfreq.app.port import Port, bytes_of
from gridfreq.buffers import floats, ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gridfreq.board import Board


class Harmonics:
    def __init__(self, port: Port, board: "Board") -> None:
        run = board.run
        sampler, rate_hz = run.sampler, run.rate_hz
        try:
            from ulab import numpy as np
            from ulab.utils import spectrogram

            spectrogram(np.zeros(4), scratchpad=np.zeros(8), out=np.zeros(4))
        except (ImportError, TypeError):  # An older ulab takes no buffers.
            raise ValueError("harmonics needs a MicroPython build with a recent ulab, such as 6.12")
        size, cycle_samples = 64, rate_hz / run.meter_options["nominal_hz"]
        while size < 7.5 * cycle_samples:  # Keeps the orders' lobes apart.
            size *= 2
        # ulab's floats are the interpreter's. Native kernels take only float32.
        is_single = np.zeros(1).itemsize == 4
        self._kernel = engine.load("frame_harmonics", run.engine if is_single else "portable")
        self._record, self._spectrum = (
            floats(size) if is_single else array("d", bytearray(8 * size)) for _ in range(2)
        )
        self._record_view = np.frombuffer(self._record, dtype=np.float)
        self._spectrum_view = np.frombuffer(self._spectrum, dtype=np.float)
        self._scratch = np.zeros(2 * size)
        self._spectrogram = spectrogram
        self._port, self._report, self._phases = port, board.meter.report, sampler.phases
        self._timing = array("f", (rate_hz / size, getattr(sampler, "aperture_s", 0.0)))
        self._phase = ints(1)
        self._ratios = floats(11)
        self._ratio_bytes = bytes_of(self._ratios)
        self._pause_counts = max(0, round(rate_hz) - size) * sampler.phases
        self._paused = self._filled = 0

    def on_block(self, block: "array[int]", lost_samples: int) -> None:
        # The meter has by now judged every block but this one.
        if lost_samples or self._report.status != "ok":
            self._filled = 0
        elif self._filled == len(self._record):
            self._analyse()
        elif self._paused > 0:
            self._paused -= len(block)
        else:
            self._filled = self._kernel.gather(
                self._record, self._filled, block, self._phase[0], self._phases
            )

    def _analyse(self) -> None:
        self._spectrogram(self._record_view, scratchpad=self._scratch, out=self._spectrum_view)
        self._kernel.levels(self._spectrum, self._report.ints, self._timing, self._ratios)
        self._port.put_words(self._port.kernel.HARMONICS, self._phase, self._ratio_bytes)
        self._phase[0] = (self._phase[0] + 1) % self._phases
        self._paused, self._filled = self._pause_counts, 0
