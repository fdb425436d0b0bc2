/* Loaded at the start of DRAM, and linked where the direct map shows that. */
OUTPUT_ARCH(riscv)
ENTRY(physical_entry)

direct_map = 0xffffffc000000000;
physical_entry = 0x80000000;

SECTIONS {
  . = direct_map + physical_entry;
  .text : AT(physical_entry) {
    KEEP(*(.text.start))
    *(.text .text.*)
  }
  .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }
  .init_array : { KEEP(*(.init_array .init_array.*)) }
  .data : { *(.data .data.*) }
  .sdata : {
    __global_pointer$ = . + 0x800;
    *(.sdata .sdata.*)
  }
  .bss : { *(.sbss .sbss.* .bss .bss.* COMMON) }
  kernel_end = .;

  /DISCARD/ : { *(.eh_frame .note .note.* .comment) }
}

ASSERT(SIZEOF(.init_array) == 0, "the kernel runs no global constructors: use constinit")
