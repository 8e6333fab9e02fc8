/* Borrows one thread of a process to make system calls and function calls there. Use it from one
 * thread of ours, and let that thread end afterwards: that releases whatever a failure left. */
#ifndef RECORD_ATTACH_INJECT_BORROW_H
#define RECORD_ATTACH_INJECT_BORROW_H

#include "record/attach/inject/resume.h"

struct borrowed {
    struct stopped_thread thread;
    uint64_t signal_mask;
    struct fragile_state fragile;
    uint64_t stub;          /* where it lies in the target, or 0 */
    uint64_t stack_pointer; /* the one that it will resume with */
    int64_t open_fd;        /* closed even if we die; negative for none */
    bool diverted;          /* its registers lead into the stub */
    bool is_new;            /* its program has yet to begin */
    bool lost;              /* it ended, or stopped answering */
};

/* Stops thread `wanted`, or with 0 the one that it disturbs least. Returns 0 or an errno; EAGAIN
 * means that another try may succeed. */
int borrow_thread(int process, pid_t pid, pid_t wanted, struct borrowed *borrowed);
/* The same, for a process that we hold at the end of its exec. */
int borrow_after_exec(int process, pid_t pid, struct borrowed *borrowed);
/* Prepares for the calls below, and is the first to change the target. ENOSPC: no room for the
 * stub. EAGAIN: another moment may be better. */
int borrow_divert(struct borrowed *borrowed);
void borrow_release(struct borrowed *borrowed);

/* These return what the kernel does, or -ESRCH if the thread is lost. */
int64_t borrow_syscall(struct borrowed *borrowed, long number, const uint64_t arguments[6]);
/* Makes `open_fd` a new memfd. */
int64_t borrow_memfd(struct borrowed *borrowed);
/* The same, with a Unix datagram socket. */
int64_t borrow_socket(struct borrowed *borrowed);
void borrow_close(struct borrowed *borrowed);
/* `stack_top` is 64-aligned, with CALL_AREA_BYTES above it. */
int64_t borrow_call(struct borrowed *borrowed, uint64_t function, uint64_t argument,
                    uint64_t stack_top);

#endif
