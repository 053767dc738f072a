"""Built modules on real MicroPython."""

import platform
import shutil
import subprocess
import sys

import pytest

from gridfreq_tools.native import build
from gridfreq_tools.native.targets import TARGETS
from support import run_micropython

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 host")


def test_calls_allocate_nothing_and_outlive_their_module(build_sample):
    source = """
        import gc, json, micropython, sys
        from array import array
        from x64.sample import LARGE, LOWEST, get, nothing
        sys.modules.clear()
        gc.collect()
        litter = [bytearray(b"\\xff" * size) for size in range(1, 400)]

        def run(values):
            micropython.heap_lock()
            last, none = get(values, -1), nothing()
            micropython.heap_unlock()
            return last, none

        print(json.dumps([LARGE, LOWEST, run(array("i", [1, -7]))]))
    """
    assert run_micropython(source, firmware=build_sample("x64")) == [2**30, -(2**31), [-7, None]]


def test_bad_arguments_raise_with_their_cause(build_sample):
    outcomes = {
        "copy(memoryview(f)[1:], f)": "None",
        "copy(i, f)": "TypeError: argument 1 must be an array('f')",
        "copy(f, None)": "TypeError: argument 2 must be a writable array('f')",
        "put(array('H', [0]), b'a', 0, 0)": "TypeError: argument 2 must be a writable array('B')",
        "copy(f, memoryview(f)[1:])": "ValueError: argument 2 needs at least 4 items",
        "get(i, 4)": "IndexError: kernel index out of range",
        "get(i, 1.0)": "TypeError: can't convert float to int",
        "get(i)": "TypeError: function takes 2 positional arguments but 1 were given",
        "get(i, 0, index=0)": "TypeError: function doesn't take keyword arguments",
        "operate(0, 1, 0)": "ZeroDivisionError: divide by zero",
        "operate(2, 1, -1)": "ValueError: negative shift count",
    }
    source = f"""
        import json
        from array import array
        from x64.sample import *
        f, i = array("f", range(4)), array("i", range(4))

        def outcome(call):
            try:
                return str(eval(call))
            except Exception as error:
                return "%s: %s" % (type(error).__name__, error)

        print(json.dumps({{call: outcome(call) for call in {list(outcomes)}}}))
    """
    assert run_micropython(source, firmware=build_sample("x64")) == outcomes


IMPORT = """
    import json
    try:
        import x64.sample
        print(json.dumps("loaded"))
    except (ImportError, ValueError) as error:
        print(json.dumps(str(error)))
"""


def test_a_kernel_refuses_a_runtime_of_another_version(build_sample, tmp_path):
    shutil.copytree(build_sample("x64") / "x64", tmp_path / "x64")
    runtime = tmp_path / "x64" / "_runtime.mpy"
    runtime.write_bytes(runtime.read_bytes().replace(b"services_", b"services2"))
    assert "services_" in run_micropython(IMPORT, firmware=tmp_path)


@pytest.mark.parametrize(
    ("machine", "refused"),
    [
        ("Generic ESP32S2 module with ESP32-S2", True),
        ("FeatherS2 Neo with ESP32-S2FN4R2", True),
        ("Generic ESP32S3 module with ESP32-S3", False),
        ("Generic ESP32 module with ESP32", False),
    ],
)
def test_the_esp32_s2_is_refused_before_any_machine_code_runs(machine, refused):
    body = build.runtime_build(TARGETS["xtensawin"]).body
    script = f"import sys; sys.implementation._machine = {machine!r}\n{body}"
    run = subprocess.run([sys.executable, "-S", "-c", script], capture_output=True, text=True)
    assert ("ImportError: the ESP32-S2 has no FPU" in run.stderr, run.returncode) == (
        refused,
        refused,
    )
