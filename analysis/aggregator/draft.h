/* A segment in the making. It keeps its bursts, so that it can be made again when later ones
 * have more to say about their tails. */
#ifndef ANALYSIS_AGGREGATOR_DRAFT_H
#define ANALYSIS_AGGREGATOR_DRAFT_H

#include "analysis/blame/collector.h"
#include "analysis/estimator/band.h"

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
int mrc_draft_build(const struct mrc_draft *draft, struct mrc_population *population,
                    bool with_distances, struct mrc_segment *segment);
void mrc_draft_free(struct mrc_draft *draft);

#endif
