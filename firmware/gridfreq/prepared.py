"""The one way into set-up, whose code a board lets go of as soon as it has run.

A function of set-up gives a plan: plain data, from which the parts that measure are made. A first
state is in it as an image, which `first_state` unfolds.
"""

import sys

from gridfreq import engine
from gridfreq.buffers import TidyHeap, unfolded

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gridfreq.buffers import Image

cache: "Any" = None  # A board's, while that is open
has_cached = False  # Whether it has taken a new plan since the last reset


def prepared(job: str, arguments: "dict[str, Any]", is_cached: bool = True) -> "Any":
    """Give the plan from `job`, which names a function in `gridfreq.setup` as "module.function".

    It calls that function itself, as an RP2 has stack for only 30 calls, and set-up needs 15.
    """
    plan = cache.get(job, arguments) if cache and is_cached else None
    if plan is None:
        module, function = job.split(".")
        before = set(sys.modules)
        with TidyHeap():
            try:
                code = __import__("gridfreq.setup." + module, None, None, ("__name__",))
                plan = getattr(code, function)(**arguments)
            finally:
                engine.unload([name for name in sys.modules if name not in before])
        if cache and is_cached:
            cache.put(job, arguments, plan)
    return plan


def first_state(image: "Image", kernel: "Any", old: "Any" = None) -> "Any":
    """What to pass to the functions of `kernel`, a module from `engine.load`. A native one takes
    the place of the `old`, as a scattered heap may have no room for a second."""
    if engine.name_of(kernel) == "native":
        return unfolded(image, old)
    from gridfreq.unpacking import unpacked

    return unpacked(unfolded(image))


def restartable(image: "Image", kernel: "Any") -> "tuple[Any, Any]":
    """A first state, and a way back to it: natively a copy, so that going back need not allocate,
    or else a function that makes another."""
    try:
        state = first_state(image, kernel)
        is_native = engine.name_of(kernel) == "native"
        return state, state[:] if is_native else lambda: first_state(image, kernel)
    except MemoryError:
        raise ValueError("there is no room for so long a window; shorten it")
