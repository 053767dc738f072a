"""What the bench asks of a signal generator, and the generator that a person operates."""

import sys
from dataclasses import dataclass
from typing import Protocol

from gridfreq_tools.errors import InputError

# Of outputs 1, 2 and 3, which feed phases a, b and c.
PHASES_DEG = (0, 240, 120)


@dataclass(frozen=True)
class Wave:
    """A sine, or with `stop_hz` a linear sweep from `frequency_hz` that repeats every `sweep_s`.

    Only output 1 sweeps, and the others rest at the offset: two sweeps started by separate
    commands would run at different frequencies.
    """

    frequency_hz: float
    amplitude_vpp: float
    offset_v: float
    stop_hz: float | None = None
    sweep_s: float = 0.0

    @property
    def slope_hz_s(self) -> float:
        return 0.0 if self.stop_hz is None else (self.stop_hz - self.frequency_hz) / self.sweep_s

    def rests(self, output: int) -> bool:
        return self.stop_hz is not None and output > 1

    def require_within(self, low_v: float, high_v: float) -> None:
        trough_v = self.offset_v - self.amplitude_vpp / 2
        crest_v = self.offset_v + self.amplitude_vpp / 2
        if not low_v <= trough_v <= crest_v <= high_v:
            raise InputError(
                f"{self.amplitude_vpp:g} Vpp about {self.offset_v:g} V swings from {trough_v:g} to "
                f"{crest_v:g} V, outside the board's ADC range of {low_v:g} to {high_v:g} V. "
                "Lower the amplitude or move the offset"
            )

    def __str__(self) -> str:
        level = f"{self.amplitude_vpp:g} Vpp"
        if self.stop_hz is None:
            return f"{self.frequency_hz:.12g} Hz, {level}"
        return f"{self.frequency_hz:.12g} to {self.stop_hz:.12g} Hz in {self.sweep_s:g} s, {level}"


class Generator(Protocol):
    name: str

    def play(self, wave: Wave) -> None:
        """Put out `wave` into a high impedance, and return once it is on."""

    def off(self) -> None:
        """Switch off every output in use."""


class ManualGenerator:
    """Asks on the terminal for each setting."""

    name = "manual"

    def __init__(self, outputs: int) -> None:
        self._outputs = outputs
        self._started = False

    def play(self, wave: Wave) -> None:
        if not self._started:
            _ask("With the output off, set the load to high impedance (High-Z) and units to Vpp.")
            self._started = True
        shape = "sine" if wave.stop_hz is None else "repeating linear sweep"
        lines = [f"Output 1: {shape}, {wave}, offset {wave.offset_v:g} V, on."]
        for output in range(2, self._outputs + 1):
            same = f"the same, at a phase of {PHASES_DEG[output - 1]} degrees"
            setting = f"{wave.offset_v:g} V DC" if wave.rests(output) else same
            lines.append(f"Output {output}: {setting}.")
        _ask("\n".join(lines))

    def off(self) -> None:
        if self._started:
            print("Switch the generator's output off.", file=sys.stderr)


def _ask(request: str) -> None:
    print(f"{request} Then press Enter. ", end="", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise InputError("a manual generator needs Enter after each setting, but the input ended")
