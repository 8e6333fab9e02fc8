/* Plain counters on one thread: its accesses, and its misses in the real caches. */
#ifndef SAMPLER_PERF_COUNTERS_H
#define SAMPLER_PERF_COUNTERS_H

#include "sampler/perf/plan.h"

enum perf_quantity { PERF_ACCESSES, PERF_L1D_MISSES, PERF_LLC_MISSES, PERF_QUANTITIES };
enum { PERF_HISTORY = 256 };

struct perf_moment {
    uint64_t time_ns;
    double cpu_ns, accesses;
};

struct perf_counters {
    struct perf_system *system;
    int fds[PERF_QUANTITIES][PERF_MAX_CORE_KINDS][PERF_MAX_COUNTERS];
    bool counted[PERF_QUANTITIES];
    double totals[PERF_QUANTITIES]; /* scaled up for any time that was lost to other events */
    bool multiplexed;
    size_t moments; /* ever recorded; the last PERF_HISTORY are kept */
    struct perf_moment history[PERF_HISTORY];
};

/* Fails, with nothing left open, unless accesses can be counted. */
int perf_counters_open(struct perf_counters *counters, const struct perf_counting *counting,
                       struct perf_system *system, pid_t thread, bool before_exec);
void perf_counters_read(struct perf_counters *counters);
/* Accesses per second of CPU time, from the readings within a span; negative if they are too few.
 */
double perf_counters_rate(const struct perf_counters *counters, uint64_t start_ns, uint64_t end_ns);
void perf_counters_close(struct perf_counters *counters);

#endif
