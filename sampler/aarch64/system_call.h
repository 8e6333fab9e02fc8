/* The instructions that enter the kernel. */
#ifndef SAMPLER_AARCH64_SYSTEM_CALL_H
#define SAMPLER_AARCH64_SYSTEM_CALL_H

#include <sys/syscall.h>

static inline long system_call(long number, long a, long b, long c, long d, long e, long f)
{
    register long x8 __asm__("x8") = number;
    register long x0 __asm__("x0") = a;
    register long x1 __asm__("x1") = b;
    register long x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d;
    register long x4 __asm__("x4") = e;
    register long x5 __asm__("x5") = f;
    __asm__ volatile("svc #0"
                     : "+r"(x0)
                     : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5)
                     : "memory");
    return x0;
}

/* Runs a function in a new task, which then exits. */
static inline void call_in_clone(long flags, void *stack_top, void (*function)(void *),
                                 void *argument)
{
    register long x8 __asm__("x8") = SYS_clone;
    register long x0 __asm__("x0") = flags;
    register void *x1 __asm__("x1") = stack_top;
    __asm__ volatile(
        "svc #0\n"
        "cbnz x0, 1f\n"
        "mov x0, %[argument]\n"
        "blr %[function]\n"
        "mov x8, %[exit]\n"
        "mov x0, #0\n"
        "svc #0\n"
        "1:"
        : "+&r"(x0)
        : "r"(x8), "r"(x1), [argument] "r"(argument), [function] "r"(function), [exit] "i"(SYS_exit)
        : "memory");
}

#endif
