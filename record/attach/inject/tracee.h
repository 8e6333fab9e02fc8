/* One thread under ptrace. No stop is ever reaped, so that if the profiler dies, the kernel still
 * delivers a signal that the thread was about to take. */
#ifndef RECORD_ATTACH_INJECT_TRACEE_H
#define RECORD_ATTACH_INJECT_TRACEE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "protocol/addresses.h"

uint64_t monotonic_ns(void);

/* Makes every wait of the calling thread for a stop fail from then on. */
void tracee_give_up_at(uint64_t deadline_ns);

/* These return false with errno set: ESRCH if the thread is gone, ETIMEDOUT if it does not stop. */
bool tracee_seize(pid_t tid);
/* Stops a running thread, at the point where the kernel decides how to resume a system call. */
bool tracee_interrupt(pid_t tid);
/* Makes a stopped thread stop again as soon as it goes on, and a call that it enters return. */
bool tracee_ask_to_stop(pid_t tid);
/* Brings a stopped thread to that same point without running any of its code. */
bool tracee_settle(pid_t tid);
/* Runs it to its next entry to a system call, or exit from one. */
bool tracee_run_to_syscall_stop(pid_t tid);
/* The same for a thread that is at such a call, but a signal that comes first ends this too. */
bool tracee_step_to_syscall_stop(pid_t tid, bool *reached);
/* Waits for such a stop, of a thread that exec has given the id of its process. */
bool tracee_await_stop(pid_t pid);
bool tracee_run_through_syscall(pid_t tid);
/* Runs a stopped thread until the word at `address` is no longer `value`. */
bool tracee_run_while(pid_t tid, uint64_t address, uint64_t value);
bool tracee_detach(pid_t tid);

bool tracee_get_mask(pid_t tid, uint64_t *mask);
bool tracee_set_mask(pid_t tid, uint64_t mask);
bool tracee_read(pid_t tid, uint64_t address, void *data, size_t bytes);
bool tracee_write(pid_t tid, uint64_t address, const void *data, size_t bytes);
/* Writes whole words, even to memory that is not writable. */
bool tracee_patch(pid_t tid, uint64_t address, const void *data, size_t bytes);
/* ptrace() with plain numbers for arguments. */
long tracee_request(int request, pid_t tid, uint64_t address, uint64_t data);

#endif
