"""The architectures that kernels are built for, and how C becomes machine code for each."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

from gridfreq_tools.native import toolchain
from gridfreq_tools.native.entries import C_DIR
from gridfreq_tools.native.model import BuildError, MissingTool
from gridfreq_tools.native.mpy import MachineCode

_COMMON_FLAGS = (
    *toolchain.SEMANTICS,
    "-Os",
    "-DGF_WHERE=0",
    "-ffreestanding",
    "-fno-jump-tables",  # Tables of bytes could not be read from an ESP32's code memory.
    "-mllvm",
    "-replexitval=never",  # Summing a loop by formula would need 64-bit routines.
    "-fomit-frame-pointer",
    "-fno-stack-protector",
    "-fno-unwind-tables",
    "-fno-asynchronous-unwind-tables",
    "-ffunction-sections",
    "-fdata-sections",
    "-w",
)
# MicroPython never frees code that it had to relocate, so a change of method would leak a kernel.
_ANYWHERE = ("-fPIE", "-fdirect-access-external-data")
_XTENSA_FEATURES = ("fp", "windowed", "bool", "density", "mul32", "div32", "minmax", "sext", "nsa")
_CHOICE_OF_CONSTANTS = re.compile(r"%(\S+) = (select .*, float [-\d][^,]*), (float [-\d][^,\n]*)")


@dataclass(frozen=True)
class Target:
    name: str
    number: int  # MicroPython's.
    machine_flags: tuple[str, ...]
    runtime: tuple[str, ...] = ()  # The arithmetic that the chip lacks, as files in c/.
    word: str = "I"
    guard: str = ""  # Python that the runtime runs before any machine code.

    @property
    def flags(self) -> tuple[str, ...]:
        return (*self.machine_flags, *_COMMON_FLAGS)


TARGETS = {
    target.name: target
    for target in (
        Target("x64", 2, ("--target=x86_64-unknown-none-elf", "-march=x86-64", "-fPIE"), word="Q"),
        Target(
            "armv6m",
            4,
            # Strength reduction gives loops more counters than this core has registers.
            (
                "--target=thumbv6m-none-eabi",
                "-mcpu=cortex-m0plus",
                "-mllvm",
                "-disable-lsr",
                *_ANYWHERE,
            ),
            ("compare.c", "rp2040.c", "rp2040.S"),
        ),
        Target(
            "armv7emsp",
            7,
            ("--target=thumbv7em-none-eabihf", "-mcpu=cortex-m4", "-mno-movt", *_ANYWHERE),
        ),
        Target(
            "xtensawin",
            10,
            (
                "--target=xtensa",
                *(
                    flag
                    for feature in _XTENSA_FEATURES
                    for flag in ("-Xclang", "-target-feature", "-Xclang", f"+{feature}")
                ),
            ),
            ("softfloat.c",),
            guard=(
                'if "ESP32S2" in __import__("sys").implementation._machine.replace("-", ""):\n'
                '    raise ImportError("the ESP32-S2 has no FPU")'
            ),
        ),
        Target(
            "rv32imc",
            11,
            ("--target=riscv32-none-elf", "-march=rv32imc", "-mabi=ilp32", "-mcmodel=medany"),
            ("compare.c", "softfloat.c"),
        ),
    )
}


def machine_code(source: str, target: Target, folder: Path) -> MachineCode:
    """Compile and link C, using `folder` for the files in between."""
    (folder / "kernel.c").write_text(source, encoding="utf-8")
    linker = (_compile_xtensa if target.name == "xtensawin" else _compile)(target, folder)

    def link(base: int, table: int) -> list[int]:
        symbols = (f"--defsym=gf_base={base}", f"--defsym=mp_fun_table={table}")
        files = ("-T", C_DIR / "module.ld", "kernel.o", "-o", "kernel.elf")
        toolchain.run(*linker, "--gc-sections", *symbols, *files, cwd=folder)
        return [
            word for (word,) in struct.iter_unpack("<" + target.word, _text(folder / "kernel.elf"))
        ]

    # Linking again at other addresses shows which words hold one, on any architecture.
    base, table = 0x1000_0000, 0x0100_0000
    words, moved = link(base, table), link(2 * base, 2 * table)
    pointers: dict[int, list[int]] = {base: [], table: []}
    for index, (word, moved_word) in enumerate(zip(words, moved, strict=True)):
        if shift := moved_word - word:
            if shift not in pointers:
                raise BuildError(f"the {target.name} code holds an address that cannot be moved")
            pointers[shift].append(index)
            words[index] -= shift
    code = struct.pack(f"<{len(words)}{target.word}", *words)
    return MachineCode(code, pointers[base], pointers[table])


def _compile(target: Target, folder: Path) -> tuple[str, ...]:
    """Make kernel.o, and give the linker for it."""
    zig = toolchain.zig()
    if not zig:
        raise MissingTool("the ziglang package is not installed")
    headers = Path(zig).parent / "lib" / "include"
    toolchain.run(zig, "clang", *target.flags, "-isystem", headers, "-c", "kernel.c", cwd=folder)
    return zig, "ld.lld"


def _compile_xtensa(target: Target, folder: Path) -> tuple[str, ...]:
    clang = ("clang-22", *target.flags, "-fno-crash-diagnostics", "-S")
    toolchain.run(*clang, "-emit-llvm", "kernel.c", cwd=folder)
    # LLVM 22 crashes on a choice between two float constants, unless it cannot see one of them.
    code = _CHOICE_OF_CONSTANTS.sub(_hide_constant, (folder / "kernel.ll").read_text())
    (folder / "kernel.ll").write_text(code)
    toolchain.run(*clang, "-Xclang", "-disable-llvm-passes", "kernel.ll", cwd=folder)
    assembly = (folder / "kernel.s").read_text()
    # Literals must be aligned, which LLVM forgets, and must come before the code that loads them.
    assembly = re.sub(r"^\t\.literal (\S+), (.+)$", _literal, assembly, flags=re.MULTILINE)
    (folder / "kernel.s").write_text(assembly + '.section .jump, "ax"\nj gf_start\n')
    options = ("-triple=xtensa", "-mcpu=esp32", "-filetype=obj")
    toolchain.run("llvm-mc-22", *options, "kernel.s", "-o", "kernel.o", cwd=folder)
    return "xtensa-lx106-elf-ld", "--no-relax"


def _hide_constant(match: re.Match[str]) -> str:
    name, choice, constant = match.groups()
    return (
        f'%bits.{name} = call i32 asm "", "=r,0"(i32 bitcast ({constant} to i32))\n'
        f"%hidden.{name} = bitcast i32 %bits.{name} to float\n"
        f"%{name} = {choice}, float %hidden.{name}"
    )


def _literal(match: re.Match[str]) -> str:
    label, value = match.groups()
    return f'.pushsection .literal{label}, "ax"\n.balign 4\n{label}: .long {value}\n.popsection'


def _text(path: Path) -> bytes:
    from elftools.elf.elffile import ELFFile  # Only those who build need it.

    with path.open("rb") as file:
        loaded = [s for s in ELFFile(file).iter_sections() if s["sh_flags"] & 2 and s["sh_size"]]
        if len(loaded) != 1:
            raise BuildError(f"unexpected sections: {[section.name for section in loaded]}")
        return bytes(loaded[0].data())
