"""Building for boards and for this machine."""

import os
import shutil
import subprocess
import sys
from array import array
from functools import partial

import numpy as np
import pytest

from gridfreq import engine
from gridfreq.buffers import floats
from gridfreq_tools.native import __main__ as command
from gridfreq_tools.native import build, host, toolchain, translate
from gridfreq_tools.native.targets import TARGETS
from gridfreq_tools.native.translate import Kernel
from support import ROOT, require

SOURCE = '__all__ = ("f",)\ndef f(n: int) -> int:\n    return n + 1\n'


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """A folder with the kernel `k`, and an empty cache."""
    require(toolchain.zig(), "ziglang")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "k.py").write_text(SOURCE)
    return tmp_path


def test_only_a_change_of_meaning_makes_a_module_stale(kernels):
    def built(source):
        (kernels / "k.py").write_text(source)
        return build.kernel_build(Kernel("k", kernels), TARGETS["armv6m"], kernels)

    assert not built(SOURCE).is_fresh()
    built(SOURCE).write()
    reworded = '"""Docs. */"""\n\n' + SOURCE.replace(
        "return n + 1", '"Docs."\n    return (n+1)  # c'
    )
    assert built(reworded).is_fresh()
    assert not built(SOURCE.replace("+", "-")).is_fresh()


def test_the_command_passes_a_broken_kernel_and_removes_orphans(kernels, monkeypatch, capsys):
    folder = kernels / "native"
    monkeypatch.setattr(build, "Kernel", partial(Kernel, folder=kernels))
    monkeypatch.setattr(command, "orphans", partial(build.orphans, folder))
    for name in ("runtime_build", "kernel_build"):
        monkeypatch.setattr(build, name, partial(getattr(build, name), folder=folder))
    for module in (build, command):
        monkeypatch.setattr(module, "kernel_names", partial(translate.kernel_names, kernels))
    (kernels / "broken.py").write_text(SOURCE.replace("+", "**"))
    toolchain.write_atomically(folder / "x64" / "gone.mpy", b"")

    assert command.main(["--arch", "x64"]) == 1
    assert "broken.py:3: " in capsys.readouterr().err
    assert sorted(path.name for path in (folder / "x64").iterdir()) == ["_runtime.mpy", "k.mpy"]
    assert (command.main(["k", "--arch", "x64"]), capsys.readouterr().err) == (0, "")


@pytest.fixture
def add_method(tmp_path):
    """Copy `aclms` under a new name in a copy of the firmware, and build with only ziglang."""
    require(toolchain.zig(), "ziglang")
    methods = shutil.copytree(ROOT / "firmware/gridfreq", tmp_path / "gridfreq") / "kernels/methods"

    def add(state):
        source = (methods / "aclms.py").read_text().replace("Aclms", state)
        (methods / "mine.py").write_text(source.replace("twice_mu", "step"))
        paths = os.pathsep.join(map(str, (tmp_path, ROOT / "tools")))
        return subprocess.run(
            [sys.executable, "-m", "gridfreq_tools.native", "mine"],
            env={**os.environ, "PYTHONPATH": paths, "PATH": str(tmp_path)},
            capture_output=True,
            text=True,
        )

    return add


def test_without_the_xtensa_compiler_the_rest_is_built(add_method, tmp_path):
    done = add_method("Mine")
    assert done.returncode == 0 and "xtensawin/mine.mpy: left out, as clang-22" in done.stderr
    built = {path.parent.name for path in tmp_path.glob("gridfreq/native/*/mine.mpy")}
    assert built == set(TARGETS) - {"xtensawin"}
    assert "\nMine " in (tmp_path / "gridfreq/layouts.txt").read_text()


def test_a_state_named_like_another_kernels_is_refused_with_its_line(add_method):
    done = add_method("Aclms")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "mine.py:17: the state at " in done.stderr and "aclms.py:17 is also" in done.stderr


def test_the_host_compiles_once_and_then_needs_no_compiler(kernels, monkeypatch):
    load = host.load.__wrapped__
    assert load("k", kernels).f(1) == 2
    monkeypatch.setattr(toolchain, "host_compilers", list)
    assert load("k", kernels).f(2) == 3

    monkeypatch.setattr(engine, "host_loader", load)
    assert engine.name_of(engine.load("aclms")) == "portable"
    with pytest.raises(ValueError, match="no C compiler is installed"):
        engine.load("aclms", "native")


def test_the_host_works_where_it_can_keep_no_cache(kernels):
    (kernels / "cache").write_text("a file where the folder should be")
    assert host.load("k", kernels).f(1) == 2


def test_ziglang_takes_over_from_a_compiler_that_fails(tmp_path, monkeypatch):
    (tmp_path / "k.py").write_text(SOURCE)
    zig = require(toolchain.zig(), "ziglang")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(toolchain, "host_compilers", lambda: [["false"], [zig, "cc"]])
    assert host.load("k", tmp_path).f(1) == 2


def test_the_host_takes_only_contiguous_aligned_arrays_and_releases_them(on_host):
    source, target = np.arange(8, dtype="f"), floats(4)
    on_host.copy(source, target)
    assert target[3] == 1
    for wrong in (source[::2], source.astype(">f"), memoryview(bytearray(17))[1:].cast("f")):
        with pytest.raises(TypeError, match=r"argument 1 must be an array\('f'\) in copy"):
            on_host.copy(wrong, target)
    values = array("i", [1])
    with pytest.raises(IndexError, match="sample_get"):
        on_host.get(values, 1)
    values.append(2)  # Impossible while a buffer is held.
