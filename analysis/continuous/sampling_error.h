/* Measures how far the samples of `continuous` disagree among themselves, at each cache size. */
#ifndef ANALYSIS_CONTINUOUS_SAMPLING_ERROR_H
#define ANALYSIS_CONTINUOUS_SAMPLING_ERROR_H

#include "analysis/core/histogram.h"
#include "analysis/trace/line_stack.h"

/* Two bins to an octave of distance. The last one holds first uses too. */
enum { MRC_SPREAD_BINS = 64 };

static inline size_t mrc_spread_bin(uint64_t between)
{
    size_t bin = mrc_bin_of(1, between);
    return bin < MRC_SPREAD_BINS ? bin : MRC_SPREAD_BINS - 1;
}

/* Each stretch has its own time and its own lines, so its error is its own. It is measured by the
 * steps between successive stretches, which a change of phase inflates only once. */
struct mrc_stretch_spread {
    double exposure, counts[MRC_SPREAD_BINS]; /* of the present stretch */
    float last_ratios[MRC_SPREAD_BINS];
    bool has_last;
    double steps, squared_steps[MRC_SPREAD_BINS];
};

void mrc_stretch_spread_begin(struct mrc_stretch_spread *spread);
void mrc_stretch_spread_end(struct mrc_stretch_spread *spread);
/* Of the miss ratio of one stretch; negative while there have not been two. */
double mrc_stretch_variance(const struct mrc_stretch_spread *spread, size_t bin);
/* Lets the steps so far count for no more than a few of those to come. */
void mrc_stretch_spread_fade(struct mrc_stretch_spread *spread);

/* The whole run follows the same lines, so part of a segment's error recurs in the others. */
struct mrc_group_spread {
    double recent[MRC_SPREAD_BINS][MRC_HASH_GROUPS]; /* counts since the last cut */
    float past[MRC_SPREAD_BINS][MRC_HASH_GROUPS];    /* misses before it, less their mean */
};

/* In misses. */
struct mrc_group_error {
    double recurring; /* a standard error, which adds up over segments */
    double variance;  /* of the rest */
};

/* Gives the error of the recent counts, and makes them part of the past. */
void mrc_group_spread_cut(struct mrc_group_spread *spread,
                          struct mrc_group_error errors[MRC_SPREAD_BINS]);

/* The variance of the number of followed lines down to a depth of the stack, over that number. It
 * is 1 for scattered lines and far less for arrays. Entry i is for a depth of 2^i. */
enum { MRC_DISPERSION_DEPTHS = 12 };
void mrc_measure_dispersion(const struct mrc_line_stack *stack,
                            double dispersion[MRC_DISPERSION_DEPTHS]);

#endif
