/* Code that the profiler copies into a target; here it is only data. See stub.h. */
#include "record/attach/aarch64/frame.h"
#include "record/attach/inject/stub_data.h"

    .arch armv8-a+sve
    STUB_DATA
    .balign 4

/* Up to the end of stub_restore, the stack pointer is the thread's own, and nothing is written to
 * its stack. x9 is a descriptor that we opened, or negative. */
LABEL(stub_open)
    svc #0
    mov x9, x0
    b .Lrestore

LABEL(stub_syscall)
    svc #0
    b .Lrestore

/* Calls x1 with the argument x0, on the stack whose top is x2. The agent uses no vectors. */
LABEL(stub_call)
    mov x3, sp
    stp x3, x9, [x2, #-16]!
    mov sp, x2
    blr x1
    ldp x3, x9, [sp], #16
    mov x2, sp
    mov sp, x3
    add x2, x2, #CALL_RESULT
    stlr x0, [x2]
LABEL(stub_called)
    mov x8, #SYS_rt_sigtimedwait
    adr x0, no_signals
    mov x1, #0
    adr x2, linger_time
    mov x3, #8
    svc #0
    nop

LABEL(stub_restore)
.Lrestore:
    mov x8, #SYS_close
    mov x0, x9
    svc #0
    mov x8, #SYS_rt_sigprocmask
    mov x0, #SIG_SETMASK
    adr x1, .Lmarks
    mov x2, #0
    mov x3, #8
    svc #0
    ldr x0, .Lframe + HOME_VECTORS
    cbz x0, 1f
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, \
        23, 24, 25, 26, 27, 28, 29, 30, 31
    ldr z\number, [x0, #\number, mul vl]
    .endr
    incb x0, all, mul #16
    incb x0, all, mul #16
    ldr p0, [x0, #16, mul vl]
    wrffr p0.b
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    ldr p\number, [x0, #\number, mul vl]
    .endr
1:  ldr x0, .Lframe + HOME_FLAGS
    msr nzcv, x0
    adr x30, .Lframe + HOME_REGISTERS
    ldp x0, x1, [x30]
    ldp x2, x3, [x30, #16]
    ldp x4, x5, [x30, #32]
    ldp x6, x7, [x30, #48]
    ldp x8, x9, [x30, #64]
    ldp x10, x11, [x30, #80]
    ldp x12, x13, [x30, #96]
    ldp x14, x15, [x30, #112]
    ldp x16, x17, [x30, #128]
    ldp x18, x30, [x30, #144]
    b .Lframe

/* In the rest, sp points to a finish_frame. The flags stay as they are. */
LABEL(stub_finish_transfer)
    svc #0
    bic x0, x0, x0, asr #63
    ldr x1, [sp, #FINISH_VALUE]
    add x0, x0, x1
    b .Lfinished

LABEL(stub_finish_wait)
    svc #0
    tbnz x0, #63, .Lfinished
    mov x1, x0
    ldr x0, [sp, #FINISH_VALUE]
    cbz x1, .Lfinished
    ldr x1, [sp, #FINISH_PC]
    sub x1, x1, #4
    str x1, [sp, #FINISH_PC]
    ldr x0, [sp]
    b .Lfinished

/* `state` tells whether x17 is the dead register to return through, or x16; `kept` is the other.
 * x8 passes through the lower part of the red zone, since it has to carry the stack pointer. */
.macro return_through dead, other
    ldr \dead, [sp, #FINISH_PC]
    ldr \other, [sp, #FINISH_KEPT]
    mov sp, x8
    ldr x8, [sp], #128
    ret \dead
.endm

LABEL(stub_finish_call)
    svc #0
.Lfinished:
    ldr x8, [sp, #FINISH_STACK_POINTER]
    ldr x1, [sp, #FINISH_NUMBER]
    str x1, [x8, #-128]!
    ldp x1, x2, [sp, #8]
    ldp x3, x4, [sp, #24]
    ldr x16, [sp, #FINISH_STATE]
    cbnz x16, 1f
    return_through x16, x17
1:  return_through x17, x16

    .balign 8
LABEL(stub_frame)
.Lframe:
    .skip HOME_BYTES
LABEL(stub_marks)
.Lmarks:
    .skip STUB_MARKS_BYTES
LABEL(stub_end)

    .section .note.GNU-stack, "", %progbits
