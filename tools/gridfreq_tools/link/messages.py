"""What a board sends, beside the firmware's own `Report` and `Event`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridfreq.records import Event, Report
from gridfreq_tools.errors import LinkError as LinkError
from gridfreq_tools.link.clock import ClockState, Steering
from gridfreq_tools.link.network import NetworkState


@dataclass(frozen=True)
class Description:
    """Begins a run. A new `boot_id` means a reboot.

    `Meter(rate_hz, **meter_options)` is the meter that the board runs.
    """

    version: str
    board: str
    boot_id: int
    run: int
    engine: str
    engine_note: str
    rate_hz: float
    clock_ppm: float
    delay_samples: float
    report_samples: int
    meter_options: dict[str, Any]

    @property
    def method(self) -> str:
        return self.meter_options["method"]

    @property
    def profile(self) -> str:
        return self.meter_options["profile"]

    @property
    def nominal_hz(self) -> int:
        return self.meter_options["nominal_hz"]

    @property
    def phases(self) -> int:
        return self.meter_options["phases"]

    @property
    def bits(self) -> int:
        return self.meter_options["bits"]

    @property
    def volts_per_count(self) -> list[float]:
        return self.meter_options["volts_per_count"]


@dataclass(frozen=True)
class Health:
    """Sent each second. `load` is that second's share of a core; counters run from boot."""

    load: float
    overruns: int
    lost_samples: int
    clipped_samples: int
    dropped_frames: int
    events: int
    dropped_events: int
    tripped: bool
    uptime_s: int
    # Firmware up to 1.1.0 sends neither of these.
    blind_s: float | None = None
    armed: bool | None = None


@dataclass(frozen=True, eq=False)
class Samples:
    """Raw counts shaped (samples, phases), and how many samples are missing just before them."""

    first_sample: int
    counts: NDArray[np.uint16]
    lost_samples: int


@dataclass(frozen=True)
class Harmonics:
    """One phase's THD and its harmonics by order, all relative to the fundamental."""

    phase: str
    thd: float
    ratios: dict[int, float]


@dataclass(frozen=True)
class Gap:
    """Frames that the board dropped or the link corrupted."""

    frames: int


@dataclass(frozen=True)
class Text:
    """A line outside any frame, such as boot text or a traceback."""

    line: str


@dataclass(frozen=True)
class Stopped:
    reason: str


@dataclass(frozen=True)
class Reply:
    command: str
    value: Any = None
    error: str | None = None


Message = (
    Description
    | Report
    | Event
    | Health
    | Samples
    | Harmonics
    | Gap
    | Text
    | Stopped
    | Reply
    | NetworkState
    | ClockState
    | Steering
)
