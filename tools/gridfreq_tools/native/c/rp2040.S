/* Arithmetic on the RP2040. Addition and multiplication of ordinary numbers are done here, in about
 * two thirds of the boot ROM's time. Zeros, extreme exponents and the other operations go to the
 * ROM. All round to nearest even. Floats arrive in r0 and r1; r2, r3 and ip are free. */
    .syntax unified
    .text

.macro routine name
    .global \name
    .thumb_func
\name:
.endm

.macro jump_to_rom offset
    ldr r3, rom_floats
    ldr r3, [r3, #\offset]
    bx r3
.endm

/* Adds r\base to r0, and rounds by the left-aligned fraction in r2. */
.macro round_and_return base
    lsls r2, #1
    beq 9f
    adcs r0, r\base
    bx lr
9:  bcs 9f
    adds r0, r\base
    bx lr
9:  adcs r0, r\base
    b make_even
.endm

/* Splits the smaller operand r1, shifted right by r3, into an integer r1 and a fraction r2. Leaves
 * the sign and exponent of the larger operand in r3. */
.macro align_smaller
    lsls r1, #9
    adds r1, #1
    movs r2, #9
    rors r1, r2             /* the mantissa, with its hidden bit */
    movs r2, r1
    rors r2, r3
    lsrs r1, r3
    eors r2, r1
    lsrs r3, r0, #23
.endm

routine __aeabi_fsub
    movs r2, #1
    lsls r2, #31
    eors r1, r2
routine __aeabi_fadd
    lsls r2, r0, #1
    lsls r3, r1, #1
    cmp r2, r3
    bhs 1f
    movs r3, r2             /* swap, so that r0 is the larger in magnitude */
    movs r2, r0
    movs r0, r1
    movs r1, r2
    lsls r2, r0, #1
1:  lsrs r2, #24
    lsrs r3, #24
    subs r3, r2, r3
    subs r2, #26
    cmp r2, #254 - 26
    bhs rom_add             /* the result could underflow or overflow */
    cmp r3, #25
    bhi return              /* the smaller is too small to count */
    movs r2, r0
    eors r2, r1
    bmi subtract
    align_smaller
    adds r0, r1             /* straight into the packed float */
    lsrs r1, r0, #23
    subs r1, r3
    bne carried
    round_and_return 1

carried:                    /* the exponent has grown, so halve what lies above the power of two */
    adds r3, #1
    lsls r3, #23
    subs r0, r3
halve:                      /* gives r3 + r0 / 2, where a nonzero r2 breaks a tie upward */
    lsrs r0, #1
    bcs 1f
    adds r0, r3
    bx lr
1:  adcs r0, r3
    cmp r2, #0
    beq make_even
return:
    bx lr

make_even:
    lsrs r0, #1
    lsls r0, #1
    bx lr

rom_add:
    jump_to_rom 0x00

subtract:
    align_smaller
    negs r2, r2
    sbcs r0, r1
    lsrs r1, r0, #23
    subs r1, r3
    bne borrowed
    round_and_return 1

borrowed:                   /* unpack the mantissa, and shift it up until it has a hidden bit */
    subs r3, #1
    lsls r1, r3, #23
    subs r0, r1
    adds r2, r2
    adcs r0, r0
    beq return
    subs r3, #1
    lsrs r1, r0, #23
    bne 4f
    lsrs r1, r0, #20
    bne 3f
1:  lsls r0, #4
    subs r3, #4
    lsrs r1, r0, #20
    beq 1b
    lsrs r1, r0, #23
    bne 4f
3:  subs r3, #1
    lsls r0, #1
    lsrs r1, r0, #23
    beq 3b
4:  lsls r3, #23
    round_and_return 3

/* With fractions f and g, the mantissas' product is 2^46 + 2^23 (f + g) + f g. The top of f g is
 * estimated from 16 bits of each, and put right from its bottom 32 bits, which are exact. */
routine __aeabi_fmul
    lsrs r2, r0, #23
    subs r2, #64
    lsls r3, r2, #25
    bcs rom_multiply        /* an exponent outside 64 to 191 */
    lsrs r3, r1, #23
    subs r3, #64
    adds r2, r3
    lsls r3, #25
    bcs rom_multiply
    uxtb r3, r2
    cmp r3, #252
    bhi rom_multiply        /* the result could overflow */
    adds r2, #1
    lsls r2, #23
    mov ip, r2              /* the sign and exponent */
    lsls r0, #9
    lsls r1, #9
    lsrs r2, r0, #16
    lsrs r3, r1, #16
    muls r3, r2             /* a little under f g >> 14 */
    lsrs r2, r0, #9
    lsrs r1, #9
    adds r0, r2, r1
    muls r2, r1
    lsls r1, r3, #14
    subs r1, r2, r1
    lsrs r1, #14
    adds r3, r1
    lsrs r3, #9
    adds r0, r3             /* the product's fraction, to 23 bits */
    mov r3, ip
    lsls r2, #9
    lsrs r1, r0, #23
    bne 1f
    round_and_return 3
1:  movs r1, #1             /* the product is 2 or more */
    lsls r1, #23
    adds r0, r1
    b halve

rom_multiply:
    jump_to_rom 0x08

routine sqrtf
    jump_to_rom 0x18
routine __aeabi_i2f
    jump_to_rom 0x2c
routine __aeabi_ui2f
    jump_to_rom 0x34

/* The ROM's division uses the chip's divider too. In a hard interrupt that may be half way through
 * a division for the interrupted code, which it then marks as dirty. */
.equ DIVIDEND, 0x60
.equ DIVISOR, 0x64
.equ SIGNED, 8
.equ QUOTIENT, 0x70
.equ REMAINDER, 0x74
.equ STATUS, 0x78

.macro wait_for_divider     /* 8 cycles */
    .rept 4
    b 8f
8:
    .endr
.endm

.macro claim_divider
    movs r2, #0xd0
    lsls r2, #24
    ldr r3, [r2, #STATUS]
    lsrs r3, #2
    bcc 8f
    mov ip, pc              /* the address of the instruction after next */
    b keep_divider
8:
.endm

.macro divide offset
    claim_divider
    str r0, [r2, #DIVIDEND + \offset]
    str r1, [r2, #DIVISOR + \offset]
    wait_for_divider
    ldr r1, [r2, #REMAINDER]
    ldr r0, [r2, #QUOTIENT] /* last, because reading it marks the divider clean */
    bx lr
.endm

routine __aeabi_fdiv
    claim_divider
    jump_to_rom 0x0c
routine __aeabi_idiv
routine __aeabi_idivmod
    divide SIGNED
routine __aeabi_uidiv
routine __aeabi_uidivmod
    divide 0

keep_divider:               /* calls ip, and puts the divider back as it was */
    push {r2, r4-r7, lr}
    ldr r4, [r2, #DIVIDEND]
    ldr r5, [r2, #DIVISOR]
    ldr r6, [r2, #REMAINDER]
    ldr r7, [r2, #QUOTIENT]
    mov r3, ip
    adds r3, #1
    blx r3
    ldr r2, [sp]
    str r4, [r2, #DIVIDEND]
    str r5, [r2, #DIVISOR]
    str r6, [r2, #REMAINDER]
    str r7, [r2, #QUOTIENT]
    pop {r2, r4-r7, pc}

    .balign 4
    .global gf_rom_floats
gf_rom_floats:
rom_floats:
    .word 0
