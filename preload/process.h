/* What the agent knows about the process that it is in. A forked child finds all of it zeroed. */
#ifndef PRELOAD_PROCESS_H
#define PRELOAD_PROCESS_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct process {
    _Atomic uint32_t pid; /* 0 until the agent has started in this process */
    _Atomic bool locked;
};

extern struct process *process;

bool process_prepare(void);
/* Whether the caller is a child of vfork, which shares our memory but not our signal handlers. */
bool process_is_borrowed(void);

/* Guards the agent's stage, timers, handlers and hooks. Signals must be blocked. */
bool process_try_lock(void);
void process_lock(void);
void process_unlock(void);

#endif
