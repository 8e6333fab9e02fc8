/* What the engine needs from the agent that hosts it. */
#ifndef SAMPLER_BURST_HOST_H
#define SAMPLER_BURST_HOST_H

#include <stdbool.h>
#include <stdint.h>

struct system_call {
    long number;
    long arguments[6];
};

/* The program's own bytes for the instruction at `code`, which the host may have patched. */
const uint8_t *host_unhooked_bytes(const uint8_t *code);

/* Shows the host a system call that is about to be made. */
void host_notice(const struct system_call *call);
/* Whether the host must see a system call. If so the engine lets the host make it. */
bool host_intercepts(const struct system_call *call);
long host_system_call(const struct system_call *call);
/* Whether profiling must stop before a system call, and stopping for that reason. */
bool host_must_stop_before(const struct system_call *call);
void host_stop_for_sandbox(void);

/* A burst is about to begin; false forbids it. */
bool host_allows_burst(void);

#endif
