/* What a processor's folder gives the portable agent, and what its assembly code calls there. It
 * also defines the functions of host.h that concern patches. */
#ifndef PRELOAD_MACHINE_H
#define PRELOAD_MACHINE_H

#include <signal.h>
#include <ucontext.h>

#include "protocol/records.h"
#include "sampler/burst/host.h"
#include "sampler/system.h"

enum refusal machine_prepare(void);

/* Signals. */

#pragma GCC visibility push(hidden)
/* The kernel calls the first in place of every handler. The others return from a signal, the last
 * by way of HOOK_SIGNAL_RETURNS. */
extern const uint8_t signal_entry[], signal_return[], signal_return_hooked[];
#pragma GCC visibility pop

struct delivery {
    uint64_t handler; /* where to jump, or 0 to return from the signal */
    ucontext_t *frame;
};

/* `mask` is the handler's signal mask, and `nested` the signals that were put off since delivery.
 */
struct delivery signal_dispatch(int signal, ucontext_t *context, uint64_t *mask, uint64_t nested);

uint64_t frame_pc(const ucontext_t *frame);
void frame_set_pc(ucontext_t *frame, uint64_t pc);
uint64_t frame_stack_pointer(const ucontext_t *frame);
siginfo_t *frame_info(ucontext_t *frame);
bool frame_allows_tracing(const ucontext_t *frame);
/* If the frame interrupted signal_entry before that could deal with an earlier one, adds `signals`
 * to its `nested` and returns true. */
bool frame_nests_in_delivery(ucontext_t *frame, uint64_t signals);
/* Copies the frame to where the kernel would put it on a stack that is in use from `top` up. NULL
 * if that would reach `bottom`. */
ucontext_t *frame_move(ucontext_t *frame, uint64_t top, uint64_t bottom);
/* The top for a frame on the stack that it interrupted. */
uint64_t frame_top_in_place(const ucontext_t *frame);
void frame_set_return(ucontext_t *frame, const uint8_t *code);
/* The state in which a handler begins. */
void frame_call(ucontext_t *frame, int signal, uint64_t handler, struct cpu *cpu);

/* Hooks. These need the process lock. */

/* Hooks the system calls in some code, as far as it can be read. */
enum refusal patches_add(const uint8_t *start, const uint8_t *end);
void patches_remove(void);
/* Where to make the clone that a hook has come from, so that its child meets HOOK_TASK_STARTS. */
uint64_t patches_clone_path(uint64_t site);
/* For a handler: where the program is, if the signal interrupted a call that a hook has moved. */
uint64_t patches_shown_pc(uint64_t pc);

/* These stand for the number of a system call. */
enum { HOOK_TASK_STARTS = -1, HOOK_SIGNAL_RETURNS = -2 };

/* Runs with signals blocked, for a call that is about to be made at `site`. Returns where to go on,
 * with `call->result` in the place of the number. */
uint64_t intercept_hooked_call(struct system_call *call, uint64_t site);
extern const uint8_t machine_call_bytes;

#endif
