/* The inside of a hardware session, for the files of this folder. */
#ifndef RECORD_HARDWARE_STATE_H
#define RECORD_HARDWARE_STATE_H

#include "analysis/blame/collector.h"
#include "record/hardware/facts.h"
#include "sampler/perf/follower.h"
#include "sampler/perf/tasks.h"

enum { MAX_THREADS = 256, COMMAND_BYTES = 1024 };

struct followed {
    struct perf_follower *follower;
    pid_t process, thread;
    unsigned execs;
    uint32_t image; /* for blame */
    uint64_t shown_address, next_showing_ns;
    char command[COMMAND_BYTES];
};

struct hardware_session {
    struct hardware_options options;
    struct mrc_profile *profile;
    struct mrc_collector *collector;
    struct perf_tasks tasks;
    struct hardware_account account; /* its tally: of the threads that have ended */
    char host[256];
    uint32_t images;
    size_t count;
    struct followed threads[MAX_THREADS];
};

uint64_t hardware_since_origin(const struct hardware_session *session, uint64_t time_ns);
void hardware_learn_mappings(struct hardware_session *session, struct followed *followed,
                             const struct perf_progress *progress);
/* -1 when memory runs out. */
int hardware_add_segment(struct hardware_session *session, struct followed *followed,
                         const struct mrc_stretch *stretch);

#endif
