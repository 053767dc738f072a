"""The mip package, and the room that it and `flash` leave on a Pico W."""

import json
import subprocess
import sys

import pytest

from gridfreq.methods import METHODS
from gridfreq_tools.flash import files, package
from support import ROOT, run_micropython

URLS = json.loads((ROOT / "package.json").read_text())["urls"]
PICO_MPY = 4870
ON_A_PICO_W = """
import json, os, vfs

class Flash:
    data = bytearray(848 * 1024)

    def readblocks(self, block, buffer, offset):
        buffer[:] = memoryview(self.data)[4096 * block + offset :][: len(buffer)]

    def writeblocks(self, block, buffer, offset):
        memoryview(self.data)[4096 * block + offset :][: len(buffer)] = buffer

    def ioctl(self, request, _):
        return {{4: 848 // 4, 5: 4096}}.get(request, 0)

vfs.VfsLfs2.mkfs(Flash(), progsize=256)
littlefs = vfs.VfsLfs2(Flash(), progsize=256)
for folder in {folders}:
    littlefs.mkdir(folder)
for path, size in {sizes}.items():
    with littlefs.open(path, "wb") as file:
        file.write(bytes(size))
print(littlefs.statvfs("/")[3] * 4)
"""


def free_kb(sizes):
    return run_micropython(ON_A_PICO_W.format(folders=files.folders(sizes), sizes=sizes))


@pytest.fixture
def installed(tmp_path):
    for name, source in URLS:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes((ROOT / source).read_bytes())
    return tmp_path


def test_it_is_fresh():
    is_fresh = (ROOT / "package.json").read_text() == package.package_json()
    is_fresh &= files.unpack((ROOT / package.PACK).read_bytes()) == package.packed_files()
    assert is_fresh, "run `make native`"


def test_mip_leaves_room_on_a_pico_w():
    room_kb = free_kb({f"lib/{name}": (ROOT / source).stat().st_size for name, source in URLS})
    print(f"{room_kb} KB free")
    assert room_kb >= 200


def test_flash_leaves_room_on_a_pico_w():
    library = files.library(PICO_MPY)
    room_kb = free_kb({path: len(data) for path, data in library.items()})
    print(f"{room_kb} KB free")
    assert room_kb >= 200


def test_the_portable_kernels_run_from_the_pack(stocked, flash):
    done = flash("--method", "aclms", "--set", "engine=portable", "--set", "rate_hz=800")
    assert (done.code, "running on the portable engine" in done.err) == (0, True), done.err
    assert not (stocked.folder / "lib/gridfreq/kernels").exists()


def test_every_method_and_service_loads_from_it_and_not_from_older_files(installed):
    (installed / "gridfreq/kernels").mkdir()
    (installed / "gridfreq/kernels/maths.py").write_text("raise SystemError('of 1.0')")
    script = f"""
        import json, sys, gridfreq
        del sys.modules["gridfreq"]
        from gridfreq import Board, Meter
        import gridfreq.clock, gridfreq.net
        engines = [Meter(3200, method=name).engine for name in {list(METHODS)}]
        print(json.dumps([sorted(set(engines)), Meter(3200, engine="portable").engine]))
    """
    assert run_micropython(script, firmware=installed) == [["native"], "portable"]


def test_a_program_measures_after_mip_with_its_main_py_untouched(board):
    (board.folder / "main.py").write_text("print('mine')")
    use = (
        "from gridfreq import Board\n"
        "with Board(sampler='rp2') as board:\n"
        "    report = next(r for r in board if getattr(r, 'status', '') == 'ok')\n"
        "    print(board.meter.engine, '%.2f' % report.frequency_hz)"
    )
    command = ["connect", board.port, "mip", "install", "package.json", "+", "exec", use]
    done = subprocess.run(
        [sys.executable, "-m", "mpremote", *command],
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=600,
    )
    # mpremote buffers its own lines and not the board's, so their order varies.
    assert "native 50.25" in done.stdout, done.stdout[-500:] + done.stderr
    assert (board.folder / "main.py").read_text() == "print('mine')"
