import shutil
from pathlib import Path

import pytest

from gridfreq_tools.native import build, host, toolchain
from gridfreq_tools.native.targets import TARGETS
from gridfreq_tools.native.translate import Kernel
from support import require

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def on_host():
    return host.load("sample", HERE)


@pytest.fixture(scope="session")
def build_sample(tmp_path_factory):
    """Build sample.py for an architecture that ziglang knows, and give the folder."""
    folder = tmp_path_factory.mktemp("native")

    def build_for(architecture):
        require(toolchain.zig(), "ziglang")
        sample = build.kernel_build(Kernel("sample", HERE), TARGETS[architecture], folder)
        if not sample.is_fresh():
            sample.write()
            shutil.copy(build.runtime_build(sample.target).path, sample.path.parent)
        return folder

    return build_for
