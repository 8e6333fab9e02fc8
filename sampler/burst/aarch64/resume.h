/* No branch reaches far without a register to hold its target, and the program may need them all.
 * So a thread goes back to native code through rt_sigreturn, with a frame that is made here. */
#ifndef SAMPLER_BURST_AARCH64_RESUME_H
#define SAMPLER_BURST_AARCH64_RESUME_H

#include <ucontext.h>

#include "sampler/burst/slot.h"

/* What the kernel puts on the stack for a handler. */
struct signal_frame {
    siginfo_t info;
    ucontext_t context;
};

/* It follows a thread's record, and so outlasts the thread's hold on a slot. */
struct annex {
    struct cpu cpu; /* as it entered a gate */
    uint64_t mask;
    void (*go_on_alone)(struct thread *thread);
    struct signal_frame frame;
};

static inline struct annex *annex_of(struct thread *thread)
{
    return (struct annex *)(thread + 1);
}

/* Signals must be blocked. Unless `slot` is NULL, it is parked when its stack is no longer used. */
_Noreturn void resume_frame(struct signal_frame *frame, struct slot *slot);

/* switch.S calls these two. The first is for a thread that lost its slot in a system call. */
_Noreturn void resume_without_slot(struct thread *thread);
/* Unblocking by a system call of its own would clear the SVE state just before a handler saw it. */
_Noreturn void resume_with_deferred_signals(struct slot *slot);

#endif
