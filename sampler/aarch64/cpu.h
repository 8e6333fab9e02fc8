/* The state of a thread. Registers are numbered as instructions encode them. */
#ifndef SAMPLER_AARCH64_CPU_H
#define SAMPLER_AARCH64_CPU_H

#include <stdint.h>

enum { FRAME_POINTER = 29, LINK_REGISTER = 30, STACK_POINTER = 31, REGISTERS = 32 };

/* What the C library registers for restartable sequences. */
#define SEQUENCE_SIGNATURE 0xd428bc00U

/* A thread of the program, but for its vector state. */
struct cpu {
    uint64_t registers[REGISTERS];
    uint64_t flags, pc;
};

/* The part of a slot that only this processor's code uses. */
struct machine {
    uint64_t resume;
};

#endif
