/* The RP2040's float arithmetic, from its boot ROM, and integer division, from its divider. */

/* Each routine jumps through the word after it, which at first holds its offset in the ROM's
 * table. Modules live in RAM, so the address can be written there. */
#define ROM_ROUTINE(name, offset) \
    ".global " name "\n.thumb_func\n" name ": ldr r3, 1f\n bx r3\n1: .word " #offset "\n"
__asm__(
    ".section .text.rom_routines, \"ax\"\n.balign 4\ngf_rom_routines:\n"
    ROM_ROUTINE("__aeabi_fadd", 0x00)
    ROM_ROUTINE("__aeabi_fsub", 0x04)
    ROM_ROUTINE("__aeabi_fmul", 0x08)
    ROM_ROUTINE("__aeabi_fdiv", 0x0c)
    ROM_ROUTINE("sqrtf", 0x18)
    ROM_ROUTINE("__aeabi_i2f", 0x2c)
    ROM_ROUTINE("__aeabi_ui2f", 0x34)
);
extern volatile struct { uint32_t jump, target; } gf_rom_routines[7];

static bool gf_find_rom_routines(void) {
    const volatile uint16_t *header = (const volatile uint16_t *)0x10;
    if (header[0] != ('M' | 'u' << 8) || (header[1] & 0xff) != 1) return false;
    uintptr_t (*look_up)(uintptr_t table, uint32_t code) = (void *)(uintptr_t)header[4];
    uintptr_t table = look_up(header[3], 'S' | 'F' << 8);
    if (!table) return false;
    for (size_t i = 0; i < sizeof gf_rom_routines / sizeof *gf_rom_routines; i++) {
        gf_rom_routines[i].target = *(const uint32_t *)(table + gf_rom_routines[i].target);
    }
    return true;
}

/* The divider takes 8 cycles. Its quotient is read last, which tells interrupt handlers that they
 * no longer have to preserve it. */
#define DIVISION(name, dividend, divisor) \
    ".section .text." name ", \"ax\"\n.global " name ", " name "mod\n" \
    ".thumb_func\n" name ":\n.thumb_func\n" name "mod:\n" \
    "movs r2, #0xd0\n lsls r2, r2, #24\n" \
    "str r0, [r2, #" #dividend "]\n str r1, [r2, #" #divisor "]\n" \
    "b 1f\n1: b 1f\n1: b 1f\n1: b 1f\n" \
    "1: ldr r1, [r2, #0x74]\n ldr r0, [r2, #0x70]\n bx lr\n"
__asm__(DIVISION("__aeabi_uidiv", 0x60, 0x64) DIVISION("__aeabi_idiv", 0x68, 0x6c));
