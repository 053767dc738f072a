"""The one way into set-up, whose code a board lets go of as soon as it has run.

A function of set-up gives a plan: plain data, from which the parts that measure are made. A first
state is in it as an image, which is text, and which `first_state` unfolds.
"""

import json
import sys

from gridfreq import engine
from gridfreq.buffers import TidyHeap, unfolded

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# While a board's cache is open, it holds each job's last arguments and their plan.
known: "dict[str, Any] | None" = None


def prepared(job: str, arguments: "dict[str, Any]") -> "Any":
    """Give the plan from `job`, which names a function in `gridfreq.setup` as "module.function"."""
    if known is None:
        return _run(job, arguments)
    as_stored = json.loads(json.dumps(arguments))
    if job not in known or known[job][0] != as_stored:
        known[job] = as_stored, _run(job, arguments)
    return known[job][1]


def first_state(image: str, kernel: "Any") -> "Any":
    """What to pass to the functions of `kernel`, a module from `engine.load`."""
    if engine.name_of(kernel) == "native":
        return unfolded(image)
    from gridfreq.states import unpacked

    return unpacked(unfolded(image))


def _run(job: str, arguments: "dict[str, Any]") -> "Any":
    module, function = job.split(".")
    resident = list(sys.modules)
    with TidyHeap():
        try:
            return getattr(engine.module("setup." + module), function)(**arguments)
        finally:
            engine.unload_all_but(resident)
