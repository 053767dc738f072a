"""Writes kernels as C that stands alone: a source and a header each, and a note."""

from array import array
from string import Template
from typing import Any

from gridfreq.meter import DEFAULT_METHOD
from gridfreq.methods import METHODS
from gridfreq.records import EVENTS, STATUSES
from gridfreq_tools.measure import make_estimator, make_meter
from gridfreq_tools.native import entries
from gridfreq_tools.native.model import ARRAYS, Function, comment, literal
from gridfreq_tools.native.translate import Kernel, kernel_names


def files(method: str, rate_hz: float, **options: Any) -> dict[str, str]:
    """The text of each file, by its name. The example is the meter or method that is described."""
    texts = {name: entries.read(name) for name in ("README.md", "kernel.h")}
    if method == DEFAULT_METHOD:
        texts["example.c"] = _meter_example(rate_hz, **options)
    else:
        texts["example.c"] = _estimator_example(method, rate_hz, **options)
    for kernel in map(Kernel, kernel_names()):
        texts[f"{kernel.name}.h"] = _header(kernel)
        texts[f"{kernel.name}.c"] = _source(kernel)
    return texts


def _meter_example(
    rate_hz: float, phases: int, bits: int = 12, profile: str = "fast", **options: Any
) -> str:
    meter = make_meter(rate_hz, phases=phases, bits=bits, profile=profile, **options)
    stages = meter._stages
    arrays = {name: value for name, value in vars(stages).items() if isinstance(value, array)}
    for name, record in (("report", meter.report), ("event", meter.event)):
        arrays |= {name: record.ints, f"{name}_floats": record.floats}
    return Template(entries.read("meter_example.c")).substitute(
        profile=profile,
        rate_hz=f"{rate_hz:g}",
        bits=bits,
        phases=phases,
        report_ticks=stages.report_ticks,
        ticks_to_report=stages.ticks_to_report,
        arrays="\n".join(_definition(name, values) for name, values in arrays.items()),
        statuses=", ".join(f'"{name}"' for name in STATUSES),
        events=", ".join(f'"{name}"' for name in EVENTS),
    )


def _estimator_example(method: str, rate_hz: float, phases: int, **options: Any) -> str:
    estimator = make_estimator(method, rate_hz, phases=phases, engine="portable", **options)
    return Template(entries.read("estimator_example.c")).substitute(
        method=method,
        kernel=METHODS[method].kernel,
        rate_hz=f"{rate_hz:g}",
        phases=phases,
        state=_definition("state", estimator._state),
        counters=_definition("counters", estimator._counters),
    )


def _definition(name: str, values: "array[Any]") -> str:
    used = max((index for index, value in enumerate(values) if value), default=0) + 1
    c_type = {"f": "float", "i": "int32_t", "H": "uint16_t"}[values.typecode]
    return f"static {c_type} {name}[{len(values)}] = {{{', '.join(map(literal, values[:used]))}}};"


def _header(kernel: Kernel) -> str:
    prefix = f"GRIDFREQ_{kernel.name.upper()}"
    lines = [*comment(kernel.module.docstring), f"#ifndef {prefix}_H_", f"#define {prefix}_H_", ""]
    lines += ['#include "kernel.h"', ""]
    for name, constant in kernel.constants.items():
        lines.append(f"#define {prefix}_{name} ({literal(constant.value)})")
    for name, function in kernel.functions.items():
        needs = [
            f"{array.c_name} needs {array.min_length} or more items."
            for array in function.parameters
            if array.min_length
        ]
        note = "\n".join([*filter(None, [function.docstring]), *needs])
        lines += ["", *comment(note), f"{_prototype(kernel, name, function)};"]
    return "\n".join([*lines, "", "#endif", ""])


def _source(kernel: Kernel) -> str:
    # Every array comes with its length, and every loop with its variable, needed or not.
    unused = ("parameter", "but-set-variable")
    top = [f'#include "{kernel.name}.h"', ""]
    top += [f'#pragma GCC diagnostic ignored "-Wunused-{what}"' for what in unused]
    lines = [kernel.source.replace('#include "kernel.h"', "\n".join(top)).rstrip()]
    for name, function in kernel.functions.items():
        lines += ["", f"{_prototype(kernel, name, function)} {{"]
        arguments = []
        for parameter in function.parameters:
            arguments.append(parameter.c_name)
            if parameter.type in ARRAYS:
                arguments.append(parameter.c_length)
                short = f"{parameter.c_length} < {parameter.min_length}"
                lines.append(f"    if ({short}) gf_fail(GF_TOO_SHORT, GF_WHERE);")
        verb = "return " if function.result == "int" else ""
        lines += [f"    {verb}{function.c_name}({', '.join(arguments)});", "}"]
    return "\n".join([*lines, ""])


def _prototype(kernel: Kernel, name: str, function: Function) -> str:
    return function.prototype(f"gridfreq_{kernel.name}_{name}")
