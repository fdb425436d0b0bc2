// Reset, and the way into a lower mode and back. Both loaders leave .bss zero.

  .section .text.start, "ax"
  .globl _start
_start:
  la sp, stack_top
  la t0, trap_vector
  csrw mtvec, t0
  li t0, -1                 // The last of the first eight PMP entries opens all memory.
  csrw pmpaddr7, t0
  csrw mcounteren, t0
  csrw scounteren, t0
  li t0, 0x1f << 56
  csrw pmpcfg0, t0
  li t0, 1 << 13            // mstatus.FS = initial
  csrs mstatus, t0
  call main
  tail bare_exit

.macro each_saved_register integer, float
  \integer ra, 0(sp)
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
  \integer s\n, (8 + 8 * \n)(sp)
  \float fs\n, (104 + 8 * \n)(sp)
  .endr
.endm

// uint64_t bare_enter(void* argument, void (*function)(void*), Mode mode) returns at the first trap,
// with mstatus as that trap left it. mscratch holds the stack to return to, and is 0 outside.
  .text
  .globl bare_enter, bare_returned
bare_enter:
  addi sp, sp, -208
  each_saved_register sd, fsd
  csrw mscratch, sp
  csrw mepc, a1
  li t0, 3 << 11 | 1 << 7   // mstatus.MPP and MPIE
  csrc mstatus, t0
  slli a2, a2, 11
  csrs mstatus, a2
  la ra, bare_returned
  mret
bare_returned:
  ecall

  .balign 4
trap_vector:
  li t0, 1 << 17            // Whatever the function did to MPRV and FS, the loads below must work.
  csrrc a0, mstatus, t0
  li t0, 1 << 13
  csrs mstatus, t0
  csrrw t0, mscratch, zero
  beqz t0, bare_unexpected_trap
  mv sp, t0
  each_saved_register ld, fld
  addi sp, sp, 208
  ret

  .bss
  .balign 16
  .space 64 * 1024
stack_top:

  .section .note.GNU-stack, "", @progbits
