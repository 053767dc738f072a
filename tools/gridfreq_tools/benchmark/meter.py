"""The whole meter on real Pico MicroPython, in the emulator at 125 MHz, beside plain Python."""

import os
from dataclasses import dataclass
from typing import Any

from gridfreq.methods import METHODS
from gridfreq.setup.settings import PATH, dumps
from gridfreq_tools.benchmark.table import check, print_table
from gridfreq_tools.emulator import IMAGE_VARIABLE, image_path
from gridfreq_tools.emulator.console import Console
from gridfreq_tools.emulator.pico import Pico
from gridfreq_tools.flash import boards, settings
from gridfreq_tools.tables import figures

_CLOCK_HZ = 125e6
_RATE_HZ = 3200
_LOWEST_RATE_HZ = 400
_CORE_LIMITS = {"fast": 0.11, "precise": 0.16}
_RAM_LIMIT_KB = 85
_ESTIMATOR_LIMIT_KB = 15
_FIRST_OK_LIMIT_S = 2.1

_START = "from gridfreq import app; program = app.start()"
_UNTIL_OK = """
while program.board.meter.report.status != "ok":
    program.step()
    program.idle()
program.board.close()
"""

# The emulator counts no cycles while the chip sleeps.
_WHOLE_METER = """
import gc

def run(program, samples):
    while samples > 0:
        samples -= program.step()
        program.idle()

def main(program, settling_samples, samples):
    run(program, settling_samples)
    before = gc.mem_alloc()
    mark()
    run(program, samples)
    mark()
    allocated = gc.mem_alloc() - before
    program.board.close()
    return program.board.meter.report.status, program.board.meter.engine, allocated
"""

# Plain Python cannot keep up with the ADC, so it is fed one cycle again and again.
_REPLAY = """
import array, math, sys

class Replay:
    rate_hz, phases, bits, skew_s, lost_samples = RATE_HZ, 3, 12, 0.0, 0
    turns = [i * 50 / RATE_HZ - k / 3 for i in range(RATE_HZ // 50) for k in range(3)]
    block = array.array("H", [round(2048 + 1638 * math.cos(2 * math.pi * t)) for t in turns])
    start = stop = idle = lambda self: None
    read = lambda self: self.block
    Sampler = lambda self, settings: self

sys.modules["gridfreq.samplers.replay"] = Replay()
"""

_RAW_METHOD = """
from gridfreq import Estimator

samples = array.array("f", [math.cos(2 * math.pi * t) for t in Replay.turns])

def raw(method, phases, engine):
    estimator = Estimator(method, 3200, phases=phases, engine=engine)
    block = samples if phases == 3 else array.array("f", list(samples)[::3])
    estimator.feed(block)
    estimator.feed(block)
    mark()
    estimator.feed(block)
    mark()
"""


@dataclass
class Cost:
    core: float
    ram_kb: float
    allocated_bytes: int


def main() -> bool:
    if not os.environ.get(IMAGE_VARIABLE):
        print(f"\nThe whole meter was NOT measured: set {IMAGE_VARIABLE} to a Pico .uf2 image.")
        return True
    console = Console(Pico(image_path(), exact=True))
    console.load_library()
    met = whole_meter(console)
    met &= start_up(console)
    raw_methods(console)
    return met


def whole_meter(console: Console) -> bool:
    native = {profile: cost(console, profile, "native") for profile in _CORE_LIMITS}
    plain = {profile: cost(console, profile, "portable") for profile in _CORE_LIMITS}
    print_table(
        "The whole meter on Pico MicroPython: three phases, 3200 S/s",
        ["Profile", "Share of a core", "RAM, KB", "In plain Python", "RAM, KB"],
        [[name, *_cells(native[name]), *_cells(plain[name])] for name in _CORE_LIMITS],
    )
    slowest = cost(console, "fast", "portable", _LOWEST_RATE_HZ)
    quick = cost(console, "fast", "native", blocks_per_cycle=4)
    print(f"\nWith blocks_per_cycle at 4, `fast` takes {quick.core:.0%}.")
    print(f"\nAt {_LOWEST_RATE_HZ} S/s, `fast` in plain Python takes {slowest.core:.0%}.\n")
    met = []
    for name, limit in _CORE_LIMITS.items():
        met.append(check(f"{name} uses at most {limit:.0%} of a core", native[name].core <= limit))
        met.append(check(f"{name} allocates nothing", native[name].allocated_bytes == 0))
    fits = native["fast"].ram_kb <= _RAM_LIMIT_KB
    return all([*met, check(f"the default meter holds at most {_RAM_LIMIT_KB} KB", fits)])


def start_up(console: Console) -> bool:
    _store(console, {"clock_ppm": 1})  # The cache has no plan for this.
    first_s, later_s = _first_ok_s(console), _first_ok_s(console)
    estimator_kb = _held_kb(console, "from gridfreq import Estimator; e = Estimator('aclms', 3200)")
    print(f"\nThe first `ok` takes {later_s:.2f} s, or {first_s:.2f} s with an empty cache.")
    print(f"`Estimator('aclms')` alone holds {estimator_kb:.1f} KB.\n")
    is_quick = check(f"a first `ok` within {_FIRST_OK_LIMIT_S} s", later_s <= _FIRST_OK_LIMIT_S)
    fits = estimator_kb <= _ESTIMATOR_LIMIT_KB
    return check(f"`Estimator` holds at most {_ESTIMATOR_LIMIT_KB} KB", fits) and is_quick


def raw_methods(console: Console) -> None:
    rows = []
    for name, method in METHODS.items():
        console.soft_reset()
        console.run(f"RATE_HZ = {_RATE_HZ}" + _REPLAY + _RAW_METHOD)
        calls = (f"raw({name!r}, {max(method.phases)}, {e!r})" for e in ("native", "portable"))
        times_us = [console.cycles(call)[1] / 64 / _CLOCK_HZ * 1e6 for call in calls]
        rows.append([name, *map(figures, times_us)])
    print_table(
        "Raw methods on Pico MicroPython: µs a sample, in blocks of 64",
        ["Method", "Native", "Plain Python"],
        rows,
    )


def cost(
    console: Console, profile: str, engine: str, rate_hz: int = _RATE_HZ, **others: int
) -> Cost:
    """Sampler, meter, frames and USB: a whole second natively, a tenth in plain Python."""
    changes = {"profile": profile, "engine": engine, "rate_hz": rate_hz, **others}
    # The one-second value, which is work too, needs its second.
    settling_s, measured_s = (1.3, 1) if engine == "native" else (0.5, 0.1)
    _store(console, changes, "rp2" if engine == "native" else "replay")
    replay = "" if engine == "native" else f"RATE_HZ = {rate_hz}" + _REPLAY
    _held_kb(console, _START + "; program.board.close()", replay)  # This fills the cache.
    ram_kb = _held_kb(console, _START, replay)
    console.run(_WHOLE_METER)
    samples = round(settling_s * rate_hz), round(measured_s * rate_hz)
    (*state, allocated_bytes), cycles = console.cycles(f"main(program, *{samples})")
    if state != ["ok", engine]:
        raise RuntimeError(f"the {engine} meter did not measure: {state}")
    return Cost(cycles / _CLOCK_HZ / measured_s, ram_kb, allocated_bytes)


def _store(console: Console, changes: dict[str, Any], sampler: str = "rp2") -> None:
    chosen = settings.choose(boards.load("pico"), {}, changes, had_native=True)
    text = dumps(chosen | {"sampler": sampler})
    console.run(f"with open({PATH!r}, 'wb') as file: file.write({text!r})")


def _held_kb(console: Console, code: str, prelude: str = "") -> float:
    console.soft_reset()
    console.run(prelude or "pass")
    before = _heap_bytes(console)
    console.run(code)
    return (_heap_bytes(console) - before) / 1024


def _first_ok_s(console: Console) -> float:
    console.soft_reset()
    began_s = console.pico.time_s
    console.run(_START + _UNTIL_OK)
    return console.pico.time_s - began_s


def _heap_bytes(console: Console) -> int:
    return int(console.run("import gc; gc.collect(); print(gc.mem_alloc())"))


def _cells(cost: Cost) -> tuple[str, str]:
    return f"{cost.core:.1%}", f"{cost.ram_kb:.1f}"


if __name__ == "__main__":
    raise SystemExit(0 if main() else 1)
