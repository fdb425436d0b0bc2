// S-mode's part: into a stream with all registers from a State, past its traps, and out again.

#define X(n) (8 * n)
#define F(n) (256 + 8 * n)
#define FCSR 512
#define ENTRY 520
#define TRAPS 528

.macro all_but_t0 integer, float
  .irp n, 1,2,3,4,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
  \integer x\n, X(\n)(t0)
  \float f\n, F(\n)(t0)
  .endr
  \float f0, F(0)(t0)
  \float f5, F(5)(t0)
.endm

  .text
  .globl run_stream
run_stream:
  mv t0, a0
  csrw sscratch, t0
  la t1, stream_trap
  csrw stvec, t1
  ld t1, ENTRY(t0)
  csrw sepc, t1
  ld t1, FCSR(t0)
  csrw fcsr, t1
  li t1, 1 << 18            // SUM, to read the instruction that trapped. SPP is user.
  csrs sstatus, t1
  all_but_t0 ld, fld
  ld t0, X(5)(t0)
  sret

// Folds the trap into a hash, and goes on with the next instruction.
  .balign 4
stream_trap:
  csrrw t0, sscratch, t0
  sd t1, X(6)(t0)
  sd t2, X(7)(t0)
  csrr t1, scause
  li t2, 8
  beq t1, t2, finish
  bltu t1, t2, 1f           // Only a page fault must set stval.
  csrr t2, stval
  add t1, t1, t2
1:
  ld t2, TRAPS(t0)
  add t1, t1, t2
  slli t2, t2, 5
  add t1, t1, t2
  csrr t2, sepc
  add t1, t1, t2
  sd t1, TRAPS(t0)
  lhu t1, 0(t2)
  not t1, t1
  andi t1, t1, 3
  bnez t1, 2f
  addi t2, t2, 2
2:
  addi t2, t2, 2
  csrw sepc, t2
  ld t1, X(6)(t0)
  ld t2, X(7)(t0)
  csrrw t0, sscratch, t0
  sret

finish:
  ld t1, X(6)(t0)
  ld t2, X(7)(t0)
  all_but_t0 sd, fsd
  csrr t1, sscratch
  sd t1, X(5)(t0)
  csrr t1, fcsr
  sd t1, FCSR(t0)
  tail bare_returned

  .section .note.GNU-stack, "", @progbits
