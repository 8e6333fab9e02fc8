/* The agent: the part of mrcprof that runs inside a target. Everything here is async-signal-safe
 * and leaves errno alone. */
#ifndef PRELOAD_AGENT_H
#define PRELOAD_AGENT_H

#include <stdbool.h>
#include <stddef.h>

#include "protocol/records.h"

/* Starts a preloaded agent, if that has not been done and can be. A library's constructor may start
 * threads before the shim's has run, but allocates first. False while it is too early. */
bool agent_start_early(void);

/* Whether this process is being profiled now. Cheap enough for a hot path. */
bool agent_is_recording(void);
/* Whether the source traces the whole run, beside which a few more records cost little. */
bool agent_traces_whole_run(void);
/* The time, without running any of the program's code, whose accesses would count. */
uint64_t agent_now_ms(void);

/* Sends one record from the calling thread. It never waits, and returns false when the record had
 * to be dropped. It costs a system call or two. */
bool agent_send(enum record_type type, const void *payload, size_t bytes);
/* Pays for the hooks that so many blocks have passed through. Only while recording. */
void agent_bill_allocations(uint64_t count);

#endif
