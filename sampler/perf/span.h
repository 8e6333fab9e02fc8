/* Accounts for what a watched thread did between two steps of its watcher, and what that cost. */
#ifndef SAMPLER_PERF_SPAN_H
#define SAMPLER_PERF_SPAN_H

#include "sampler/perf/delivery.h"

struct perf_span {
    double ran_ns, accesses;
    bool gap; /* the home group missed some of it, for other events or on another core */
};

static inline uint64_t perf_read_clock(const struct perf_watcher *watcher, clockid_t clock)
{
    struct perf_system *system = watcher->events.plan->system;
    return system->clock_ns(system, clock);
}

/* Takes in all that has happened since the last step. */
struct perf_delivery perf_settle(struct perf_watcher *watcher, struct perf_span *span);

#endif
