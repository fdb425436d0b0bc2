ENTRY(_start)

SECTIONS {
  . = 0x80000000;
  .text : { *(.text.start) *(.text .text.*) }
  .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }
  /* Data on a page of code would make every store look like self-modifying code. */
  .data : ALIGN(4096) { *(.data .data.* .sdata .sdata.*) }
  .bss : ALIGN(4096) { *(.sbss .sbss.* .bss .bss.*) }
  image_end = ALIGN(4096);
}
