"""What an emulated ESP32's flash and eFuses hold when it is switched on."""

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from littlefs import LittleFS, UserContext

from gridfreq_tools.errors import InputError
from gridfreq_tools.flash.files import folders

_FLASH_BYTES = 4 << 20
_BLOCK_BYTES = 4096
_BOOT_BLOCKS = 16  # As in on_esp32/emulated_flash.py.
_IMAGE_MAGIC = b"\xe9"
_CHIP_ID_AT = 12
_PARTITIONS_AT = 0x8000
_PARTITION = struct.Struct("<2s2xII16s4x")
_PARTITION_MAGIC = b"\xaa\x50"


class Chip(NamedTuple):
    name: str
    machine: str
    image_at: int
    mpy: int
    efuses: bytes


def _efuses(size_bytes: int, *fields: tuple[int, int]) -> bytes:
    """Each field is its first bit and its value."""
    return sum(value << bit for bit, value in fields).to_bytes(size_bytes, "little")


# Revision 3, as QEMU's ROM is, and a measured reference of 1107 mV, without which `read_uv` fails.
_ESP32_EFUSES = _efuses(124, (111, 1), (180, 1), (136, 1))
# A MAC address, revision 0.3, and the first version of the ADC's calibration, with no corrections.
_C3_BLOCK_1, _C3_BLOCK_2 = 6 * 32, 12 * 32
_C3_EFUSES = _efuses(
    1024, (_C3_BLOCK_1, 0x02_00_00_00_00_01), (_C3_BLOCK_1 + 114, 3), (_C3_BLOCK_2 + 128, 1)
)
_CHIPS = {
    b"\0": Chip("esp32", "esp32-picsimlab", 0x1000, 0x2B06, _ESP32_EFUSES),
    b"\5": Chip("esp32c3", "esp32c3-picsimlab", 0, 0x2F06, _C3_EFUSES),
}


def chip_of(image: bytes) -> Chip:
    chip = _CHIPS.get(image[_CHIP_ID_AT : _CHIP_ID_AT + 1])
    if not chip or not image.startswith(_IMAGE_MAGIC):
        raise InputError("the image must be MicroPython's .bin for an ESP32 or an ESP32-C3")
    return chip


def flash(image: bytes, files: Mapping[str, bytes], mains: bool) -> bytes:
    chip = chip_of(image)
    content = (b"\xff" * chip.image_at + image).ljust(_FLASH_BYTES, b"\xff")
    start = _filesystem_at(content)
    blocks = (_FLASH_BYTES - start) // _BLOCK_BYTES
    if mains:
        files = _importing("emulated_mains", files)
    if chip.name != "esp32":
        return content[:start] + _filesystem(files, blocks, blocks)
    # Reads are slow until `emulated_flash` runs, so it has a filesystem that is quick to mount.
    first = _importing("emulated_flash", {"boot.py": files.get("boot.py", b"")})
    rest = blocks - _BOOT_BLOCKS
    return (
        content[:start] + _filesystem(first, _BOOT_BLOCKS, blocks) + _filesystem(files, rest, rest)
    )


def _importing(name: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """These files and a module of `on_esp32`, which boot.py imports first."""
    source = (Path(__file__).with_name("on_esp32") / f"{name}.py").read_bytes()
    boot = f"import {name}\n".encode() + files.get("boot.py", b"")
    return {**files, f"{name}.py": source, "boot.py": boot}


def _filesystem(files: Mapping[str, bytes], blocks: int, claimed_blocks: int) -> bytes:
    """MicroPython mounts only one that claims all the blocks of its device."""
    disk = UserContext(buffer=bytearray(b"\xff" * blocks * _BLOCK_BYTES))
    # Writing whole blocks leaves each folder compacted, so the board finds a file in few reads.
    filesystem = LittleFS(disk, block_size=_BLOCK_BYTES, block_count=blocks, prog_size=_BLOCK_BYTES)
    for folder in folders(files):
        filesystem.mkdir(folder)
    for path, data in files.items():
        with filesystem.open(path, "wb") as file:
            file.write(data)
    filesystem.fs_grow(claimed_blocks)
    filesystem.unmount()
    return bytes(disk.buffer)


def _filesystem_at(content: bytes) -> int:
    """MicroPython gives it all the flash after the other partitions."""
    table = _PARTITION.iter_unpack(content[_PARTITIONS_AT : _PARTITIONS_AT + _BLOCK_BYTES])
    return max(
        offset + size
        for magic, offset, size, label in table
        if magic == _PARTITION_MAGIC and not label.startswith(b"vfs\0")
    )
