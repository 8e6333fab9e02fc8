/* Decides when bursts come and how long they last, so that they cost what `--overhead` allows.
 *
 * Threads earn time as they run, into one account for the whole recording. That pays for
 * everything: start-up, translation, the hooks, the profiler's own process and the bursts. Short
 * and long bursts each have a share, which shrinks when the account is in debt. */
#ifndef SAMPLER_BURST_GOVERNOR_H
#define SAMPLER_BURST_GOVERNOR_H

#include "protocol/records.h"
#include "sampler/burst/costs.h"
#include "sampler/burst/thread.h"

struct plan {
    struct line_hash hash;
    uint64_t accesses, duration_ns, budget_ns; /* the burst ends at the first of these */
    uint64_t reserved_ns;                      /* taken from the savings beforehand */
    uint32_t group;
    bool is_long;
};

/* Starts the savings of a process, and bills what starting the agent took. */
void governor_reset(uint64_t startup_ns);
/* For work in the target outside bursts. */
void governor_bill(uint64_t ns);
/* `cpu_ns` is the thread's clock. */
struct plan governor_plan(struct thread *thread, uint64_t cpu_ns);
/* Whether a long burst is to follow a short one at once, and then its plan. */
bool governor_plan_long(const struct thread *thread, struct plan *plan);
/* Books a burst and sets the thread's timer for the next. */
void governor_settle(struct thread *thread, const struct plan *plan, const struct costs *costs);

#endif
