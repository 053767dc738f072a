"""What a board's clock sends."""

import struct
from dataclasses import dataclass

from gridfreq.clock import status
from gridfreq.kernels.clock.words import STATUS_WORDS


@dataclass(frozen=True)
class ClockState:
    """Sent each second by a board that has a clock source.

    `error_ppm` is the whole correction in force, which takes the place of `clock_ppm`. `age_s` is
    the time since the source was last believed, and `rejected` counts what was not.
    """

    source: str
    state: str
    error_ppm: float
    uncertainty_ppm: float | None
    utc_uncertainty_s: float | None
    age_s: int | None
    problem: str | None
    rejected: int

    @classmethod
    def decode(cls, payload: bytes) -> "ClockState":
        return cls(**status.as_dict(struct.unpack_from(f"<{STATUS_WORDS}i", payload)))

    @property
    def is_fault(self) -> bool:
        """Is there something to put right? A date that is merely young is not."""
        return self.problem not in (None, "date_unconfirmed")

    def __str__(self) -> str:
        parts = [self.state if self.source == "none" else f"{self.source} {self.state}"]
        if self.state == "holdover":
            parts[0] += f" for {self.age_s} s"
        if self.uncertainty_ppm is not None:
            parts.append(f"{self.error_ppm:+.2f} ± {self.uncertainty_ppm:.2f} ppm")
        if self.utc_uncertainty_s is not None:
            parts.append(f"UTC ± {self.utc_uncertainty_s * 1e3:.3f} ms")
        if self.problem:
            parts.append(self.problem.replace("_", " "))
        return ", ".join(parts)


@dataclass(frozen=True)
class Steering:
    """What the clock told the meter just before a sample, whose index is modulo 2^24.

    It is sent during a capture. `utc` is the day, second and microsecond, if they are known.
    """

    sample: int
    error_ppb: int
    utc: tuple[int, int, int] | None

    @classmethod
    def decode(cls, payload: bytes) -> "Steering":
        sample, error_ppb, day, second, microsecond = struct.unpack_from("<5i", payload)
        return cls(sample, error_ppb, (day, second, microsecond) if day else None)
