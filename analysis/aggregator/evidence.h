/* What one burst measured, before anything is assumed about what it could not see. */
#ifndef ANALYSIS_AGGREGATOR_EVIDENCE_H
#define ANALYSIS_AGGREGATOR_EVIDENCE_H

#include <stdbool.h>

#include "analysis/core/histogram.h"

/* Sizes and window lengths are the bin boundaries of a sublog histogram: index i stands for
 * mrc_bin_min(MRC_SAMPLED_K, i). Sizes go to 2^26 lines, and lengths to 2^40 accesses. */
enum { MRC_SIZES = 193, MRC_LENGTHS = 305, MRC_SIGNATURE_BUCKETS = 128 };

/* A curve has a point for each size from one line up. */
enum { MRC_POINTS = MRC_SIZES - 1 };

static inline double mrc_boundary(size_t index)
{
    return (double)(int64_t)mrc_bin_min(MRC_SAMPLED_K, index);
}

/* A size is far from another when it is eight times as large. */
enum { MRC_FAR_BINS = 3 << MRC_SAMPLED_K };

/* The first so many accesses of a burst, and what they tell of one cache size. */
struct mrc_prefix {
    float accesses;
    float footprint;                      /* their first touches */
    float reuse_misses, far_reuse_misses; /* at this size, and at the far one */
};

/* A size is judged from the start of the burst, for as long as enough lines were tracked to tell it
 * from its neighbours. The first touches of the warm-up are mostly hot lines, and a small error in
 * their number would swamp the few misses of a large cache, so the ratio leaves it out. */
struct mrc_size_evidence {
    struct mrc_prefix judged, warm_up;
    /* Of the samples known to reach this far back, how many were reused before the next size. */
    float at_risk, reused;
};

/* Which code and data made the first touches; each half adds up to about 255. */
struct mrc_signature {
    uint8_t code[MRC_SIGNATURE_BUCKETS], data[MRC_SIGNATURE_BUCKETS];
};

struct mrc_evidence {
    double accesses, footprint;
    double code_spread; /* about how many lines of code the first accesses came from */
    bool is_stream;     /* most of them went to a new line, next to one just used */
    struct mrc_signature signature;
    size_t length_count;
    float *longer;     /* by length: the share of accesses with a longer reuse interval */
    size_t size_count; /* larger sizes were not reached, and are as the last */
    struct mrc_size_evidence sizes[];
};

/* The miss ratio at about this size, if all first touches missed. */
static inline double mrc_most_ratio(const struct mrc_evidence *evidence, uint64_t lines)
{
    size_t size = mrc_bin_of(MRC_SAMPLED_K, lines), last = evidence->size_count - 1;
    const struct mrc_prefix *judged = &evidence->sizes[size < last ? size : last].judged;
    return (judged->reuse_misses + judged->footprint) / judged->accesses;
}

/* From 0 for a small loop towards 1 for code that runs through many functions. */
static inline double mrc_sprawl(const struct mrc_evidence *evidence)
{
    double spread = evidence->code_spread > 2 ? evidence->code_spread - 2 : 0;
    return spread / (spread + 20);
}

#endif
