/* Keeps a few samples from each octave of reuse distance, so that rare misses are not lost among
 * the hits. */
#ifndef ANALYSIS_ESTIMATOR_PICKS_H
#define ANALYSIS_ESTIMATOR_PICKS_H

#include <stddef.h>

#include "analysis/core/reuse_sample.h"

enum { MRC_PICK_CLASSES = 28, MRC_PICKS_PER_CLASS = 32, MRC_MOST_PICKS = 224 };

struct mrc_picks {
    struct mrc_pick_class {
        double weight;
        double width; /* of the equal strata of weight, each of which gives one pick */
        double next_due;
        size_t count;
    } classes[MRC_PICK_CLASSES];
    struct mrc_reuse_sample samples[MRC_PICK_CLASSES][MRC_PICKS_PER_CLASS];
    uint64_t random;
};

void mrc_picks_clear(struct mrc_picks *picks);

static inline size_t mrc_pick_class(uint64_t distance)
{
    size_t octave = 63 - (size_t)__builtin_clzll(distance | 1);
    return octave < MRC_PICK_CLASSES ? octave : MRC_PICK_CLASSES - 1;
}

/* Counts a sample. If this is true, which is rare, pass it to mrc_picks_take. */
static inline bool mrc_picks_want(struct mrc_picks *picks, size_t group, double weight)
{
    return (picks->classes[group].weight += weight) > picks->classes[group].next_due;
}

void mrc_picks_take(struct mrc_picks *picks, size_t group, const struct mrc_reuse_sample *sample);
/* Copies picks out, each with its share of its class's weight. A class gives more of them the more
 * it dominates the misses at some size. */
size_t mrc_picks_list(const struct mrc_picks *picks, struct mrc_reuse_sample *list);

#endif
