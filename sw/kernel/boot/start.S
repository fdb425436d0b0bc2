# The first instructions. The hart is in M-mode at the start of DRAM, with the device tree's address
# in a1. They hand everything to S-mode, for good, and enter kernel_main in the upper half.

#define DIRECT_MAP 0xffffffc000000000
#define MENVCFG 0x30a
#define MENVCFG_STCE (1 << 63)
#define MENVCFG_PBMTE (1 << 62)
#define MENVCFG_ADUE (1 << 61)
#define MSTATUS_MPP_S (1 << 11)
#define PMP_ALL_NAPOT 0x1f
#define SATP_SV39 (8 << 60)
#define PTE_KERNEL_LEAF 0xcf

        .section .text.start, "ax"
        .option push
        .option norelax
start:
        li      t0, -1
        csrw    pmpaddr0, t0
        csrwi   pmpcfg0, PMP_ALL_NAPOT
        csrw    medeleg, t0
        csrw    mideleg, t0
        csrwi   mcounteren, 7
        li      t0, MENVCFG_STCE | MENVCFG_PBMTE | MENVCFG_ADUE
        csrw    MENVCFG, t0

        lla     t0, boot_page_table
        srli    t0, t0, 12
        li      t1, SATP_SV39
        or      t0, t0, t1
        csrw    satp, t0
        sfence.vma

        li      t0, MSTATUS_MPP_S
        csrw    mstatus, t0
        lla     t0, supervisor_start
        li      t1, DIRECT_MAP
        add     t0, t0, t1
        csrw    mepc, t0
        mret

supervisor_start:
        lla     gp, __global_pointer$
        lla     sp, boot_stack_top
        mv      a0, a1
        tail    kernel_main
        .option pop

# Sv39 gigapages for the direct map, until tables::start() has made the kernel's own table.
        .data
        .balign 4096
        .globl  boot_page_table
boot_page_table:
        .zero   256 * 8
        .set    gigapage, 0
        .rept   256
        .quad   (gigapage << 28) | PTE_KERNEL_LEAF
        .set    gigapage, gigapage + 1
        .endr

        .bss
        .balign 16
        .zero   16384
boot_stack_top:
