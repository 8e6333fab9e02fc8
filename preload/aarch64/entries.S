/* The two ways into the agent from the program: a signal, and a hooked system call. */
#include <sys/syscall.h>

#include "preload/aarch64/entries.h"
#include "preload/hook_stacks.h"
#include "preload/intercept.h"

#define LABEL(name) .globl name; .hidden name; name:
#define SIG_BLOCK 0
#define SIG_SETMASK 2

.macro address register, symbol
    adrp \register, \symbol
    add \register, \register, :lo12:\symbol
.endm

.macro change_mask how
    mov x0, #\how
    mov x3, #8
    mov x8, #SYS_rt_sigprocmask
    svc #0
.endm

    .text
    .balign 4

/* The kernel calls this in place of every handler. It ends by jumping to the handler, with the
 * stack, arguments and signal mask that the kernel would have given it. frames.c deals with a
 * second signal that arrives before all are blocked, or after they are let in again. */
LABEL(signal_entry)
    .cfi_startproc
    mov x9, #0 /* such a second signal notes itself here */
LABEL(signal_started)
    add x16, sp, #FRAME_CONTEXT
    cmp x2, x16
    b.eq signal_checked
    b handlers_call_chained /* somebody who learnt our address calls us as the old handler */
LABEL(signal_checked)
    mov w10, w0
    sub sp, sp, #32
    .cfi_def_cfa_offset 32
    address x1, .Lall_signals
    mov x2, sp
    change_mask SIG_BLOCK
LABEL(signal_blocked)
    str x10, [sp, #8]
    stp x29, x30, [sp, #16] /* these move with the frame */
    .cfi_offset x29, -16
    .cfi_offset x30, -8
    mov w0, w10
    add x1, sp, #32 + FRAME_CONTEXT
    mov x3, x9
    bl signal_dispatch
    cbnz x0, 1f
    ldp x29, x30, [sp, #16]
    add sp, sp, #32
    .cfi_def_cfa_offset 0
    .cfi_restore x29
    .cfi_restore x30
    ret
1:  mov x16, x0 /* a guarded function takes a branch through x16 for a call */
    ldr x10, [sp, #8]
    sub x2, x1, #FRAME_CONTEXT /* the frame may have moved */
    ldp x29, x30, [x2, #-16]
    mov x1, sp
    mov sp, x2
    mov x2, #0
    change_mask SIG_SETMASK
LABEL(signal_unblocked)
    mov w0, w10
    mov x1, sp
    add x2, sp, #FRAME_CONTEXT
    br x16
LABEL(signal_entry_end)
    .cfi_endproc

/* Unwinders know a signal frame by these two instructions, when they have no table for them. */
    nop
LABEL(signal_return)
    mov x8, #SYS_rt_sigreturn
    svc #0

LABEL(signal_return_hooked)
    sub sp, sp, #HOST_FRAME_BYTES
    mov x16, #-2 /* HOOK_SIGNAL_RETURNS */
    b .Lintercept
LABEL(signal_return_resumed)
    add sp, sp, #HOST_FRAME_BYTES
    b signal_return

/* Each hooked svc is a branch to a copy of this, which lies near enough to branch back. It is
 * entered with x16 and x17 free, at one of three places. */
    .balign 8
LABEL(thunk_template)
    stp x16, x17, [sp, #-HOST_FRAME_BYTES]!
    adr x17, .Lpass
    ldr x16, .Lfrom_thunk
    br x16
LABEL(thunk_pass)
.Lpass:
    ldp x16, x17, [sp], #HOST_FRAME_BYTES
LABEL(thunk_call)
    svc #0
LABEL(thunk_leave)
.Lleave:
    udf #0 /* becomes a branch to the instruction after the site */
LABEL(thunk_made)
    ldp x16, x17, [sp], #HOST_FRAME_BYTES
    b .Lleave
LABEL(thunk_clone)
    ldp x16, x17, [sp], #HOST_FRAME_BYTES
    svc #0
    cbnz x0, .Lleave
    stp x16, x17, [sp, #-HOST_FRAME_BYTES]!
    ldr x17, .Lsite
    ldr x16, .Lchild_entry
    br x16
LABEL(thunk_addresses)
.Lsite:
    .quad 0
.Lfrom_thunk:
    .quad 0
.Lchild_entry:
    .quad 0

/* As from the kernel, only x0 may come back changed, and the flags may not. To an unwinder the site
 * is the caller, whose x30 is still in its register. */
LABEL(hook_from_thunk)
    .cfi_startproc
    .cfi_return_column x17
    .cfi_def_cfa_offset HOST_FRAME_BYTES
    .cfi_undefined x17
    and w16, w8, #-CALL_NUMBERS
    cbnz w16, 1f
    address x16, hooked_calls
    ldrb w16, [x16, w8, uxtw]
    cbnz w16, 2f
1:  br x17
2:  ldr x17, [x17, #.Lsite - .Lpass]
    .cfi_same_value x17
LABEL(hook_entry)
    sxtw x16, w8
    b .Lintercept
LABEL(hook_child_entry)
    mov x16, #-1 /* HOOK_TASK_STARTS */

.Lintercept:
    stp x0, x1, [sp, #HOOK_X0]
    stp x2, x3, [sp, #HOOK_X0 + 16]
    stp x8, x17, [sp, #HOOK_X8]
    .cfi_offset x17, HOOK_SITE - HOST_FRAME_BYTES
    str x16, [sp, #HOOK_NUMBER]
    address x1, .Lall_signals
    add x2, sp, #HOOK_MASK
    change_mask SIG_BLOCK

/* Takes a free stack, with its bit in x3; or else stays on the program's, with 0 there. */
    mov x0, sp
    address x8, hook_stacks_free
1:  ldaxr x3, [x8]
    cbz x3, 2f
    sub x1, x3, #1
    and x1, x1, x3
    stxr w2, x1, [x8]
    cbnz w2, 1b
    eor x3, x3, x1
    rbit x1, x3
    clz x1, x1
    add x1, x1, #1
    address x2, hook_stacks
    ldr x2, [x2]
    add x2, x2, x1, lsl #HOOK_STACK_SHIFT
    mov sp, x2
    .cfi_remember_state
    .cfi_undefined x17
2:  mrs x8, nzcv
    stp x0, x3, [sp, #-128]!
    stp x4, x5, [sp, #16]
    stp x6, x7, [sp, #32]
    stp x8, x9, [sp, #48]
    stp x10, x11, [sp, #64]
    stp x12, x13, [sp, #80]
    stp x14, x15, [sp, #96]
    stp x18, x30, [sp, #112]
    mov x1, x4
    mov x2, x5
    bl hook_dispatch
    mov x17, x0
    ldp x0, x3, [sp]
    ldp x4, x5, [sp, #16]
    ldp x6, x7, [sp, #32]
    ldp x8, x9, [sp, #48]
    ldp x10, x11, [sp, #64]
    ldp x12, x13, [sp, #80]
    ldp x14, x15, [sp, #96]
    ldp x18, x30, [sp, #112]
    msr nzcv, x8
    mov sp, x0
    .cfi_restore_state
    address x8, hook_stacks_free
3:  ldxr x1, [x8]
    orr x1, x1, x3
    stlxr w2, x1, [x8]
    cbnz w2, 3b

    add x1, sp, #HOOK_MASK
    mov x2, #0
    change_mask SIG_SETMASK
    ldp x0, x1, [sp, #HOOK_X0]
    ldp x2, x3, [sp, #HOOK_X0 + 16]
    ldr x8, [sp, #HOOK_X8]
    br x17

/* For a site that has no thunk, since no page near it is free. This loses x16, which linkers use
 * between functions and compilers take last. A return is the one branch that may land anywhere. */
LABEL(far_exit)
    ldr x16, [sp, #HOOK_NUMBER]
    ldr x17, [sp, #8]
    add sp, sp, #HOST_FRAME_BYTES
    .cfi_def_cfa_offset 0
    .cfi_register x17, x16
    ret x16
    .cfi_endproc

    .section .rodata
    .balign 8
.Lall_signals:
    .quad -1

    .section .note.GNU-stack, "", %progbits
