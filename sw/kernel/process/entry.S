# Into the kernel and out of it, and from one thread to another. A Thread lies at the top of its
# kernel stack and starts with its user registers, so one pointer finds all three. sscratch holds
# that pointer in user mode, and 0 in the kernel.

#define PC (32 * 8)
#define FCSR (32 * 8)

        .macro  user_registers operation
        .irp    n, 1,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
        \operation x\n, \n * 8(sp)
        .endr
        .endm

        .macro  kernel_registers operation
        \operation ra, 12 * 8(sp)
        .irp    n, 0,1,2,3,4,5,6,7,8,9,10,11
        \operation s\n, \n * 8(sp)
        .endr
        .endm

        .macro  float_registers operation
        .irp    n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
        \operation f\n, \n * 8(a0)
        .endr
        .endm

        .text
        .option norelax
        .balign 4
        .globl  trap_entry, return_to_user, switch_stacks, save_floats, load_floats
trap_entry:
        csrrw   sp, sscratch, sp
        beqz    sp, trap_in_kernel
        user_registers sd
        csrrw   t0, sscratch, zero
        sd      t0, 2 * 8(sp)
        csrr    t0, sepc
        sd      t0, PC(sp)
        lla     gp, __global_pointer$
        jal     handle_trap
        mv      a0, sp

# void return_to_user(Thread&)
return_to_user:
        mv      sp, a0
        ld      t0, PC(sp)
        csrw    sepc, t0
        csrw    sscratch, sp
        user_registers ld
        ld      sp, 2 * 8(sp)
        sret

trap_in_kernel:
        csrrw   sp, sscratch, sp
        j       handle_kernel_trap

# void switch_stacks(void** saved, void* next)
switch_stacks:
        addi    sp, sp, -14 * 8
        kernel_registers sd
        sd      sp, (a0)
        mv      sp, a1
        kernel_registers ld
        addi    sp, sp, 14 * 8
        ret

# void save_floats(FloatRegisters&), void load_floats(const FloatRegisters&)
        .option push
        .option arch, +d
save_floats:
        float_registers fsd
        frcsr   t0
        sw      t0, FCSR(a0)
        ret

load_floats:
        float_registers fld
        lw      t0, FCSR(a0)
        fscsr   t0
        ret
        .option pop
