/* The labels of entries.S, and the functions that it calls. */
#ifndef PRELOAD_ENTRIES_H
#define PRELOAD_ENTRIES_H

#include <signal.h>
#include <ucontext.h>

#include "sampler/burst/host.h"

#pragma GCC visibility push(hidden)
extern const uint8_t signal_entry[], signal_started[], signal_checked[], signal_blocked[],
    signal_unblocked[], signal_entry_end[], signal_return[], hook_entry[];
#pragma GCC visibility pop

/* `mask` is the handler's signal mask, and `nested` the signals that were put off since delivery.
 * Returns where to jump, or 0 to return from the signal. */
uint64_t signal_dispatch(int signal, ucontext_t *context, uint64_t *mask, uint64_t nested);
void handlers_call_chained(int signal, siginfo_t *info, void *context);
/* True if it has made the call, and put the result in place of the number. */
bool intercept_hooked_call(struct system_call *call);

#endif
