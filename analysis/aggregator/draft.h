/* A segment in the making. It keeps its bursts, so that it can be made again when a later long
 * burst has more to say about their tails. */
#ifndef ANALYSIS_AGGREGATOR_DRAFT_H
#define ANALYSIS_AGGREGATOR_DRAFT_H

#include "analysis/aggregator/estimate.h"
#include "analysis/blame/collector.h"

/* The mean curve of the last dozen bursts or so. */
struct mrc_recent {
    float ratios[MRC_SIZES - 1];
    double accesses;
    double noise; /* how far one of them pulled that mean, squared, as a share of it */
};

void mrc_recent_add(struct mrc_recent *recent, const struct mrc_point *points, double accesses);
/* From 0, where single bursts are far from the mean, to 1. */
double mrc_recent_steadiness(const struct mrc_recent *recent);

struct mrc_draft {
    struct mrc_recent recent;
    struct mrc_segment header; /* its times, view, process, thread and marker */
    struct mrc_burst *bursts;  /* latest first */
    struct mrc_burst *before;  /* the one before them, to tell how much bursts vary */
    struct mrc_tally *tally;
    bool alone; /* no other thread was busy, so it is the shared view too */
    bool closed, written;
    struct mrc_draft *next;
};

void mrc_draft_add(struct mrc_draft *draft, struct mrc_burst *burst);
/* Everything but blame. -1 when memory runs out. */
int mrc_draft_build(const struct mrc_draft *draft, const struct mrc_donors *donors,
                    struct mrc_segment *segment);
void mrc_draft_free(struct mrc_draft *draft);

#endif
