/* Makes a kernel a MicroPython module, which leaves all it can to the shared _runtime. */

/* In .data, because the module's one block has no room set aside for zeroed variables. */
__attribute__((section(".data.runtime"))) static const gf_services *gf_runtime;

__attribute__((noreturn, noinline)) static void gf_bad_index(void) {
    gf_runtime->raise_fault(GF_BAD_INDEX);
}

/* Inlined, so that the commonest check costs one call with no arguments. */
__attribute__((always_inline)) void gf_fail(gf_fault fault, const char *function) {
    if (fault == GF_BAD_INDEX) gf_bad_index();
    gf_runtime->raise_fault(fault);
}

/* The linker keeps only the stubs that are called. */
#ifdef __ARM_ARCH_6M__
/* Here speed matters most, so a stub jumps through a word of its own: first a routine's number,
 * and once the module has started its address. */
#define STUB(number, name) \
    __asm__(".section .stub." #name ", \"ax\"\n.balign 4\n.global " #name "\n.thumb_func\n" \
            #name ": ldr r3, 1f\n bx r3\n1: .word " #number);
extern volatile struct { uint32_t jump, target; } gf_stubs[], gf_stubs_end[];
#else
#define STUB(number, name) \
    uint32_t name(uint32_t a, uint32_t b) { return gf_runtime->routines[number](a, b); }
#endif
GF_ROUTINES(STUB)

#define ENTRY(name, count, returns_int) \
    static mp_obj gf_entry_##name(size_t given, const mp_obj *objects) { \
        gf_argument arguments[count + 1]; \
        gf_runtime->unpack(count, objects, gf_rules_##name, arguments); \
        int32_t value = gf_call_##name(arguments); \
        return gf_runtime->result(value, returns_int); \
    }
GF_EXPOSED(ENTRY)

extern const char gf_code[] __attribute__((visibility("hidden")));

/* Called once, by the module's body, with the services. Gives a tuple of the exposed functions. */
__attribute__((section(".text.start")))
mp_obj gf_start(mp_obj self, size_t count, size_t keywords, const uintptr_t *objects) {
    const gf_services *runtime = gf_runtime = (const gf_services *)(objects[0] - 1);
#ifdef __ARM_ARCH_6M__
    for (__auto_type stub = gf_stubs; stub < gf_stubs_end; stub++) {
        stub->target = (uint32_t)runtime->routines[stub->target];
    }
#endif
#define BUILTIN(name, count, returns_int) runtime->new_builtin(gf_entry_##name, count, gf_code),
    mp_obj functions[] = {GF_EXPOSED(BUILTIN)};
    return runtime->new_tuple(sizeof functions / sizeof *functions, functions);
}
