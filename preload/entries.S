/* The two ways into the agent from the program: a signal, and a hooked system call. */
#include <sys/syscall.h>

#define LABEL(name) .globl name; .hidden name; name:
#define FRAME_CONTEXT 8 /* where the kernel puts things, from the stack pointer at delivery */
#define FRAME_INFO 312

    .text

/* The kernel calls this in place of every handler. It ends by jumping to the handler, with the
 * stack, arguments and signal mask that the kernel would have given it. signals.c deals with a
 * second signal that arrives before all are blocked, or after they are let in again. */
LABEL(signal_entry)
    .cfi_startproc
    xor %r9d, %r9d /* such a second signal notes itself here */
LABEL(signal_started)
    lea FRAME_CONTEXT(%rsp), %rax
    cmp %rax, %rdx
    jne handlers_call_chained /* somebody who learnt our address calls us as the old handler */
LABEL(signal_checked)
    mov %edi, %r8d
    xor %edi, %edi /* SIG_BLOCK */
    lea .Lall_signals(%rip), %rsi
    lea -8(%rsp), %rdx
    mov $8, %r10d
    mov $SYS_rt_sigprocmask, %eax
    syscall
LABEL(signal_blocked)
    mov %r8d, %edi
    lea FRAME_CONTEXT(%rsp), %rsi
    mov %r9, %rcx
    sub $24, %rsp
    .cfi_adjust_cfa_offset 24
    mov %r8, (%rsp)
    call signal_dispatch
    mov (%rsp), %r8
    add $24, %rsp
    .cfi_adjust_cfa_offset -24
    test %rax, %rax
    jnz 1f
    ret
1:  mov %rax, %r9
    mov $2, %edi /* SIG_SETMASK */
    lea -8(%rsp), %rsi
    xor %edx, %edx
    mov $8, %r10d
    mov $SYS_rt_sigprocmask, %eax
    syscall
LABEL(signal_unblocked)
    mov %r8d, %edi
    lea FRAME_INFO(%rsp), %rsi
    lea FRAME_CONTEXT(%rsp), %rdx
    xor %eax, %eax
    jmp *%r9
LABEL(signal_entry_end)
    .cfi_endproc

/* Unwinders know a signal frame by these two instructions, when they have no table for them. */
    nop
LABEL(signal_return)
    .byte 0x48, 0xc7, 0xc0, SYS_rt_sigreturn, 0, 0, 0
    syscall

/* A hook jumps here just before the C library's syscall instruction, whose address is in rcx. As
 * from the kernel, only rax, rcx, r11 and the flags may come back changed. */
LABEL(hook_entry)
    .cfi_startproc
    .cfi_def_cfa %rsp, 0
    .cfi_register %rip, %rcx
    lea -128(%rsp), %rsp
    .cfi_adjust_cfa_offset 128
    push %rcx
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %rip, 0
    push %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %rbp, 0
    mov %rsp, %rbp
    .cfi_def_cfa_register %rbp
    push %r9 /* these make a struct system_call */
    push %r8
    push %r10
    push %rdx
    push %rsi
    push %rdi
    push %rax
    mov %rsp, %rdi
    and $-16, %rsp
    call intercept_hooked_call
    movzbl %al, %eax
    add %rax, %rax
    add %rax, 8(%rbp) /* if the call has been made, skip the instruction */
    lea -56(%rbp), %rsp
    pop %rax
    pop %rdi
    pop %rsi
    pop %rdx
    pop %r10
    pop %r8
    pop %r9
    pop %rbp
    .cfi_def_cfa %rsp, 136
    .cfi_restore %rbp
    pop %rcx
    .cfi_def_cfa_offset 128
    .cfi_register %rip, %rcx
    lea 128(%rsp), %rsp
    .cfi_def_cfa_offset 0
    jmp *%rcx
    .cfi_endproc

    .section .rodata
.Lall_signals:
    .quad -1

    .section .note.GNU-stack, "", @progbits
