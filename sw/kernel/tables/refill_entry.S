# The trap vector under software refill. It serves TLB misses by itself, on a stack of its own and
# with as few registers as it can, and passes every other trap on untouched.

#include "sw/abi/mmu_csrs.h"
#include "sw/kernel/tables/refill.h"

#define STORE_REFILL_CAUSE (FAULTLINE_FIRST_REFILL_CAUSE + 2)
#define PTE_RWX 0x0e
#define PTE_A 0x40
#define PTE_D 0x80
#define SAVED_BYTES (18 * 8)

# What a call may change, beyond t0 to t2.
        .macro  call_registers operation
        .set    slot, 0
        .irp    register, ra, gp, a0, a1, a2, a3, a4, a5, a6, a7, t3, t4, t5, t6
        \operation \register, slot(sp)
        .set    slot, slot + 8
        .endr
        .endm

        .text
        .option push
        .option norelax
        .globl  refill_entry
        .balign 64
refill_entry:
        csrw    FAULTLINE_CSR_REFILL_SCRATCH, sp
        csrr    sp, scause
        addi    sp, sp, -FAULTLINE_FIRST_REFILL_CAUSE
        sltiu   sp, sp, 3
        bnez    sp, refill
        csrr    sp, FAULTLINE_CSR_REFILL_SCRATCH
        j       trap_entry

refill:
        lla     sp, refill_state
        sd      t0, -8(sp)
        sd      t1, -16(sp)
        sd      t2, -24(sp)
        ld      t2, REFILL_TSB(sp)
        beqz    t2, walk

        csrr    t0, FAULTLINE_CSR_REFILL_ADDRESS
        ld      t1, REFILL_PAGE_SHIFT(sp)
        srl     t0, t0, t1                      # The page.
        ld      t1, REFILL_SALT(sp)
        xor     t1, t1, t0
        ld      t2, REFILL_TSB_MASK(sp)
        and     t1, t1, t2
        slli    t1, t1, 4
        ld      t2, REFILL_TSB(sp)
        add     t1, t1, t2                      # Its slot.
        slli    t0, t0, REFILL_SPACE_BITS
        ld      t2, REFILL_SPACE(sp)
        or      t0, t0, t2                      # Its tag.
        ld      t2, 0(t1)
        bne     t0, t2, look_in_table
        ld      t0, 8(t1)

# The first store to a clean page must reach the table, to set D there.
check_dirty:
        andi    t1, t0, PTE_D
        bnez    t1, load_tlb
        csrr    t1, scause
        addi    t1, t1, -STORE_REFILL_CAUSE
        beqz    t1, look_in_table

load_tlb:
        ld      t1, -16(sp)
        ld      t2, -24(sp)
        csrw    FAULTLINE_CSR_REFILL_ENTRY, t0
        ld      t0, -8(sp)
        csrr    sp, FAULTLINE_CSR_REFILL_SCRATCH
        sret

walk:
        ld      t0, REFILL_ROOT(sp)
        beqz    t0, look_in_table
        sd      t3, -32(sp)
        sd      t4, -40(sp)
        csrr    t3, FAULTLINE_CSR_REFILL_ADDRESS
        addi    t4, sp, REFILL_STEPS
1:      ld      t1, REFILL_STEP_SHIFT(t4)
        ld      t2, REFILL_STEP_MASK(t4)
        srl     t1, t3, t1
        and     t1, t1, t2
        add     t0, t0, t1
        ld      t0, 0(t0)                       # The entry: a leaf, a pointer or 0.
        andi    t1, t0, PTE_RWX
        bnez    t1, 2f
        ld      t1, REFILL_PAGE_SHIFT(sp)
        ld      t2, REFILL_WINDOW(sp)
        srli    t0, t0, 10
        beqz    t0, 2f
        sll     t0, t0, t1
        add     t0, t0, t2                      # The next table.
        addi    t4, t4, REFILL_STEP_SIZE
        j       1b
2:      ld      t1, REFILL_STEP_LEVEL(t4)
        or      t0, t0, t1
        ld      t3, -32(sp)
        ld      t4, -40(sp)
        andi    t1, t0, PTE_A
        bnez    t1, check_dirty

look_in_table:
        addi    sp, sp, -SAVED_BYTES
        call_registers sd
        lla     gp, __global_pointer$
        csrr    a0, FAULTLINE_CSR_REFILL_ADDRESS
        csrr    a1, scause
        jal     leaf_for_refill
        mv      t0, a0
        call_registers ld
        addi    sp, sp, SAVED_BYTES
        j       load_tlb
        .option pop

        .bss
        .balign 64
        .zero   512
        .globl  refill_state
refill_state:
        .zero   REFILL_STATE_SIZE
