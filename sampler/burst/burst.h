/* One burst: a probe that times the program, and then a stretch of logged accesses. */
#ifndef SAMPLER_BURST_BURST_H
#define SAMPLER_BURST_BURST_H

#include "sampler/burst/cache.h"
#include "sampler/burst/governor.h"
#include "sampler/burst/levels.h"
#include "sampler/burst/probe.h"
#include "sampler/burst/usage.h"

struct slot;
struct thread;

struct burst {
    bool active;
    enum mode mode;
    struct plan plan;
    struct probe probe;
    struct fault_watch faults;
    struct gap gap;
    struct costs costs;
    struct burst_begin_record begin;

    uint64_t began_cpu_ns;
    uint64_t last_entered; /* ticks */
    uint64_t stretch_ns;   /* in translated code since the log was last emptied */
    uint64_t last_stack_ns;
    bool after_translation;

    /* Accesses to let pass before logging. Begun where a probe got stuck, the log would favour
     * code that seldom runs. */
    uint64_t to_pass;
    uint32_t translations;
    uint64_t timed_position;
    struct pace warm; /* of the log, where it did not run code for the first time */

    uint64_t position; /* accesses logged */
    struct levels levels;
    uint32_t next_site; /* of the log's first entry, if that has no tag */
};

void burst_begin(struct slot *slot, struct thread *thread);
/* Empties the log. False when the burst is over, for the reason given. */
bool burst_drain(struct slot *slot, enum burst_ending *ending);
bool burst_is_over_budget(const struct slot *slot);
/* Where the log pointer should next bring translated code back. */
uint64_t burst_limit(const struct slot *slot);
void burst_end(struct slot *slot, enum burst_ending ending);

#endif
