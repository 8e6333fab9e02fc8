/* How a stopped thread must go on so that it cannot tell that it was stopped. The kernel restarts
 * most system calls by itself. The others fail with EINTR, forget how long they have waited, or
 * return after moving only part of their data. */
#ifndef RECORD_ATTACH_INJECT_RESUME_H
#define RECORD_ATTACH_INJECT_RESUME_H

#include "record/attach/inject/machine.h"

struct stopped_thread {
    int process;
    pid_t pid, tid;
    uint64_t asleep_since; /* CLOCK_MONOTONIC */
    bool cut_short;        /* its call gave EINTR, and `registers` now ask for a restart */
    struct registers registers;
    uint64_t foreseen; /* by registers_foresee */
};

/* Reads the registers of a thread that has just stopped and at once takes back a needless EINTR. */
bool capture_thread(struct stopped_thread *thread);
/* The registers to resume with. They may lead into the stub at `stub`, if that is not 0, and rely
 * on data that this writes below the thread's red zone. */
struct registers plan_resumption(const struct stopped_thread *thread, uint64_t stub);

#endif
