"""Test signals whose true frequency is known, and a model of the ADC that samples them.

>>> scenario = Scenario(Sag("D", 0.5), Ramp(-1.0), Noise(40), duration_s=2)
>>> scenario.sample(3200, adc=ADCS["pico"], seed=1).counts.shape
(6400, 3)
"""

from gridfreq_tools.signals.adc import ADCS, Adc
from gridfreq_tools.signals.frequency import (
    FrequencyModulation,
    FrequencyStep,
    Islanding,
    PhaseModulation,
    Ramp,
)
from gridfreq_tools.signals.front_end import NoBias, Overdrive, SmallLevel, Spikes, StuckPin
from gridfreq_tools.signals.random_grids import RandomGrid, RandomIsland
from gridfreq_tools.signals.scenario import Scenario, Signal
from gridfreq_tools.signals.text import SCENARIOS, parse
from gridfreq_tools.signals.voltage import (
    AmplitudeModulation,
    AmplitudeSwitching,
    DecayingDc,
    Flicker,
    Harmonic,
    Interharmonic,
    MotorStart,
    Noise,
    PhaseJump,
    PhaseLoss,
    RippleControl,
    Sag,
    Square,
    Swell,
    SwitchedLoads,
    Unbalance,
)

__all__ = (
    "ADCS",
    "SCENARIOS",
    "Adc",
    "AmplitudeModulation",
    "AmplitudeSwitching",
    "DecayingDc",
    "Flicker",
    "FrequencyModulation",
    "FrequencyStep",
    "Harmonic",
    "Interharmonic",
    "Islanding",
    "MotorStart",
    "NoBias",
    "Noise",
    "Overdrive",
    "PhaseJump",
    "PhaseLoss",
    "PhaseModulation",
    "Ramp",
    "RandomGrid",
    "RandomIsland",
    "RippleControl",
    "Sag",
    "Scenario",
    "Signal",
    "SmallLevel",
    "Spikes",
    "Square",
    "StuckPin",
    "Swell",
    "SwitchedLoads",
    "Unbalance",
    "parse",
)
