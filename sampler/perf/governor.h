/* Chooses the sampling period that holds the cost to a share of the thread's time. */
#ifndef SAMPLER_PERF_GOVERNOR_H
#define SAMPLER_PERF_GOVERNOR_H

#include "sampler/perf/plan.h"

/* What the thread itself pays, which no clock of the profiler shows: a sample's interrupt and its
 * half of the two context switches, and a watchpoint's trap. Assumed, not measured. */
enum { PERF_INTERRUPT_NS = 6000, PERF_TRAP_NS = 1500 };

struct perf_governor {
    double overhead;
    double cost_ns, period, ran_ns; /* running means, per wake-up */
};

void perf_governor_update(struct perf_governor *governor, double cost_ns, double period,
                          double ran_ns);
/* `random`, from 0 to 1, varies the period so that it cannot keep step with a loop. */
uint64_t perf_governor_period(const struct perf_governor *governor, const struct perf_plan *plan,
                              double random);

#endif
