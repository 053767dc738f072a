"""Writes kernels as C that stands alone: a source and a header each, and a note."""

from string import Template
from typing import Any

from gridfreq import Estimator, Meter
from gridfreq.meter import DEFAULT_METHOD
from gridfreq.methods import METHODS
from gridfreq.records import EVENTS, STATUSES
from gridfreq_tools.errors import InputError
from gridfreq_tools.native import entries
from gridfreq_tools.native.initialiser import definition
from gridfreq_tools.native.model import ARRAYS, Function, comment, literal
from gridfreq_tools.native.translate import Kernel, kernel_names


def files(method: str, rate_hz: float, **options: Any) -> dict[str, str]:
    """The text of each file, by its name. The example is the meter or method that is described."""
    texts = {name: entries.read(name) for name in ("README.md", "kernel.h")}
    try:
        if method == DEFAULT_METHOD:
            texts["example.c"] = _meter_example(rate_hz, **options)
        else:
            texts["example.c"] = _estimator_example(method, rate_hz, **options)
    except ValueError as error:
        raise InputError(str(error)) from error
    for kernel in map(Kernel, kernel_names()):
        texts[f"{kernel.name}.h"] = _header(kernel)
        texts[f"{kernel.name}.c"] = _source(kernel)
    return texts


def _meter_example(
    rate_hz: float, phases: int, bits: int = 12, profile: str = "fast", **options: Any
) -> str:
    meter = Meter(rate_hz, phases=phases, bits=bits, profile=profile, engine="portable", **options)
    return Template(entries.read("meter_example.c")).substitute(
        profile=profile,
        rate_hz=f"{rate_hz:g}",
        bits=bits,
        phases=phases,
        state=definition("meter", meter._state),
        statuses=", ".join(f'"{name}"' for name in STATUSES),
        events=", ".join(f'"{name}"' for name in EVENTS),
    )


def _estimator_example(method: str, rate_hz: float, phases: int, **options: Any) -> str:
    estimator = Estimator(method, rate_hz, phases=phases, engine="portable", **options)
    return Template(entries.read("estimator_example.c")).substitute(
        method=method,
        kernel=METHODS[method].kernel,
        rate_hz=f"{rate_hz:g}",
        phases=phases,
        state=definition("method", estimator._states[0]),
    )


def _header(kernel: Kernel) -> str:
    prefix = f"GRIDFREQ_{kernel.name.upper()}"
    lines = [*comment(kernel.module.docstring), f"#ifndef {prefix}_H_", f"#define {prefix}_H_", ""]
    lines += ['#include "kernel.h"', "", *kernel.typedefs]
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
    unused = ("parameter", "variable", "but-set-variable")
    top = [f'#include "{kernel.name}.h"', ""]
    top += [f'#pragma GCC diagnostic ignored "-Wunused-{what}"' for what in unused]
    lines = [kernel.code(top).rstrip()]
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
