/* A thread's state as a signal frame holds it, and the modes in which the engine cannot run. */
#ifndef SAMPLER_BURST_AARCH64_MODES_H
#define SAMPLER_BURST_AARCH64_MODES_H

#include <stdbool.h>
#include <ucontext.h>

#include "sampler/aarch64/cpu.h"

/* A list of these follows the general registers. Older kernels' headers lack most of them. */
struct context_record {
    uint32_t magic, bytes;
};

enum {
    FRAME_FLOATING_POINT = 0x46508001,
    FRAME_SVE = 0x53564501,
    FRAME_MATRIX = 0x54366345,
    FRAME_GUARDED_STACK = 0x47435300,
    FRAME_EXTRA = 0x45585401,
};

/* The head of SVE's record and of the matrix's. Registers follow if they are in use. */
struct vector_record {
    struct context_record head;
    uint16_t vector_bytes, is_streaming, unused[2];
};

/* Whether the engine could run in the state that a signal frame holds. */
bool modes_allow_tracing(const ucontext_t *context);
bool context_uses_sve(const ucontext_t *context);
/* All but the flags. */
void context_write(ucontext_t *context, const struct cpu *cpu);
/* The PSTATE to go on with. Translated code may have changed more of it than `flags` knows. */
uint64_t modes_present_state(uint64_t flags);

#endif
