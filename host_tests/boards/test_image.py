"""Installing MicroPython itself, against a folder for the boot drive and a mock esptool."""

import struct
import sys
from types import SimpleNamespace

import pytest

from gridfreq_tools.errors import InputError
from gridfreq_tools.flash import image


def uf2(family=0xE48BFF56, blocks=3):
    headers = (
        struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, 256 * i, 256, i, blocks, family)
        for i in range(blocks)
    )
    return b"".join(header.ljust(508, b"\0") + b"\x30\x6f\xb1\x0a" for header in headers)


@pytest.fixture
def drive(tmp_path, monkeypatch):
    (tmp_path / "drive").mkdir()
    monkeypatch.setattr(image, "_mount_points", lambda: [tmp_path / "drive", tmp_path / "none"])
    monkeypatch.setattr("gridfreq_tools.flash.repl.PATIENCE_S", 0)
    return tmp_path / "drive"


def mount(drive):
    (drive / "INFO_UF2.TXT").write_text("Model: Raspberry Pi RP2\nBoard-ID: RPI-RP2\n")


def install(drive, data, chip="RP2040"):
    (drive.parent / "image").write_bytes(data)
    image.install(drive.parent / "image", chip, str(drive.parent / "port"))


def test_a_running_board_is_sent_to_its_boot_drive_and_given_the_image(drive, monkeypatch):
    def repl(_port):
        leave = {"bootloader": lambda: mount(drive)}
        return SimpleNamespace(open=list, close=list, leave=lambda call: leave[call]())

    monkeypatch.setattr(image, "Repl", repl)
    install(drive, uf2())
    assert (drive / "firmware.uf2").read_bytes() == uf2()


def test_a_missing_drive_is_explained(drive):
    with pytest.raises(InputError, match="BOOTSEL"):
        install(drive, uf2())


@pytest.mark.parametrize(
    ("data", "chip", "words"),
    [
        (b"<html>", "RP2040", "not a UF2"),
        (uf2()[:1024], "RP2040", "cut short"),
        (uf2()[:1000], "RP2040", "cut short"),
        (uf2(0xE48BFF59), "RP2040", "for RP2350, not RP2040"),
        (uf2(), "ESP32", "not an ESP32 image"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_image_is_refused(drive, data, chip, words):
    mount(drive)
    with pytest.raises(InputError, match=words):
        install(drive, data, chip)
    assert not (drive / "firmware.uf2").exists()


@pytest.mark.parametrize(("chip", "offset"), [("ESP32", 0x1000), ("ESP32S3", 0), ("ESP32C3", 0)])
def test_esptool_understands_what_it_is_asked(drive, monkeypatch, chip, offset):
    import esptool

    commands = []
    done = SimpleNamespace(returncode=0)
    monkeypatch.setattr(image.subprocess, "run", lambda line, **_: commands.append(line) or done)
    install(drive, b"\xe9image", chip)
    [[*program, _, name, _, port, action, address, path]] = commands
    assert program == [sys.executable, "-m", "esptool"]
    assert name in esptool.CHIP_LIST and action in esptool.cli.commands
    assert (port, int(address, 0)) == (str(drive.parent / "port"), offset)
    assert path == str(drive.parent / "image")
