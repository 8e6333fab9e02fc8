/* Starts the agent, follows threads and forks, and takes everything back at the end. Signals must
 * be blocked for whatever changes something. */
#ifndef PRELOAD_LIFECYCLE_H
#define PRELOAD_LIFECYCLE_H

#include <stddef.h>
#include <ucontext.h>

#include "preload/attach_entry.h"
#include "protocol/records.h"
#include "sampler/burst/thread.h"

bool lifecycle_is_running(void);
bool lifecycle_holds_resources(void);

/* These need the process lock. */

/* The sender must be connected. After a refusal nothing of the agent is left running. */
enum refusal lifecycle_start(const struct program *program, const char *command,
                             size_t command_bytes);
/* `full` traces a thread at once unless it was running already. */
enum adoption { ADOPT_RUNNING, ADOPT_AFTER_EXEC, ADOPT_NEW };
void lifecycle_adopt_caller(enum adoption adoption);
/* False while another thread is in a burst; those end within a tick. The agent then lingers until
 * each thread has been released. */
bool lifecycle_stop(void);
/* Takes its timer and our signal stack from it. */
void lifecycle_release_caller_alone(void);
/* Also unmaps what it can. Returns the next thread from `*cursor` on that needs this call, or 0. */
uint32_t lifecycle_release_caller(uint32_t *cursor);

/* These take it. */

void lifecycle_task_started(void);
void lifecycle_library_mapped(void);
/* Each releases the calling thread, if the channel has closed. `thread` may be NULL. */
void lifecycle_stop_at_tick(struct thread *thread, ucontext_t *frame);
void lifecycle_stop_at_hook(uint64_t stack_pointer);
/* Does the part of a stop that had to wait for a sleeping thread, if it can. */
void lifecycle_finish_stop(void);
/* Gives back timers and memory at once, because the program has run out of them. */
void lifecycle_stop_for_limit(enum refusal refusal);
/* Nothing of ours may make a system call afterwards, so this stop cannot linger. */
void lifecycle_stop_for_sandbox(void);

#endif
