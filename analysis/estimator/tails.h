/* Step 4: remembers the lines of long bursts, and tells from their recapture what becomes of the
 * accesses that no burst was long enough to follow. */
#ifndef ANALYSIS_ESTIMATOR_TAILS_H
#define ANALYSIS_ESTIMATOR_TAILS_H

#include "analysis/estimator/strata.h"
#include "analysis/recapture/recapture.h"

/* All zeros is a start. */
struct mrc_tails {
    struct mrc_occasion *occasions;
    struct mrc_sighting *sightings;
    size_t occasion_count, occasion_capacity, sighting_count, sighting_capacity;
    size_t unfitted; /* occasions */
    struct mrc_group_tail {
        float sightings, recaptures;
        float hazards[MRC_SIZES]; /* of those that reach a size, the share that ends in its bin */
    } groups[MRC_GROUPS];
};

/* `time` is on the stream's clock of accesses. True if old bursts had to be forgotten. */
bool mrc_tails_add(struct mrc_tails *tails, const struct mrc_reading *reading, uint32_t stream,
                   double time);
/* Fits again if the occasions have doubled, or if there is a new one and this is the last time. */
void mrc_tails_fit(struct mrc_tails *tails, const struct mrc_strata *strata, double most_lines,
                   bool is_last);
void mrc_tails_free(struct mrc_tails *tails);

#endif
