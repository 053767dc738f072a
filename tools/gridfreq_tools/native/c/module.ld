/* One block of code and constants, which MicroPython enters at its first byte. */
ENTRY(gf_start)
SECTIONS {
    . = gf_base;
    .text : {
        gf_code = .;
        KEEP(*(.jump))
        *(.literal .literal.*)
        *(.text.start)
        . = ALIGN(4);
        gf_stubs = .;
        *(.stub.*)
        gf_stubs_end = .;
        *(.text .text.* .rodata .rodata.* .srodata .srodata.* .data .data.* .sdata .sdata.*)
        . = ALIGN(8);
    }
    /DISCARD/ : { *(.ARM.exidx* .eh_frame .comment .note.* .xt.*) }
}
