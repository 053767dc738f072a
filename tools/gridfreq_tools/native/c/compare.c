/* Float comparison and conversion to int, for chips with no FPU. Both ABIs pass a float as its
 * bits in an integer register. */

GF_INLINE bool gf_unordered(uint32_t a, uint32_t b) {
    return a << 1 > 0xff000000u || b << 1 > 0xff000000u;
}

/* An integer that sorts as the float does, with both zeros equal. */
GF_INLINE int32_t gf_rank(uint32_t a) {
    return (int32_t)a < 0 ? (int32_t)(0x80000000u - a) : (int32_t)a;
}

/* gf_int has made sure that the result fits. */
GF_INLINE int32_t gf_truncate(uint32_t a) {
    uint32_t shift = 158 - (a >> 23 & 0xff);
    int32_t magnitude = shift > 31 ? 0 : (int32_t)((a << 8 | 0x80000000u) >> shift);
    return (int32_t)a < 0 ? -magnitude : magnitude;
}

#ifdef __arm__
/* Among negative floats the larger bits are the smaller number, and any of them is larger, as an
 * unsigned integer, than any positive one. */
GF_INLINE bool gf_below(uint32_t a, uint32_t b, bool or_equal) {
    if ((int32_t)(a | b) >= 0) return (or_equal ? a <= b : a < b) && b <= 0x7f800000u;
    if ((a | b) << 1 == 0) return or_equal;
    return (or_equal ? a >= b : a > b) && !gf_unordered(a, b);
}
int __aeabi_fcmplt(uint32_t a, uint32_t b) { return gf_below(a, b, false); }
int __aeabi_fcmple(uint32_t a, uint32_t b) { return gf_below(a, b, true); }
int __aeabi_fcmpgt(uint32_t a, uint32_t b) { return gf_below(b, a, false); }
int __aeabi_fcmpge(uint32_t a, uint32_t b) { return gf_below(b, a, true); }
int __aeabi_fcmpeq(uint32_t a, uint32_t b) { return gf_rank(a) == gf_rank(b) && !gf_unordered(a, b); }
int __aeabi_fcmpun(uint32_t a, uint32_t b) { return gf_unordered(a, b); }
int32_t __aeabi_f2iz(uint32_t a) { return gf_truncate(a); }
#else
GF_INLINE int gf_order(uint32_t a, uint32_t b, int if_unordered) {
    return gf_unordered(a, b) ? if_unordered : (gf_rank(a) > gf_rank(b)) - (gf_rank(a) < gf_rank(b));
}
int __lesf2(uint32_t a, uint32_t b) { return gf_order(a, b, 1); }
int __gesf2(uint32_t a, uint32_t b) { return gf_order(a, b, -1); }
int __ltsf2(uint32_t a, uint32_t b) __attribute__((alias("__lesf2")));
int __eqsf2(uint32_t a, uint32_t b) __attribute__((alias("__lesf2")));
int __nesf2(uint32_t a, uint32_t b) __attribute__((alias("__lesf2")));
int __gtsf2(uint32_t a, uint32_t b) __attribute__((alias("__gesf2")));
int __unordsf2(uint32_t a, uint32_t b) { return gf_unordered(a, b); }
int32_t __fixsfsi(uint32_t a) { return gf_truncate(a); }
#endif
