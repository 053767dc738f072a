/* Finds the boot ROM's float routines for rp2040.S. */

gf_routine __aeabi_fadd, __aeabi_fsub, __aeabi_fmul, __aeabi_fdiv, sqrtf, __aeabi_i2f, __aeabi_ui2f;
gf_routine __aeabi_idiv, __aeabi_idivmod, __aeabi_uidiv, __aeabi_uidivmod;
extern const void *gf_rom_floats;

static bool gf_find_rom_routines(void) {
    const volatile uint16_t *header = (const volatile uint16_t *)0x10;
    if (header[0] != ('M' | 'u' << 8) || (header[1] & 0xff) != 1) return false;
    const void *(*look_up)(uintptr_t table, uint32_t code) = (void *)(uintptr_t)header[4];
    gf_rom_floats = look_up(header[3], 'S' | 'F' << 8);
    return gf_rom_floats != NULL;
}
