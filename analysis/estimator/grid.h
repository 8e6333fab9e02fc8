/* Sizes and interval lengths are the bin boundaries of a sublog histogram. */
#ifndef ANALYSIS_ESTIMATOR_GRID_H
#define ANALYSIS_ESTIMATOR_GRID_H

#include "analysis/core/histogram.h"

/* Sizes go to 2^26 lines, and lengths to 2^40 accesses. Point i of a curve is for size i + 1. */
enum { MRC_SIZES = 193, MRC_LENGTHS = 305, MRC_POINTS = MRC_SIZES - 1 };
enum { MRC_OCTAVE = 1 << MRC_SAMPLED_K };

static inline double mrc_boundary(size_t index)
{
    return (double)(int64_t)mrc_bin_min(MRC_SAMPLED_K, index);
}

static inline size_t mrc_bin_among(double value, size_t bins)
{
    size_t bin = mrc_bin_of(MRC_SAMPLED_K, (uint64_t)(int64_t)(value < 0x1p60 ? value : 0x1p60));
    return bin < bins ? bin : bins - 1;
}

#endif
