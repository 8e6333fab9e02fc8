/* What the engine keeps for each thread, and the timer that interrupts it. */
#ifndef SAMPLER_BURST_THREAD_H
#define SAMPLER_BURST_THREAD_H

#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <time.h>

#include "sampler/burst/layout.h"
#include "sampler/burst/switch.h"

/* glibc, musl and Go each keep this signal for themselves, so programs neither block it nor wait
 * for it. Their own uses of it are passed on to their handlers. */
enum { TICK_SIGNAL = 33 };

/* As much of a siginfo_t as the kernel keeps. */
struct signal_details {
    uint64_t words[6];
};

struct thread {
    /* Its last slot, while it is not running in that. */
    _Alignas(THREAD_SHARED_BYTES) struct slot *_Atomic ticket;
    uint64_t next, borrowed; /* the pc and a register, for a gate to restore */
    _Atomic uint64_t in_gate;
    uint64_t child_entry; /* a gate's child goes there, and then on to the gate's site */
    uint64_t clone_sites[CLONE_GATES];

    uint32_t index;
    _Atomic uint32_t tid;  /* 0: the record is free */
    _Atomic int32_t timer; /* its id plus one, or 0 */
    _Atomic bool in_slot;
    struct signal_stack *signal_stack; /* the host's; it passes to the record's next thread */

    /* The governor's accounts. */
    uint64_t user_ns, cpu_ns; /* its clocks when its last burst began */
    int64_t traced_ns;        /* how much of the user time since then was not native */
    uint64_t added_ns;        /* and what that cost */
    _Atomic uint64_t last_burst_ns;
    uint32_t last_group;

    /* A real-time signal that had to wait, kept here so that it keeps its place in the queue. */
    int held_signal;
    struct signal_details held;
};

_Static_assert(sizeof(struct thread) == THREAD_SHARED_BYTES &&
                   offsetof(struct thread, ticket) == THREAD_TICKET &&
                   offsetof(struct thread, next) == THREAD_NEXT &&
                   offsetof(struct thread, borrowed) == THREAD_BORROWED &&
                   offsetof(struct thread, in_gate) == THREAD_IN_GATE &&
                   offsetof(struct thread, child_entry) == THREAD_CHILD_ENTRY &&
                   offsetof(struct thread, clone_sites) == THREAD_CLONE_SITES,
               "layout.h describes a thread");

/* In a new process, whose threads and timers are gone. */
void threads_forget(void);
unsigned threads_used(void);
struct thread *thread_at(unsigned index);

/* The record of a thread of this process, which is made if need be; NULL past a limit. These two
 * need the host's lock. */
struct thread *thread_claim(uint32_t tid);
/* A new thread may have the id of one that has gone, and its clocks start from zero. False if the
 * program's limit on timers leaves no room. */
bool thread_start_timer(struct thread *thread, bool is_new);
struct thread *thread_find(uint32_t tid);
bool thread_is_alive(const struct thread *thread);
void thread_delete_timer(struct thread *thread);
unsigned threads_with_timers(void);
/* The next tick comes after this much user time. */
void thread_set_timer(struct thread *thread, uint64_t delay_ns);
/* Sends the calling thread a tick now. */
void thread_kick(struct thread *thread);
/* Drops the calling thread's, if one is due. Signals must be blocked. */
void thread_discard_tick(void);
/* Whether a signal is a tick, and if so of which thread; NULL if that has no record any more. */
bool is_tick(const siginfo_t *info);
struct thread *thread_of_tick(const siginfo_t *info);
bool is_kick(const siginfo_t *info);

/* The clock of a thread's user time. Time in the kernel holds no accesses, and a timer on this
 * clock never fires inside a system call. */
clockid_t user_clock(uint32_t tid);

static inline uint64_t thread_gate(const struct thread *thread, const uint8_t *label)
{
    return (uintptr_t)thread - THREAD_RECORD + label_distance(gate_template, label);
}

/* The thread whose gates hold an address, or NULL. */
struct thread *thread_of_gate(uint64_t address);

#endif
