/* Turns the context that a signal interrupted into the program's own. All signals are blocked. */
#ifndef SAMPLER_BURST_INTERRUPT_H
#define SAMPLER_BURST_INTERRUPT_H

#include <ucontext.h>

#include "sampler/burst/slot.h"

struct interruption {
    struct slot *slot;  /* that the thread now holds, with a burst in progress; or NULL */
    uint64_t exit;      /* with which that burst goes on */
    uint64_t deferred;  /* signals that the context blocks only because the engine was running */
    bool was_verifying; /* so a fault was the engine's, and the program must meet its own */
};

/* The slot whose engine was interrupted, or NULL. Such a context cannot be rebuilt, but soon can.
 */
struct slot *interrupt_busy_slot(const ucontext_t *context);

/* The engine faulted on the program's memory. This sends the thread back to the program, to meet
 * the fault itself; false if that has been tried. */
bool interrupt_abandon(struct slot *slot, ucontext_t *context);

/* For a context that is not busy. A native one stays as it is. */
struct interruption interrupt_rebuild(ucontext_t *context);

void interrupt_read_context(const ucontext_t *context, struct cpu *cpu);
/* Moves the context into a slot, so that returning from the signal enters the engine. */
void interrupt_enter(struct slot *slot, ucontext_t *context, uint64_t exit);

#endif
