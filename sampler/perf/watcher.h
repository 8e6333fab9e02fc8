/* Measures the reuse intervals of one thread from outside it. Call perf_watcher_step whenever the
 * ring is readable, from a thread kept for that: the watcher moves it to the target's CPU, where
 * waking preempts the target, so that watchpoints are armed before the target runs on. */
#ifndef SAMPLER_PERF_WATCHER_H
#define SAMPLER_PERF_WATCHER_H

#include "sampler/perf/governor.h"
#include "sampler/perf/watches.h"

struct perf_tally {
    struct mrc_perf_losses losses;
    uint64_t samples, late_samples, watches, late_watches, traps, damaged;
    uint64_t enabled_ns, multiplexed_ns; /* of the thread's CPU time */
    uint64_t cost_ns;
};

/* The period that an event is counting down. */
struct perf_countdown {
    uint64_t period, start;
    bool start_is_known;
};

struct perf_watcher {
    struct perf_events events;
    struct perf_watches watches;
    struct perf_governor governor;
    struct perf_tally tally;
    unsigned execs;

    struct perf_reading readings[PERF_MAX_CORE_KINDS]; /* at the last step */
    struct perf_countdown sampler_countdown, countdowns[PERF_MAX_CORE_KINDS][PERF_MAX_COUNTERS];
    uint64_t own_cpu_ns;
    double skid, accesses_per_ns;
    double backlog; /* the weight of samples that were not watched */
    unsigned late_in_a_row;
    int cpu;
};

/* The watcher must stay where it is, and the plan outlive it. Close it after a failure too. */
int perf_watcher_open(struct perf_watcher *watcher, const struct perf_plan *plan, pid_t thread,
                      bool before_exec, double overhead, struct mrc_error *error);
/* False if the events have failed for good. */
bool perf_watcher_step(struct perf_watcher *watcher);
/* The last step: it leaves everything off and censors what is unfinished. */
void perf_watcher_finish(struct perf_watcher *watcher);
/* Hands over the stretch so far, and begins the next. */
struct mrc_stretch perf_watcher_take(struct perf_watcher *watcher);
void perf_watcher_close(struct perf_watcher *watcher);

void perf_tally_add(struct perf_tally *into, const struct perf_tally *from);

#endif
