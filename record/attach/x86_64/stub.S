/* Code that the profiler copies into a target; here it is only data. See stub.h. */
#include "record/attach/inject/stub_data.h"

#define X87_TO_AVX512 0xe7
#define FRAME_RIP 120
#define FRAME_BYTES 128

    STUB_DATA
default_mxcsr:
    .long 0x1f80

/* Up to the end of stub_restore, the flags and the stack pointer are the thread's own, and nothing
 * is written to its stack. r12 is a descriptor that we opened, or negative. */
LABEL(stub_open)
    syscall
    mov %rax, %r12
    jmp stub_restore

LABEL(stub_syscall)
    syscall
    jmp stub_restore

/* Calls r13 with the argument rdi, on the stack whose top is rbx. */
LABEL(stub_call)
    mov %rsp, %rbp
    mov %rbx, %rsp
    pushfq
    cld
    mov $X87_TO_AVX512, %eax
    xor %edx, %edx
    xsave64 CALL_VECTOR_STATE(%rbx)
    ldmxcsr default_mxcsr(%rip)
    push %rdx
    call *%r13
    pop %rdx
    mov %rax, %r13
    mov $X87_TO_AVX512, %eax
    xor %edx, %edx
    xrstor64 CALL_VECTOR_STATE(%rbx)
    popfq
    mov %rbp, %rsp
    mov %r13, CALL_RESULT(%rbx)
LABEL(stub_called)
    mov $SYS_rt_sigtimedwait, %eax
    lea no_signals(%rip), %rdi
    mov $0, %esi
    lea linger_time(%rip), %rdx
    mov $8, %r10d
    syscall
    nop

/* rt_sigreturn would be shorter, but it makes an interrupted sleep fail with EINTR. */
LABEL(stub_restore)
    mov $SYS_close, %eax
    mov %r12, %rdi
    syscall
    mov $SYS_rt_sigprocmask, %eax
    mov $SIG_SETMASK, %edi
    lea stub_marks(%rip), %rsi
    mov $0, %edx
    mov $8, %r10d
    syscall
    lea stub_frame(%rip), %rax
    .set offset, 8
    .irp register, rcx, rdx, rbx, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
    mov offset(%rax), %\register
    .set offset, offset + 8
    .endr
    mov (%rax), %rax
    jmp *stub_frame + FRAME_RIP(%rip)

/* In the rest, rsp points to a finish_frame, whose `state` is the flags. */
LABEL(stub_finish_transfer)
    syscall
    test %rax, %rax
    jns 1f
    xor %eax, %eax
1:  add FINISH_VALUE(%rsp), %rax
    jmp finished

LABEL(stub_finish_wait)
    syscall
    test %rax, %rax
    cmovz FINISH_VALUE(%rsp), %rax
    jle finished
    mov FINISH_NUMBER(%rsp), %rax
    subq $2, FINISH_PC(%rsp)
    jmp finished

LABEL(stub_finish_call)
    syscall
finished:
    pop %rdi
    pop %rsi
    pop %rdx
    pop %r10
    pop %r8
    add $16, %rsp
    pop %rcx
    popfq
    pop %rsp
    jmp *%rcx

    .balign 8
LABEL(stub_frame)
    .skip FRAME_BYTES
LABEL(stub_marks)
    .skip STUB_MARKS_BYTES
LABEL(stub_end)

    .section .note.GNU-stack, "", %progbits
