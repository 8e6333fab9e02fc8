/* Simulated recordings, with segments as large as the aggregator's and as noisy as asked. */
#ifndef TESTS_UNIT_SUPPORT_RUNS_H
#define TESTS_UNIT_SUPPORT_RUNS_H

#include "analysis/profile/profile.h"

#define MS 1000000ULL

/* A function whose miss ratio falls from `ratio` to a hundredth of that at `cliff_lines`. */
struct behaviour {
    const char *function;
    double ratio, cliff_lines;
};

struct simulation {
    struct mrc_profile *profile;
    uint64_t seed;
    double noise; /* each segment's ratio is off by a factor of up to 2^noise */
    size_t rows;  /* of blame per segment */
    /* Of the segments to come. */
    mrc_id process, marker;
    uint32_t thread;
    enum mrc_view view;
};

/* A million accesses per millisecond, seen through two bursts. */
struct mrc_segment simulate_segment(struct simulation *simulation,
                                    const struct behaviour *behaviour, uint64_t start_ns,
                                    uint64_t end_ns);
void add_simulated(struct simulation *simulation, const struct behaviour *behaviour,
                   uint64_t start_ns, uint64_t end_ns);
/* Segments of 40 ms through a cycle of behaviours. One that spans a change is a mixture. */
void simulate_cycle(struct simulation *simulation, const struct behaviour *cycle, size_t count,
                    uint64_t phase_ns, uint64_t start_ns, uint64_t end_ns);

/* Unlike in code and curve. */
extern const struct behaviour THREE_BEHAVIOURS[3];

#endif
