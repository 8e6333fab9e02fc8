/* What the files that compute a surface share. */
#ifndef ANALYSIS_SURFACE_WORK_H
#define ANALYSIS_SURFACE_WORK_H

#include "analysis/surface/surface.h"

/* Draws from each stride bin and from each delay bin, for a sampled reference. */
enum { DRAWS_PER_BIN = 2 };

/* A reference's reach is the number of its pairs. The bits above it say more. */
#define REACH_MASK 0x3fffffffu
#define REACH_REUSE 0x40000000u /* the last pair is with its own word */
#define REACH_MISS 0x80000000u

/* One thread's references. */
struct share {
    const struct mrc_held_trace *trace;
    const uint32_t *reaches;
    size_t from, to;
    int exact_delay;
    double sample_rate;
    uint64_t seed;
    int status;
    struct mrc_pair_count counts[2][MRC_DELAY_BINS][MRC_STRIDE_BINS];
};

static inline size_t stride_bin(uint64_t earlier, uint64_t later)
{
    int64_t negative = -(int64_t)(later < earlier);
    int64_t label = mrc_label_of(((later - earlier) ^ (uint64_t)negative) - (uint64_t)negative);
    return (size_t)(MRC_STRIDE_LABELS + (label ^ negative) - negative);
}

/* These give -1 when memory runs out. The first two leave stride 0 out. */
int mrc_walk_short_delays(struct share *share);
int mrc_sample_long_delays(struct share *share);
int mrc_mark_misses(const struct mrc_held_trace *trace, const struct mrc_surface_cache *cache,
                    uint32_t *reaches);

#endif
