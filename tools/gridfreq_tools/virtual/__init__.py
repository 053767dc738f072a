"""A board in software: the real firmware on real MicroPython, with a simulated ADC."""

from gridfreq_tools.virtual.board import VirtualBoard
from gridfreq_tools.virtual.sources import Live, Playback, Sine, playback

__all__ = ["Live", "Playback", "Sine", "VirtualBoard", "playback"]
