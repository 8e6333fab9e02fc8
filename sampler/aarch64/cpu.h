/* The state of a thread. Registers are numbered as instructions encode them. */
#ifndef SAMPLER_AARCH64_CPU_H
#define SAMPLER_AARCH64_CPU_H

#include <stdbool.h>
#include <stdint.h>

enum { FRAME_POINTER = 29, LINK_REGISTER = 30, STACK_POINTER = 31, REGISTERS = 32 };

/* Translated code borrows the three registers that compilers use least. The base holds the slot's
 * address. */
enum { LOG_POINTER = 15, SCRATCH = 17, BASE = 18 };
enum { BORROWED = 1 << LOG_POINTER | 1 << SCRATCH | 1 << BASE };

/* The parts of PSTATE. */
#define FLAGS_ARITHMETIC 0xf0000000U
enum {
    FLAGS_EXECUTION_MODE = 0x1f,
    FLAGS_BRANCH_TYPE = 3 << 10,
    FLAG_SSBS = 1 << 12,
    FLAG_DIT = 1 << 24,
    FLAG_TCO = 1 << 25,
};

/* Linux gives a program longer SVE vectors only on request. There are 32 of them, and 17
 * predicates that are an eighth as long. */
enum { LONGEST_VECTOR_BYTES = 64, SVE_STATE_EIGHTHS = 32 * 8 + 17 };

/* What the C library registers for restartable sequences. */
#define SEQUENCE_SIGNATURE 0xd428bc00U

/* A thread of the program, but for its vector state. */
struct cpu {
    uint64_t registers[REGISTERS];
    uint64_t flags, pc;
};

/* The part of a slot that only this processor's code uses. */
struct machine {
    uint64_t resume, run, let_signals_in, after_gate; /* addresses of code */
    /* Touching SVE makes a thread pay for its state, so that is saved only once it has been met. */
    uint32_t may_use_sve;
    uint32_t vector_bytes; /* the length of those saved, or 0 */
    /* What the log pointer is relative to. Counting stores nothing, so its pointer runs up to zero
     * at the limit, and one instruction tests that. */
    uint64_t log_origin;
    uint64_t spill; /* a register that translated code has borrowed for a moment */
    uint64_t saved_log;
    uint64_t string_bytes, string_counter; /* as a copy began, and the register that counts them */
    bool was_interrupted;                  /* since an exclusive store last ran without its load */
    _Alignas(16) uint8_t vectors[LONGEST_VECTOR_BYTES * SVE_STATE_EIGHTHS / 8];
};

#endif
