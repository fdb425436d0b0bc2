ENTRY(_start)

SECTIONS {
  . = 0x80200000;
  .text : { *(.text.start) *(.text .text.*) }
  .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }
  .data : ALIGN(4096) { *(.data .data.* .sdata .sdata.*) }
  .bss : ALIGN(4096) { *(.sbss .sbss.* .bss .bss.*) . = ALIGN(16) + 16K; stack_top = .; }
}
