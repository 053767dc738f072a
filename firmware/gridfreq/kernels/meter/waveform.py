"""What the raw samples show and the fits do not: gaps, clipping, edges and other tones."""

from gridfreq.kernels.maths import TWO_PI
from gridfreq.kernels.meter.frontend import Front
from gridfreq.kernels.meter.layout import CLIPPED, GAP, NO_SIGNAL, OK, SETTLING
from gridfreq.kernels.meter.voltage import LEAST_SIGNAL_RMS, Voltage
from gridfreq.kernels.subset import State, const

_SQUARE_SHARE = const(0.94)  # A modified sine's fundamental has at most 0.91 of its power.
_EDGE_SLOPES = const(4.0)  # No third harmonic makes a slope this many times a sine's steepest.
_EDGE_PEAKS = const(0.35)  # At low rates, an edge is a step this many peaks beyond a sine's.
_EDGE_CYCLES = const(3)  # So many cycles in a row must have an edge, as a jump is one too.
_TONE_RESIDUAL = const(0.1)  # A tone leaves less of its power than this. Noise leaves about 2.
_TONE_DECAY = const(0.8)  # The sums keep this share at each report, to span several ticks.


class Waveform(State):
    window_samples: int  # the samples that an estimate rests on
    edge_cycles: int  # cycles in a row that had an edge too steep for the sample rate
    # Sums of products of x = v(k) and y = v(k - d) + v(k + d), where d is four ticks:
    xx: float
    xy: float
    yy: float


def check_window(w: Waveform, v: Voltage, front: Front) -> int:
    """The status that the window's samples force, or OK. A lost phase may lie at a rail."""
    lost = 0 if v.lost_phases == (1 << len(front.phases)) - 1 else v.lost_phases
    unclipped = w.window_samples
    for channel in front.phases:
        if not lost & 1:
            unclipped = min(unclipped, channel.unclipped)
        lost >>= 1
    if unclipped < min(front.unbroken, w.window_samples):
        return CLIPPED
    if front.unbroken < w.window_samples:
        return GAP if front.had_gap else SETTLING
    return NO_SIGNAL if v.cycle.highest_rms < LEAST_SIGNAL_RMS else OK


def resolution_rad(w: Waveform, v: Voltage, front: Front, share: float) -> float:
    """Take a cycle. Give one sample's angle if it has edges like a comparator's, or else 0.

    Such an edge is known only to the nearest sample, however steady it looks.
    """
    sample_rad = TWO_PI * v.tuned_hz / v.rate_hz
    most = 1.41 * v.cycle.highest_rms * min(_EDGE_SLOPES * sample_rad, _EDGE_PEAKS + sample_rad)
    has_edge = share < _SQUARE_SHARE and float(front.steepest) > most
    w.edge_cycles = min(w.edge_cycles + 1, _EDGE_CYCLES) if has_edge else 0
    front.steepest = 0
    return sample_rad if w.edge_cycles == _EDGE_CYCLES else 0.0


def is_tone(w: Waveform, v: Voltage, front: Front) -> bool:
    """Whether y is a multiple of x, as it is for a tone of any frequency and for mains hum."""
    xx, xy, yy = _TONE_DECAY * w.xx + 1.0, _TONE_DECAY * w.xy + 1e-9, _TONE_DECAY * w.yy + 1.0
    stride = 4 * front.tick_samples
    for channel, offset in zip(front.phases, v.phases):
        history, centre = channel.history, int(offset.counts)
        for k in range(channel.end - stride - front.tick_samples, channel.end - stride):
            x = float(history[k] - centre)
            y = float(history[k - stride] + history[k + stride] - 2 * centre)
            xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
    w.xx, w.xy, w.yy = xx, xy, yy
    return yy - xy * xy / xx < _TONE_RESIDUAL * xx
