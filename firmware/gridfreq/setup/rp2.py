"""Checks what is asked of an RP2's sampler, and plans it."""

from gridfreq import states

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PARTS_PER_US = 48 * 256  # The ADC's divider counts 256ths of a 48 MHz clock.
_CONVERSION_US = 2
_MOST_SHIFT = 4  # The sum of 16 conversions fits 16 bits.
_TOP_RATE_HZ = 200_000  # of conversions, which leaves DMA 3 us between them
_RING_S = 0.3  # A program may be 250 ms late.
_MOST_RING_SAMPLES = 2400  # 24 KB on three phases


def plan(
    pins: "list[int]", phases: int, rate_hz: float, nominal_hz: int, blocks_per_cycle: int
) -> "dict[str, Any]":
    """Each phase has 2^shift conversions a sample, and one begins every `turn_parts`."""
    if not 100 <= rate_hz * phases <= _TOP_RATE_HZ // 2:
        raise ValueError(
            "rate_hz times phases must be from 100 to 100000, not %d" % (rate_hz * phases)
        )
    s = states.blank("Averages")
    s.phases, s.shift, s.parts_per_us = phases, _MOST_SHIFT, _PARTS_PER_US
    while (phases << s.shift) * rate_hz > _TOP_RATE_HZ:
        s.shift -= 1
    conversions = 1 << s.shift
    per_s = round(conversions * rate_hz * phases)
    turn_parts = (_PARTS_PER_US * 1_000_000 + per_s // 2) // per_s
    s.sample_parts = turn_parts * phases * conversions
    rate_hz = _PARTS_PER_US * 1e6 / s.sample_parts

    s.block_samples = round(rate_hz / nominal_hz / blocks_per_cycle)
    blocks = round(min(rate_hz * _RING_S, _MOST_RING_SAMPLES) / s.block_samples)
    s.ring_samples = blocks * s.block_samples
    # A sample's instant is the middle of phase a's conversions. The microsecond makes up for
    # two roundings down: the stamp's and the result's.
    to_first = turn_parts + (1 - _CONVERSION_US) * _PARTS_PER_US
    s.stamp_to_sample_parts = to_first + (conversions - 1) * turn_parts * phases // 2
    return {
        "state": states.image(s),
        "adc": [_channels(pins[:phases], phases), conversions, turn_parts],
        # Whole numbers, because JSON may change the last digit of a float32.
        "parts": [_PARTS_PER_US, turn_parts, s.sample_parts],
        "samples": [s.block_samples, s.ring_samples],
    }


def _channels(pins: "list[int]", phases: int) -> "list[int]":
    if len(pins) < phases or list(pins) != sorted(set(pins)):
        raise ValueError("pins must be one a phase and must rise, as the ADC takes them in turn")
    for pin in pins:
        if not (26 <= pin <= 29 or 40 <= pin <= 47):
            raise ValueError("GPIO %d has no ADC: use 26, 27 and 28" % pin)
    return [pin - (26 if pin < 40 else 40) for pin in pins]
