/* Runs a watcher for one thread of the target, on a thread of its own. */
#ifndef SAMPLER_PERF_FOLLOWER_H
#define SAMPLER_PERF_FOLLOWER_H

#include "sampler/perf/watcher.h"

struct perf_follower;

struct perf_progress {
    struct perf_tally tally; /* since the start */
    unsigned execs;
    bool ended;
    uint64_t recent_address, recent_pc; /* of some recent watch, or 0 */
    /* Begins at time 0 unless one is handed over: when it is ripe, and after an exec or the end. */
    struct mrc_stretch stretch;
};

/* On failure errno tells the cause too. */
struct perf_follower *perf_follow(const struct perf_plan *plan, pid_t thread, bool before_exec,
                                  double overhead, struct mrc_error *error);
/* The caller frees the stretch. `force` takes it even if it is not ripe. */
struct perf_progress perf_follower_progress(struct perf_follower *follower, bool force);
/* How many watches have been armed. It takes no lock, so the followed thread may call it. */
uint64_t perf_follower_watches(const struct perf_follower *follower);
/* Ends the measurement, and waits for that. */
void perf_follower_stop(struct perf_follower *follower);
void perf_follower_free(struct perf_follower *follower);

#endif
