/* How a kernel describes the functions it exposes. For each NAME it defines gf_rules_NAME, one
 * rule an argument, and gf_call_NAME. GF_EXPOSED(X) is X(NAME, arguments, returns_int) for all. */
#include <stddef.h>

typedef struct {
    void *items;
    int32_t number; /* An int's value, or an array's length. */
} gf_argument;

/* One word, and read as one, because an ESP32 can read its code memory in no other way. */
typedef uint32_t gf_rule;
#define GF_INT 0
#define GF_ARRAY(typecode, item, written, min_length) \
    ((typecode) | (written) << 8 | sizeof(item) / 2 << 9 | (min_length) << 11)
#define GF_TYPECODE(rule) ((int)((rule) & 0xff))
#define GF_WRITTEN(rule) ((rule) >> 8 & 1)
#define GF_SIZE_LOG2(rule) ((rule) >> 9 & 3)
#define GF_MIN_LENGTH(rule) ((rule) >> 11)

GF_INLINE bool gf_aligned(gf_rule rule, const void *items) {
    return ((uintptr_t)items & ((1u << GF_SIZE_LOG2(rule)) - 1)) == 0;
}

GF_INLINE bool gf_length_fits(gf_rule rule, size_t length) {
    return length >= GF_MIN_LENGTH(rule) && length <= INT32_MAX;
}
