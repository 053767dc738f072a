/* The module _runtime: all that kernels need of MicroPython, through the interpreter's table of
 * functions. A board loads it once, however many kernels it uses. */

typedef struct { void *items; size_t bytes; int typecode; } mp_buffer;
/* `code` is ours: the start of the kernel's block, which keeps the collector from freeing it. */
typedef struct { mp_obj type; uint32_t signature; mp_function *function; const void *code; } mp_builtin;

/* The places in the table, the qstr numbers and the other codes are those of .mpy 6.3. */
extern void *const mp_fun_table[];
static void *const *const volatile mp_table = mp_fun_table;
#define MP_NONE mp_table[0]
#define mp_to_native ((uintptr_t (*)(mp_obj, uintptr_t))mp_table[3])
#define mp_from_native ((mp_obj (*)(uintptr_t, uintptr_t))mp_table[4])
#define mp_load_global ((mp_obj (*)(size_t))mp_table[7])
#define mp_binary_op ((mp_obj (*)(int, mp_obj, mp_obj))mp_table[18])
#define mp_new_tuple ((mp_obj (*)(size_t, const mp_obj *))mp_table[19])
#define mp_call ((mp_obj (*)(mp_obj, size_t, const mp_obj *))mp_table[27])
#define mp_raise ((void (*)(mp_obj))mp_table[34])
#define mp_realloc ((void *(*)(void *, size_t, bool))mp_table[52])
#define mp_new_str ((mp_obj (*)(const void *, size_t))mp_table[57])
#define mp_get_buffer ((bool (*)(mp_obj, mp_buffer *, uintptr_t))mp_table[65])
#define MP_BUILTIN_TYPE mp_table[81]
enum { MP_NATIVE_INT = 2, MP_MODULO = 33, MP_READ = 1, MP_WRITE = 2, MP_BYTEARRAY = 1 };
enum {
    MP_IMPORT_ERROR = 38, MP_INDEX_ERROR = 40, MP_MEMORY_ERROR = 44,
    MP_TYPE_ERROR = 54, MP_VALUE_ERROR = 55, MP_ZERO_DIVISION_ERROR = 56,
};

#define MESSAGE_WORDS 12

/* Raises `error`, with the text formatted by `numbers` of the two that follow. */
#define RAISE(error, text, numbers, first, second) do { \
    static const struct { uint32_t head; char letters[sizeof(text)]; } message = \
        {(error) | (sizeof(text) - 1) << 8 | (numbers) << 16, text}; \
    _Static_assert(sizeof(text) <= 4 * MESSAGE_WORDS, "the message is too long"); \
    gf_raise(&message.head, first, second); \
} while (0)

static mp_obj gf_new_int(int32_t value) {
    return mp_from_native((intptr_t)value, MP_NATIVE_INT);
}

__attribute__((noreturn, noinline, minsize))
static void gf_raise(const volatile uint32_t *message, int32_t first, int32_t second) {
    uint32_t head = *message, length = head >> 8 & 0xff, letters[MESSAGE_WORDS];
    for (uint32_t i = 0; 4 * i < length; i++) letters[i] = message[1 + i]; /* Words: see gf_rule. */
    mp_obj numbers[] = {gf_new_int(first), gf_new_int(second)};
    mp_obj text = mp_new_str(letters, length);
    text = mp_binary_op(MP_MODULO, text, mp_new_tuple(head >> 16, numbers));
    mp_raise(mp_call(mp_load_global(head & 0xff), 1, &text));
    __builtin_unreachable();
}

__attribute__((noreturn)) static void gf_raise_fault(gf_fault fault) {
    if (fault == GF_BAD_INDEX) RAISE(MP_INDEX_ERROR, "kernel index out of range", 0, 0, 0);
    if (fault == GF_ZERO_DIVISOR) RAISE(MP_ZERO_DIVISION_ERROR, "divide by zero", 0, 0, 0);
    if (fault == GF_BAD_STATE) RAISE(MP_VALUE_ERROR, "not a sound state for this kernel", 0, 0, 0);
    RAISE(MP_VALUE_ERROR, "negative shift count", 0, 0, 0);
}

static void gf_unpack(
    size_t count, const mp_obj *objects, const volatile gf_rule *rules, gf_argument *arguments
) {
    for (size_t i = 0; i < count; i++) {
        gf_rule rule = rules[i];
        if (rule == GF_INT) {
            arguments[i].number = (int32_t)mp_to_native(objects[i], MP_NATIVE_INT);
            continue;
        }
        mp_buffer buffer;
        if (!mp_get_buffer(objects[i], &buffer, MP_READ + MP_WRITE * GF_WRITTEN(rule))
            || (buffer.typecode == MP_BYTEARRAY ? 'B' : buffer.typecode) != GF_TYPECODE(rule)
            || !gf_aligned(rule, buffer.items)) {
            if (GF_WRITTEN(rule)) {
                RAISE(MP_TYPE_ERROR, "argument %d must be a writable array('%c')", 2, i + 1, GF_TYPECODE(rule));
            }
            RAISE(MP_TYPE_ERROR, "argument %d must be an array('%c')", 2, i + 1, GF_TYPECODE(rule));
        }
        size_t length = buffer.bytes >> GF_SIZE_LOG2(rule);
        if (!gf_length_fits(rule, length)) {
            RAISE(MP_VALUE_ERROR, "argument %d needs at least %d items", 2, i + 1, GF_MIN_LENGTH(rule));
        }
        arguments[i] = (gf_argument){buffer.items, (int32_t)length};
    }
}

static mp_obj gf_result(int32_t value, bool returns_int) {
    return returns_int ? gf_new_int(value) : MP_NONE;
}

/* The interpreter checks each call against the count of arguments in the signature. */
static mp_obj gf_new_builtin(mp_function *function, uint32_t count, const void *code) {
    mp_builtin *builtin = mp_realloc(NULL, sizeof *builtin, true);
    if (!builtin) mp_raise(mp_load_global(MP_MEMORY_ERROR));
    *builtin = (mp_builtin){MP_BUILTIN_TYPE, count << 17 | count << 1, function, code};
    return builtin;
}

static mp_obj gf_new_tuple(size_t count, const mp_obj *items) { return mp_new_tuple(count, items); }

/* Called once, by the module's body. Gives the address of the services with its lowest bit set,
 * which MicroPython takes for a small int and passes on untouched. */
__attribute__((section(".text.start"))) uintptr_t gf_start(void) {
#define ADDRESS(number, name) (gf_routine *)name,
    static gf_services services = {
        gf_unpack, gf_result, gf_raise_fault, gf_new_builtin, gf_new_tuple, {GF_ROUTINES(ADDRESS)}
    };
#ifdef __ARM_ARCH_6M__
    if (!gf_find_rom_routines()) RAISE(MP_IMPORT_ERROR, "needs an RP2040", 0, 0, 0);
#endif
    return (uintptr_t)&services | 1;
}
