/* Decides when bursts come and how long they last, so that they cost what `--overhead` allows.
 *
 * The process earns time as it runs. Short bursts come at an even pace and take part of it.
 * Translation and the aggregator are paid next, and long bursts spend the rest. While bursts are
 * all alike, fewer come and less is spent. */
#ifndef SAMPLER_BURST_GOVERNOR_H
#define SAMPLER_BURST_GOVERNOR_H

#include "sampler/burst/thread.h"
#include "sampler/records.h"

struct plan {
    struct line_hash hash;
    uint64_t accesses, duration_ns, budget_ns; /* the burst ends at the first of these */
    uint64_t reserved_ns;                      /* taken from the balance beforehand */
    uint32_t group;
    bool is_long;
};

struct costs {
    uint64_t accesses;
    uint64_t counting_ns, logging_ns; /* in translated code */
    uint64_t engine_ns;
    uint64_t translation_ns; /* a part of engine_ns */
    uint64_t entry_ns;       /* also a part: beginning the burst */
    uint64_t native_ns;      /* what the traced accesses would have taken */
};

/* Starts the accounts of a process, owing what starting the agent took. */
void governor_reset(uint64_t startup_ns);
struct plan governor_plan(struct thread *thread, uint64_t cpu_ns);
uint64_t costs_added_ns(const struct costs *costs);
/* Books a burst and sets the thread's timer for the next. */
void governor_settle(struct thread *thread, const struct plan *plan, const struct costs *costs);

#endif
