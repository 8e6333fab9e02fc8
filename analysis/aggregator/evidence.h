/* What one burst measured, before anything is assumed about what it could not see. */
#ifndef ANALYSIS_AGGREGATOR_EVIDENCE_H
#define ANALYSIS_AGGREGATOR_EVIDENCE_H

#include "analysis/core/histogram.h"

/* Sizes and window lengths are the bin boundaries of a sublog histogram: index i stands for
 * mrc_bin_min(MRC_SAMPLED_K, i). Sizes go to 2^26 lines, and lengths to 2^40 accesses. */
enum { MRC_SIZES = 193, MRC_LENGTHS = 305, MRC_SIGNATURE_BUCKETS = 128 };

static inline double mrc_boundary(size_t index)
{
    return (double)(int64_t)mrc_bin_min(MRC_SAMPLED_K, index);
}

/* A size is judged from the start of the burst, for as long as enough lines were tracked to tell it
 * from its neighbours. */
struct mrc_size_evidence {
    float accesses;  /* in that part of the burst */
    float footprint; /* its first touches */
    float reuse_misses;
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
    struct mrc_signature signature;
    size_t length_count;
    float *longer;     /* by length: the share of accesses with a longer reuse interval */
    size_t size_count; /* larger sizes were not reached, and are as the last */
    struct mrc_size_evidence sizes[];
};

/* From 0 for a small loop towards 1 for code that runs through many functions. */
static inline double mrc_sprawl(const struct mrc_evidence *evidence)
{
    double spread = evidence->code_spread > 2 ? evidence->code_spread - 2 : 0;
    return spread / (spread + 20);
}

#endif
