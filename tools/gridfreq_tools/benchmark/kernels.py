"""What the shipped kernels cost in emulators: cycles on the RP2040, instructions elsewhere."""

from array import array
from collections.abc import Sequence
from typing import Any

from gridfreq import Estimator, Meter
from gridfreq.buffers import floats
from gridfreq.methods import METHODS
from gridfreq_tools.benchmark.table import check, print_table
from gridfreq_tools.native import mpy
from gridfreq_tools.native.build import NATIVE_DIR, RUNTIME
from gridfreq_tools.native.replay import Call, costs, recording
from gridfreq_tools.signals import ADCS, Noise, Scenario, Signal, Unbalance

RP2040_HZ = 125e6
OTHER_CHIPS = ("armv7emsp", "xtensawin", "rv32imc")
ACLMS_LIMIT_US = 22.0
REAL_TIME_HZ = 15_360
REAL_TIME_METHODS = ("clms", "aclms", "acnlms", "vss-aclms", "wlms3", "wlms4")
WINDOWED_METHODS = ("wl-wiener", "wiener3", "wiener4", "wlms3", "wlms4", "rdft")
WINDOWS = (8, 64, 512)
WINDOW_ALLOWANCE = 1.05  # Float routines take a little longer on some numbers than on others.

_METHOD_RATE_HZ = 5000
_METER_RATE_HZ = 3200
_BLOCK_SAMPLES = 512


def signal(rate_hz: float, duration_s: float) -> Signal:
    """A grid that is not quite ideal, because round numbers make some float routines quicker."""
    scenario = Scenario(
        Unbalance((1.0, 0.97, 1.02)), Noise(60), offset_hz=0.03, duration_s=duration_s
    )
    return scenario.sample(rate_hz, adc=ADCS["ideal"], seed=1)


def methods(names: Sequence[str], *, other_chips: bool) -> bool:
    chips = OTHER_CHIPS if other_chips else ()
    rows, microseconds = [], {}
    for name in names:
        calls = _method_calls(name)
        cycles = _per_sample(calls, "armv6m")
        microseconds[name] = 1e6 * cycles / RP2040_HZ
        tracking = _per_sample(_method_calls(name, track=True), "armv6m")
        figures = (f"{microseconds[name]:.1f}", f"{cycles:,.0f}", f"{tracking:,.0f}")
        rows.append([name, *figures, *(f"{_per_sample(calls, chip):,.0f}" for chip in chips)])
    header = ("Method", "RP2040 µs", "RP2040 cycles", "with `track`", *chips)
    print_table("Published methods, a three-phase sample", header, rows)
    print()
    limits_us = [("aclms", ACLMS_LIMIT_US)]
    limits_us += [(name, 1e6 / REAL_TIME_HZ) for name in REAL_TIME_METHODS]
    met = [
        check(f"{name} in at most {limit:.1f} µs a sample", microseconds[name] <= limit)
        for name, limit in limits_us
        if name in names
    ]
    return all(met)


def windows() -> bool:
    rows, flat = [], True
    for name in WINDOWED_METHODS:
        # The stability bound falls as the window grows.
        step: dict[str, Any] = {"mu": 1e-3} if name.startswith("wlms") else {}
        cycles = [_per_sample(_method_calls(name, window=n, **step), "armv6m") for n in WINDOWS]
        flat &= max(cycles) <= WINDOW_ALLOWANCE * cycles[0]
        rows.append([name, *(f"{count:,.0f}" for count in cycles)])
    header = ("Method", *(f"window {size}" for size in WINDOWS))
    print_table("RP2040 cycles a three-phase sample, by window", header, rows)
    print()
    return check("the cost of a sample does not grow with the window", flat)


def meter(profile: str) -> None:
    counts = signal(_METER_RATE_HZ, 2).counts
    with recording() as calls:
        running = Meter(_METER_RATE_HZ, profile=profile, engine="native")
        running.feed(array("H", counts[:_METER_RATE_HZ].tobytes()))
        calls.clear()
        running.feed(array("H", counts[_METER_RATE_HZ:].tobytes()))
    if running.report.status != "ok":
        raise RuntimeError(f"the meter is {running.report.status}, so this is not its steady cost")
    columns = [costs(calls, chip) for chip in ("armv6m", *OTHER_CHIPS)]
    rows = {name: [column[name] for column in columns] for name in columns[0]}
    rows["all"] = [sum(column.values()) for column in columns]
    print_table(
        f"The `{profile}` meter's kernels, a three-phase sample at {_METER_RATE_HZ} S/s",
        ("Function", "RP2040 share", "RP2040 cycles", *OTHER_CHIPS),
        [
            [name, f"{row[0] / RP2040_HZ:.1%}", *(f"{cost / _METER_RATE_HZ:,.0f}" for cost in row)]
            for name, row in rows.items()
        ],
    )


def code_sizes() -> None:
    with recording() as calls:
        Meter(_METER_RATE_HZ, engine="native").feed(
            array("H", signal(_METER_RATE_HZ, 1).counts.tobytes())
        )
    chips = ("armv6m", *OTHER_CHIPS)

    def sizes(*kernels: str) -> list[int]:
        paths = ([NATIVE_DIR / chip / f"{name}.mpy" for name in kernels] for chip in chips)
        return [sum(len(mpy.unpack(path.read_bytes()).code) for path in some) for some in paths]

    each_method = [sizes(method.kernel) for method in METHODS.values()]
    rows = {
        "The runtime that kernels share": sizes(RUNTIME),
        "The default meter's kernels": sizes(*{call.kernel for call in calls}),
        "The smallest published method": min(each_method),
        "The largest published method": max(each_method),
    }
    table = [[name, *(f"{size:,}" for size in row)] for name, row in rows.items()]
    print_table("Bytes of machine code", ("", *chips), table)


def _method_calls(name: str, *, track: bool = False, **params: Any) -> list[Call]:
    """Record the last block of a second of signal, by when the method has settled."""
    samples = array("f", signal(_METHOD_RATE_HZ, 1).samples.astype("f").tobytes())
    settling, measured = samples[: -3 * _BLOCK_SAMPLES], samples[-3 * _BLOCK_SAMPLES :]
    with recording() as calls:
        estimator = Estimator(name, _METHOD_RATE_HZ, engine="native", **params)
        estimator.feed(settling)
        calls.clear()
        if track:
            estimator.track(measured, floats(len(measured) // 3))
        else:
            estimator.feed(measured)
    return calls


def _per_sample(calls: Sequence[Call], architecture: str) -> float:
    return sum(costs(calls, architecture).values()) / _BLOCK_SAMPLES
