"""Installs MicroPython itself: a UF2 by copying it to the boot drive, a .bin by esptool."""

import getpass
import importlib.util
import string
import struct
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

from gridfreq_tools.errors import InputError
from gridfreq_tools.flash.repl import Repl, await_port, wait_until
from gridfreq_tools.link.ports import resolve

_UF2_MAGIC = b"UF2\nWQ]\x9e"
_UF2_BLOCK_BYTES = 512
_UF2_CHIPS = {0xE48BFF56: "RP2040", 0xE48BFF59: "RP2350", 0xE48BFF5A: "RP2350"}
_BOOT_DRIVE_IDS = {"RP2040": "RPI-RP2", "RP2350": "RP2350"}
_ESP_MAGIC = b"\xe9"
_ESP_OFFSETS = {"ESP32": 0x1000, "ESP32S2": 0x1000, "ESP32P4": 0x2000, "ESP32C5": 0x2000}


def install(path: Path, chip: str, port: str | None) -> None:
    """Return once the board's serial port is back. The files on the board stay."""
    if (port or "").partition(":")[0] in ("virtual", "emulator"):
        raise InputError("--image is for real boards; the emulator runs GRIDFREQ_PICO_UF2")
    if chip in _BOOT_DRIVE_IDS:
        data = read_uf2(path, chip)
        if not _boot_drives(chip):
            _enter_bootloader(port)
        _copy_uf2(data, chip)
    else:
        with resolve(port) as device:
            _run_esptool(path, chip, device)
    await_port(port)


def read_uf2(path: Path, chip: str) -> bytes:
    """A boot ROM ignores a short or foreign image without a word, so check it here."""
    data = path.read_bytes()
    if not data.startswith(_UF2_MAGIC):
        raise InputError(f"{path} is not a UF2 file: get MicroPython's .uf2 for this board")
    whole = len(data) % _UF2_BLOCK_BYTES == 0
    number, count, family = struct.unpack_from("<3I", data, len(data) - 492) if whole else (0, 0, 0)
    if number + 1 != count:
        raise InputError(f"{path} is cut short: download it again")
    if _UF2_CHIPS.get(family) != chip:
        raise InputError(f"{path} is for {_UF2_CHIPS.get(family, 'another chip')}, not {chip}")
    return data


def _enter_bootloader(port: str | None) -> None:
    try:
        with resolve(port) as device, closing(Repl(device)) as repl:
            repl.open()
            repl.leave("bootloader")
    except InputError as error:
        print(f"{error}\nwaiting for a board plugged in with BOOTSEL held", file=sys.stderr)


def _copy_uf2(data: bytes, chip: str) -> None:
    wait_until(lambda: bool(_boot_drives(chip)))
    drives = _boot_drives(chip)
    if not drives:
        raise InputError(
            f"no {_BOOT_DRIVE_IDS[chip]} drive appeared: plug the board in with BOOTSEL held, "
            "mount the drive if your system does not, and run this again"
        )
    if len(drives) > 1:
        raise InputError(f"{len(drives)} boards are waiting for an image: unplug all but one")
    (drives[0] / "firmware.uf2").write_bytes(data)


def _boot_drives(chip: str) -> list[Path]:
    drives = []
    for folder in _mount_points():
        with suppress(OSError):
            if f"Board-ID: {_BOOT_DRIVE_IDS[chip]}" in (folder / "INFO_UF2.TXT").read_text():
                drives.append(folder)
    return drives


def _run_esptool(path: Path, chip: str, port: str) -> None:
    if not path.read_bytes().startswith(_ESP_MAGIC):
        raise InputError(f"{path} is not an ESP32 image: get MicroPython's .bin for this board")
    if importlib.util.find_spec("esptool") is None:
        raise InputError("--image needs esptool on this board: pip install 'gridfreq[esp32]'")
    offset = hex(_ESP_OFFSETS.get(chip, 0))
    options = ["--chip", chip.lower(), "--port", port, "write-flash", offset, str(path)]
    # Descriptor 2, because esptool's progress is not this command's data.
    if subprocess.run([sys.executable, "-m", "esptool", *options], stdout=2).returncode:
        raise InputError("esptool failed: hold BOOT while you reset the board, and run this again")


def _mount_points() -> list[Path]:
    if sys.platform == "win32":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[2:]]
    user = getpass.getuser()
    parents = ("/Volumes", "/media", f"/media/{user}", f"/run/media/{user}", "/mnt")
    return [folder for parent in parents for folder in Path(parent).glob("*")]
