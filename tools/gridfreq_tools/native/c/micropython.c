/* Calls a kernel from MicroPython, through the interpreter's table of functions. */

typedef void *mp_obj;
typedef struct { void *items; size_t bytes; int typecode; } mp_buffer;
typedef mp_obj mp_function(size_t count, const mp_obj *objects);
typedef struct { mp_obj type; uint32_t signature; mp_function *function; } mp_builtin;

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

__attribute__((noinline)) static mp_obj gf_new_int(int32_t value) {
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

__attribute__((noreturn, noinline)) static void gf_bad_index(void) {
    RAISE(MP_INDEX_ERROR, "kernel index out of range", 0, 0, 0);
}

__attribute__((noreturn, noinline)) static void gf_zero_divisor(void) {
    RAISE(MP_ZERO_DIVISION_ERROR, "divide by zero", 0, 0, 0);
}

__attribute__((noreturn, noinline)) static void gf_negative_shift(void) {
    RAISE(MP_VALUE_ERROR, "negative shift count", 0, 0, 0);
}

/* Inlined, so that a module holds only the messages it can need. */
__attribute__((always_inline)) void gf_fail(gf_fault fault, const char *function) {
    if (fault == GF_BAD_INDEX) gf_bad_index();
    if (fault == GF_ZERO_DIVISOR) gf_zero_divisor();
    gf_negative_shift();
}

__attribute__((noinline)) static void gf_unpack(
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

#define ENTRY(name, count, returns_int) \
    static mp_obj gf_entry_##name(size_t given, const mp_obj *objects) { \
        gf_argument arguments[count + 1]; \
        gf_unpack(count, objects, gf_rules_##name, arguments); \
        int32_t result = gf_call_##name(arguments); \
        return returns_int ? gf_new_int(result) : MP_NONE; \
    }
GF_EXPOSED(ENTRY)

/* The interpreter checks each call against the count of arguments in the signature. */
__attribute__((noinline)) static mp_obj gf_new_builtin(mp_function *function, uint32_t count) {
    mp_builtin *builtin = mp_realloc(NULL, sizeof *builtin, true);
    if (!builtin) mp_raise(mp_load_global(MP_MEMORY_ERROR));
    *builtin = (mp_builtin){MP_BUILTIN_TYPE, count << 17 | count << 1, function};
    return builtin;
}

/* Called once, by the module's body. Gives a tuple of the exposed functions. */
__attribute__((section(".text.start"))) mp_obj gf_start(void) {
#ifdef __ARM_ARCH_6M__
    if (!gf_find_rom_routines()) RAISE(MP_IMPORT_ERROR, "needs an RP2040", 0, 0, 0);
#endif
#define BUILTIN(name, count, returns_int) gf_new_builtin(gf_entry_##name, count),
    mp_obj functions[] = {GF_EXPOSED(BUILTIN)};
    return mp_new_tuple(sizeof functions / sizeof *functions, functions);
}
