/* Which thread to borrow: the one that a stop disturbs least. */
#ifndef RECORD_ATTACH_INJECT_THREAD_CHOICE_H
#define RECORD_ATTACH_INJECT_THREAD_CHOICE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* Returns 0 if no thread can be stopped just now. */
pid_t choose_thread(int process);
bool may_stop_unnoticed(int process, pid_t tid);
/* When a blocked thread went to sleep, on CLOCK_MONOTONIC: never earlier than the truth, and the
 * present if the kernel does not tell. */
uint64_t asleep_since(int process, pid_t tid);

#endif
