"""The host's clock as a source: a board's rate, from the times at which its reports arrive."""

import ctypes
import sys
import time

import numpy as np
from numpy.typing import NDArray

from gridfreq.kernels.clock.track import WANDER_PPM_S
from gridfreq.records import Report
from gridfreq_tools import link
from gridfreq_tools.bench.calibration import (
    BATCHES,
    MOST_CLOCK_DOUBT_PPM,
    MOST_CLOCK_ERROR_PPM,
    Measured,
    Refused,
)
from gridfreq_tools.errors import InputError
from gridfreq_tools.monitor.capture import this_run
from gridfreq_tools.progress import progress

Array = NDArray[np.float64]

_PROMPT_S = 2.5e-3  # A report later than the promptest by more than this was held up.
_UNSEEN_S = 200e-6  # by which the delay could creep and leave no trace
_TIME_ERROR = 5
_TIMEX_BYTES = 512


def warning() -> str | None:
    """What a user should know about this computer's clock."""
    verdict = is_synchronised()
    if verdict is None:
        return "cannot tell whether this computer's clock is synchronised: make sure that it is"
    if not verdict:
        return (
            "warning: this computer's clock is not synchronised, so the result may be tens of ppm"
            " out. Turn on its network time, and wait an hour"
        )
    return None


def is_synchronised() -> bool | None:
    """The kernel's own word, on Linux and macOS."""
    if sys.platform == "win32":
        return None
    ask = getattr(ctypes.CDLL(None), "ntp_adjtime", None)
    state = ask(ctypes.create_string_buffer(_TIMEX_BYTES)) if ask else -1  # Zeros change nothing.
    return None if state < 0 else state != _TIME_ERROR


def measure(board: link.Connection, duration_s: float) -> Measured:
    """The board's whole error in ppm. The meter runs on undisturbed."""
    run = board.description
    sampler_hz = run.rate_hz / (1 + 1e-6 * run.clock_ppm)
    board_s, host_s = [], []
    with progress("measuring", duration_s) as advance:
        for message in this_run(board):
            if isinstance(message, Report):
                # Only on Linux does network time also steer the monotonic clock.
                host_s.append(time.time())
                board_s.append(message.samples / sampler_hz)
                advance(run.report_samples / run.rate_hz)
                if board_s[-1] - board_s[0] >= duration_s:
                    break
    return checked(error_ppm(np.array(board_s), np.array(host_s)))


def error_ppm(board_s: Array, host_s: Array) -> Measured:
    """Fit a line to the delays of reports, which can be late but never early.

    The least delay ignores the host's load, but follows USB's 1 ms frames. The mean of the prompt
    ones does the opposite. The interval covers both, and any step that the residuals could hide.
    """
    if len(board_s) < 2 * BATCHES:
        raise Refused("too few reports arrived")
    times_s, delays_s = board_s - board_s[0], (host_s - host_s[0]) - (board_s - board_s[0])
    batches = np.array_split(np.arange(len(times_s)), BATCHES)
    slope = 0.0
    for _ in range(3):  # Which report is the promptest depends on the slope.
        level_s = delays_s - slope * times_s
        least = [batch[np.argmin(level_s[batch])] for batch in batches]
        slope, least_spread_s = _line(times_s[least], delays_s[least])
    prompt = [batch[level_s[batch] <= level_s[batch].min() + _PROMPT_S] for batch in batches]
    means = (np.array([values[batch].mean() for batch in prompt]) for values in (times_s, delays_s))
    mean_slope, mean_spread_s = _line(*means)
    hidden_s = 2 * min(least_spread_s, mean_spread_s) + _UNSEEN_S
    doubt = abs(slope - mean_slope) / 2 + hidden_s / times_s[-1]
    return Measured((1 / (1 + (slope + mean_slope) / 2) - 1) * 1e6, doubt * 1e6)


def checked(ppm: Measured) -> Measured:
    result = f"{ppm.value:+.1f} ± {ppm.doubt:.1f} ppm"
    if ppm.doubt > MOST_CLOCK_DOUBT_PPM:
        raise Refused(
            f"{result} is too rough (±{MOST_CLOCK_DOUBT_PPM:g} is allowed): use a longer"
            " --duration, on a computer that is idle and whose clock is not being set"
        )
    if abs(ppm.value) > MOST_CLOCK_ERROR_PPM:
        raise Refused(f"{result} is more than any crystal's error: check this computer's clock")
    return ppm


def store(board: link.Connection, ppm: Measured, duration_s: float) -> None:
    """Store `clock_ppm`. The meter is steered to it, unless its firmware can only restart."""
    doubt_ppm = ppm.doubt + WANDER_PPM_S * duration_s / 2  # The result is that of the middle.
    try:
        board.command(f"clock {ppm.value:.2f} {doubt_ppm:.2f}")
    except InputError as refusal:
        if "no command is named" not in str(refusal):
            raise
        board.set(clock_ppm=round(ppm.value, 2))


def _line(times_s: Array, delays_s: Array) -> tuple[float, float]:
    """Its slope, and the range of its residuals."""
    slope, _ = np.polyfit(times_s, delays_s, 1)
    return float(slope), float(np.ptp(delays_s - slope * times_s))
