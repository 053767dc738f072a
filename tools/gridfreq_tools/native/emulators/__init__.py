"""Runs the machine code of a built .mpy on an emulated processor, with no MicroPython."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from gridfreq_tools.native.emulators.machine import Machine


@contextmanager
def start(architecture: str, *, counting: bool = False) -> Iterator[Machine]:
    """Start the emulator of an architecture. Only with `counting` is its `cost` sure to move."""
    machine: Machine
    if architecture == "armv6m":
        from gridfreq_tools.native.emulators.rp2040 import Rp2040

        machine = Rp2040()
    elif architecture == "xtensawin":
        from gridfreq_tools.native.emulators.xtensa import Xtensa

        machine = Xtensa(counting)
    else:
        from gridfreq_tools.native.emulators.unicorn_cpu import UnicornCpu

        machine = UnicornCpu(architecture, counting)
    with closing(machine):
        yield machine
