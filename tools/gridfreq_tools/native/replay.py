"""Records what the firmware asks of its kernels under CPython, to ask it again of other chips."""

import copy
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from gridfreq import engine
from gridfreq_tools.native import emulators, host
from gridfreq_tools.native.build import NATIVE_DIR
from gridfreq_tools.native.emulators.module import EmulatedModule
from gridfreq_tools.native.translate import Kernel


@dataclass
class Call:
    kernel: str
    function: str
    before: list[Any]
    after: list[Any]
    result: int | None

    def arguments(self) -> list[Any]:
        return _snapshot(self.before)


@contextmanager
def recording() -> Iterator[list[Call]]:
    """Gather every call of the native kernels that the engine loads meanwhile."""
    calls: list[Call] = []

    def recorded(kernel: str, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            before = _snapshot(arguments)
            result = function(*arguments)
            calls.append(Call(kernel, name, before, _snapshot(arguments), result))
            return result

        return call

    def load(kernel: str) -> ModuleType:
        real = host.load(kernel)
        module = ModuleType(real.__name__)
        for name, item in vars(real).items():
            setattr(module, name, recorded(kernel, name, item) if callable(item) else item)
        return module

    previous, engine.host_loader = engine.host_loader, load
    try:
        yield calls
    finally:
        engine.host_loader = previous


@contextmanager
def emulated(
    kernel: Kernel, architecture: str, folder: Path = NATIVE_DIR, *, counting: bool = False
) -> Iterator[EmulatedModule]:
    """Load a kernel's built file in its architecture's emulator."""
    with emulators.start(architecture, counting=counting) as machine:
        path = folder / architecture / f"{kernel.name}.mpy"
        yield EmulatedModule(machine, path, list(kernel.functions))


def costs(calls: Sequence[Call], architecture: str) -> dict[str, int]:
    """What the calls of each function cost: cycles on the RP2040, and instructions elsewhere."""
    totals = {}
    for kernel, function in dict.fromkeys((call.kernel, call.function) for call in calls):
        with emulated(Kernel(kernel), architecture, counting=True) as module:
            start = module.machine.cost
            for call in calls:
                if (call.kernel, call.function) == (kernel, function):
                    module.call(function, *call.arguments())
            totals[f"{kernel}.{function}"] = module.machine.cost - start
    return totals


def _snapshot(arguments: Sequence[Any]) -> list[Any]:
    """Copy the arrays. One that is passed twice stays one."""
    copies = {
        id(item): array(item.format, item.tobytes())
        if isinstance(item, memoryview)
        else copy.copy(item)
        for item in arguments
    }
    return [copies[id(item)] for item in arguments]
