"""Replaces `machine.ADC`, which reads a constant in QEMU, with three phases at 50 Hz."""

import math
import sys
from array import array
from time import ticks_us  # type: ignore[attr-defined]

import machine
from micropython import const

_PERIOD_US = const(20_000)
_STEP_US = const(200)  # Straight lines between the points are within 0.05% of the sine.
_TICKS_MASK = const(0x3FFFFFFF)
_MIDDLE_UV = const(1_300_000)
_PEAK_UV = const(880_000)  # 80% of the sampler's range.

# The pins of phases b and c, as in boards/. Any other pin has phase a.
_PHASES = {"Pin(33)": 1, "Pin(34)": 2, "Pin(1)": 1, "Pin(3)": 2}
_WAVE_UV = array(
    "i",
    (
        round(_MIDDLE_UV + _PEAK_UV * math.cos(2 * math.pi * time_us / _PERIOD_US))
        for time_us in range(0, _PERIOD_US + 1, _STEP_US)
    ),
)


class _Adc:
    ATTN_11DB = machine.ADC.ATTN_11DB

    def __init__(self, pin: object, atten: int) -> None:
        machine.ADC(pin, atten=atten)  # It refuses a pin with no ADC.
        self._last_us = ticks_us()
        lag_us = _PHASES.get(str(pin), 0) * _PERIOD_US // 3
        self._phase_us = (self._last_us - lag_us) % _PERIOD_US

    def read_uv(self) -> int:
        # The phase is added up, as `ticks_us` does not wrap at the end of a cycle.
        now_us = ticks_us()
        phase_us = (self._phase_us + ((now_us - self._last_us) & _TICKS_MASK)) % _PERIOD_US
        self._phase_us, self._last_us = phase_us, now_us
        step = phase_us // _STEP_US
        before_uv = _WAVE_UV[step]
        return before_uv + (_WAVE_UV[step + 1] - before_uv) * (phase_us % _STEP_US) // _STEP_US


class _Machine:
    ADC = _Adc

    def __getattr__(self, name: str) -> object:
        return getattr(machine, name)


sys.modules["machine"] = _Machine()  # type: ignore[assignment]
