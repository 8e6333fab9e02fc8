/* Templates for the code that moves a thread between translated code, the engine and the program.
 * Each slot and each thread has its own copy, which finds its state relative to the pc, so no
 * thread-local storage is needed. interrupt.c knows the state at every label here. */
#include <sys/syscall.h>

#include "sampler/aarch64/host_frame.h"
#include "sampler/burst/aarch64/offsets.h"
#include "sampler/burst/layout.h"

#define LABEL(name) .globl name; .hidden name; name:
#define SAVED(number) [base, SLOT_REGISTERS + 8 * (number)]
#define THREAD(offset) (.Lgates + THREAD_RECORD + (offset))
#define KEPT(number) THREAD(ANNEX_REGISTERS + 8 * (number))

    .arch armv8-a+sve
pointer .req x15
scratch .req x17
base .req x18

.macro find_slot
    adr base, .Lslot - SLOT_CODE
.endm

.macro use_our_stack
    ldr x0, [base, SLOT_STACK_TOP]
    mov sp, x0
.endm

/* All but the borrowed ones. */
.macro move_registers pair, single
    \pair x0, x1, SAVED(0)
    \pair x2, x3, SAVED(2)
    \pair x4, x5, SAVED(4)
    \pair x6, x7, SAVED(6)
    \pair x8, x9, SAVED(8)
    \pair x10, x11, SAVED(10)
    \pair x12, x13, SAVED(12)
    \single x14, SAVED(14)
    \single x16, SAVED(16)
    \pair x19, x20, SAVED(19)
    \pair x21, x22, SAVED(21)
    \pair x23, x24, SAVED(23)
    \pair x25, x26, SAVED(25)
    \pair x27, x28, SAVED(27)
    \pair x29, x30, SAVED(29)
.endm

/* In the order of a signal frame. The first-fault register follows the predicates. */
.macro find_vectors
    add x0, base, SLOT_VECTORS
    addvl x1, x0, 16
    addvl x1, x1, 16
.endm
.macro move_vectors way
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    \way z\number, [x0, \number, mul vl]
    \way p\number, [x1, \number, mul vl]
    .endr
    .irp number, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    \way z\number, [x0, \number, mul vl]
    .endr
.endm

    .section .rodata
    .balign 4

.Lslot:
LABEL(slot_template)
/* An indirect branch found no translation. Its target is in the scratch register. The processor
 * would drop a tag in its top byte, and no landing could match a target that has one. */
LABEL(slot_lookup_missed)
    find_slot
    str scratch, [base, SLOT_PC]
    lsr scratch, scratch, 56
    cbz scratch, 1f
    ldr scratch, [base, SLOT_PC]
    sbfx scratch, scratch, 0, 56
    str scratch, [base, SLOT_PC]
    mov scratch, EXIT_INTERRUPTED /* the same, without a landing */
    b 2f
1:  mov scratch, EXIT_LOOKUP

/* The scratch register has the exit's number. */
LABEL(slot_exit)
2:  str scratch, [base, SLOT_EXIT]
    ldr scratch, [base, SLOT_LOG_ORIGIN]
    add pointer, pointer, scratch
    str pointer, [base, SLOT_LOG]
    b .Lsave

/* A system call has returned. The slot still has the borrowed registers. */
LABEL(slot_after_gate)
    mov scratch, EXIT_AFTER_GATE
    str scratch, [base, SLOT_EXIT]
.Lsave:
    move_registers stp, str
    mov x0, sp
    str x0, SAVED(31)
    ldr x0, [base, SLOT_FLAGS]
    mrs x1, nzcv
    bfxil x1, x0, 0, 28
    str x1, [base, SLOT_FLAGS]

/* The general registers and flags are in the slot already. The engine never touches a vector, but
 * each of its system calls clears what SVE adds to them. */
LABEL(slot_enter)
    find_slot
    use_our_stack
    isb
    mrs x0, cntvct_el0
    str x0, [base, SLOT_ENTERED]
    ldr w2, [base, SLOT_MAY_USE_SVE]
    cbz w2, 1f
    find_vectors
    move_vectors str
    rdffr p0.b
    str p0, [x1, 16, mul vl]
    rdvl x2, 1
1:  str w2, [base, SLOT_VECTOR_BYTES]
LABEL(slot_restart)
    find_slot
    use_our_stack
    mov x0, base
    ldr x1, [base, SLOT_RUN]
    blr x1
    find_slot
    ldr w2, [base, SLOT_VECTOR_BYTES]
    cbz w2, 1f
    find_vectors
    ldr p0, [x1, 16, mul vl]
    wrffr p0.b
    move_vectors ldr
1:  isb /* also for code that another thread wrote, while it held the slot */
    mrs x0, cntvct_el0
    str x0, [base, SLOT_LEFT]
    ldr x0, SAVED(31)
    mov sp, x0
    b .Lresuming

/* Signals came while the engine ran. This comes back to slot_resuming as it unblocks them. */
.Llet_signals_in:
    use_our_stack
    mov x0, base
    ldr x1, [base, SLOT_LET_SIGNALS_IN]
    br x1

/* From here on the stack and the vectors are the program's, and the slot holds the rest. */
LABEL(slot_resuming)
.Lresuming:
    find_slot
    ldr x0, [base, SLOT_DEFERRED]
    cbnz x0, .Llet_signals_in
    ldr x0, [base, SLOT_FLAGS]
    and x0, x0, 0xf0000000
    msr nzcv, x0
    move_registers ldp, ldr
    ldr pointer, [base, SLOT_LOG]
    ldr scratch, [base, SLOT_LOG_ORIGIN]
    sub pointer, pointer, scratch
    ldr scratch, [base, SLOT_RESUME]
    br scratch
LABEL(slot_template_end)

/* A gate is entered like translated code, and first puts the slot in the thread's ticket, from
 * where any thread may take it. So a thread that sleeps in a system call holds nothing up. */
.macro park_slot
    adr scratch, THREAD(THREAD_TICKET)
    stlr base, [scratch]
.endm
.macro give_registers_back
    ldr pointer, KEPT(15)
    ldr scratch, KEPT(17)
    ldr base, KEPT(18)
.endm

/* A child must not touch its parent's ticket. Each of these gates serves one place in the program
 * for good, because a child may read that place at any later time. */
.macro clone_gate index
    park_slot
    give_registers_back
    svc 0
    cbnz x0, .Lreturned
    stp x16, x17, [sp, -HOST_FRAME_BYTES]!
    ldr x17, THREAD(THREAD_CLONE_SITES + 8 * \index)
    sub x17, x17, 4
    ldr x16, THREAD(THREAD_CHILD_ENTRY)
    br x16
.endm

.Lgates:
LABEL(gate_template)
LABEL(gate_clone)
    clone_gate 0
LABEL(gate_second_clone)
    clone_gate 1
    clone_gate 2

LABEL(gate_system_call)
    park_slot
LABEL(gate_parked)
    give_registers_back
LABEL(gate_calling)
    svc 0
LABEL(gate_returned)
.Lreturned:
    adr scratch, THREAD(THREAD_TICKET)
1:  ldaxr base, [scratch]
    stxr w15, xzr, [scratch]
LABEL(gate_exchanged) /* unless the store failed */
    cbnz w15, 1b
LABEL(gate_reclaimed)
    cbz base, 2f
    ldr scratch, [base, SLOT_AFTER_GATE]
    br scratch

/* Another thread has the slot. The record has a copy of the registers, and a small stack. */
LABEL(gate_robbed)
2:  str x0, [scratch, ANNEX_REGISTERS]
    mov x0, 0 /* SIG_BLOCK */
    adr x1, .Lall_signals
    add x2, scratch, ANNEX_MASK
    mov x3, 8
    mov x8, SYS_rt_sigprocmask
    svc 0
    add sp, scratch, THREAD_BYTES
    mov x0, scratch
    ldr x1, [scratch, ANNEX_GO_ON_ALONE]
    br x1
.Lall_signals:
    .long -1, -1
LABEL(gate_template_end)

    .text
    .balign 4

/* Fills in the body of a signal frame's record of the floating-point state. */
LABEL(save_floating_point)
    mrs x1, fpsr
    mrs x2, fpcr
    stp w1, w2, [x0], 8
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    str q\number, [x0], 16
    .endr
    .irp number, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    str q\number, [x0], 16
    .endr
    ret

    .section .note.GNU-stack, "", @progbits
