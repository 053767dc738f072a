/* What the module _runtime offers to the kernel modules on a board. */

typedef void *mp_obj;
typedef mp_obj mp_function(size_t count, const mp_obj *objects);
typedef uint32_t gf_routine(uint32_t, uint32_t);

/* The arithmetic that the chip lacks, by the names under which the compiler calls it. */
#if defined(__ARM_ARCH_6M__)
#define GF_ROUTINES(X) \
    X(0, __aeabi_fadd) X(1, __aeabi_fsub) X(2, __aeabi_fmul) X(3, __aeabi_fdiv) X(4, sqrtf) \
    X(5, __aeabi_i2f) X(6, __aeabi_ui2f) X(7, __aeabi_f2iz) \
    X(8, __aeabi_fcmpeq) X(9, __aeabi_fcmplt) X(10, __aeabi_fcmple) X(11, __aeabi_fcmpgt) \
    X(12, __aeabi_fcmpge) X(13, __aeabi_fcmpun) \
    X(14, __aeabi_idiv) X(15, __aeabi_idivmod) X(16, __aeabi_uidiv) X(17, __aeabi_uidivmod)
#elif defined(__riscv)
#define GF_ROUTINES(X) \
    X(0, __addsf3) X(1, __subsf3) X(2, __mulsf3) X(3, __divsf3) X(4, sqrtf) \
    X(5, __floatsisf) X(6, __floatunsisf) X(7, __fixsfsi) \
    X(8, __eqsf2) X(9, __nesf2) X(10, __ltsf2) X(11, __lesf2) X(12, __gtsf2) X(13, __gesf2) \
    X(14, __unordsf2)
#elif defined(__xtensa__)
#define GF_ROUTINES(X) X(0, __divsf3) X(1, sqrtf)
#else
#define GF_ROUTINES(X)
#endif
#define GF_ONE_MORE(number, name) + 1

typedef struct {
    void (*unpack)(size_t count, const mp_obj *objects, const volatile gf_rule *rules, gf_argument *arguments);
    mp_obj (*result)(int32_t value, bool returns_int);
    __attribute__((noreturn)) void (*raise_fault)(gf_fault fault);
    mp_obj (*new_builtin)(mp_function *function, uint32_t count, const void *code);
    mp_obj (*new_tuple)(size_t count, const mp_obj *items);
    gf_routine *routines[0 GF_ROUTINES(GF_ONE_MORE)];
} gf_services;
