/* IEEE 754 single precision in integers, rounded to nearest even, denormals included. RV32IMC
 * needs all of it. The ESP32's FPU lacks only division and the square root. */

#define SIGN 0x80000000u
#define INFINITE 0x7f800000u
#define NOT_A_NUMBER 0x7fc00000u
#define HIDDEN 0x00800000u

/* A magnitude of mantissa * 2^(exponent - 150), with bit 23 of the mantissa set. */
typedef struct { uint32_t mantissa; int32_t exponent; } gf_parts;

/* Splits a magnitude that is finite and not zero. */
GF_INLINE gf_parts gf_split(uint32_t magnitude) {
    if (magnitude >= HIDDEN) return (gf_parts){(magnitude & (HIDDEN - 1)) | HIDDEN, magnitude >> 23};
    gf_parts parts = {magnitude, 1};
    for (; parts.mantissa < HIDDEN; parts.exponent--) parts.mantissa <<= 1;
    return parts;
}

/* Shifts right, and sets the lowest bit if anything was lost. */
GF_INLINE uint32_t gf_shift_sticky(uint32_t value, uint32_t count) {
    if (count > 31) count = 31;
    return value >> count | (value >> count << count != value);
}

/* Rounds mantissa * 2^(exponent - 157), for a mantissa from 1 to 2^31 - 1. */
__attribute__((noinline)) static uint32_t gf_round(uint32_t sign, int32_t exponent, uint32_t mantissa) {
    if (!(mantissa >> 30)) {
        for (; !(mantissa >> 26); exponent -= 4) mantissa <<= 4;
        for (; !(mantissa >> 30); exponent--) mantissa <<= 1;
    }
    if (GF_RARELY((uint32_t)(exponent - 1) > 253)) {
        if (exponent > 0) return sign | INFINITE;
        mantissa = gf_shift_sticky(mantissa, 1 - exponent);
        exponent = 1;
    }
    /* The hidden bit, and a carry out of the rounding, both add to the exponent. */
    return sign + ((exponent - 1) << 23) + ((mantissa + 0x3f + (mantissa >> 7 & 1)) >> 7);
}

uint32_t __divsf3(uint32_t a, uint32_t b) {
    uint32_t sign = (a ^ b) & SIGN;
    a &= ~SIGN, b &= ~SIGN;
    if (GF_RARELY(a - 1 >= INFINITE - 1 || b - 1 >= INFINITE - 1)) {
        if (a > INFINITE || b > INFINITE || a == b) return NOT_A_NUMBER;
        return a > b ? sign | INFINITE : sign;
    }
    gf_parts top = gf_split(a), bottom = gf_split(b);
    uint32_t quotient = 0, rest = top.mantissa;
    for (int i = 0; i < 4; i++) {
        rest <<= 7;
        quotient = (quotient << 7) + rest / bottom.mantissa;
        rest %= bottom.mantissa;
    }
    return gf_round(sign, top.exponent - bottom.exponent + 127, quotient << 2 | (rest != 0));
}

/* gf_sqrt has made sure that the sign is clear. */
uint32_t sqrtf(uint32_t a) {
    if (a - 1 >= INFINITE - 1) return a;
    gf_parts parts = gf_split(a);
    uint32_t digits = parts.mantissa << (8 - (parts.exponent & 1)), root = 0, rest = 0;
    for (int i = 0; i < 25; i++, digits <<= 2) {
        uint32_t trial = root << 2 | 1;
        rest = rest << 2 | digits >> 30;
        root <<= 1;
        if (rest >= trial) rest -= trial, root++;
    }
    return gf_round(0, (parts.exponent + 127) >> 1, root << 6 | (rest != 0));
}

#ifdef __riscv
__attribute__((noinline)) uint32_t __addsf3(uint32_t a, uint32_t b) {
    uint32_t large = a << 1 < b << 1 ? b : a, small = a ^ b ^ large;
    if (GF_RARELY(large << 1 >= INFINITE << 1)) return (a ^ b) == SIGN ? NOT_A_NUMBER : large;
    if (GF_RARELY(small << 1 == 0)) return large << 1 ? large : a & b;
    gf_parts first = gf_split(large & ~SIGN), second = gf_split(small & ~SIGN);
    uint32_t aligned = gf_shift_sticky(second.mantissa << 6, first.exponent - second.exponent);
    uint32_t sum = (first.mantissa << 6) + ((a ^ b) & SIGN ? -aligned : aligned);
    return sum ? gf_round(large & SIGN, first.exponent + 1, sum) : 0;
}

uint32_t __subsf3(uint32_t a, uint32_t b) { return __addsf3(a, b ^ SIGN); }

uint32_t __mulsf3(uint32_t a, uint32_t b) {
    uint32_t sign = (a ^ b) & SIGN;
    a &= ~SIGN, b &= ~SIGN;
    if (GF_RARELY(a - 1 >= INFINITE - 1 || b - 1 >= INFINITE - 1)) {
        if (a < INFINITE && b < INFINITE) return sign;
        return a > INFINITE || b > INFINITE || !a || !b ? NOT_A_NUMBER : sign | INFINITE;
    }
    gf_parts first = gf_split(a), second = gf_split(b);
    uint64_t product = (uint64_t)(first.mantissa << 8) * (second.mantissa << 7);
    uint32_t mantissa = (uint32_t)(product >> 32) | ((uint32_t)product != 0);
    return gf_round(sign, first.exponent + second.exponent - 126, mantissa);
}

uint32_t __floatunsisf(uint32_t a) {
    return a >> 31 ? gf_round(0, 158, a >> 1 | (a & 1)) : a ? gf_round(0, 157, a) : 0;
}

uint32_t __floatsisf(int32_t a) { return a < 0 ? SIGN | __floatunsisf(-(uint32_t)a) : __floatunsisf(a); }
#endif
