/* The footprint (RTL 2.4), and its conversions to the miss ratio (RTL 2.5, HOTL). */
#ifndef ANALYSIS_CORE_FOOTPRINT_H
#define ANALYSIS_CORE_FOOTPRINT_H

#include "analysis/core/curve.h"

struct mrc_window {
    double length; /* in accesses */
    double lines;  /* the mean number of distinct lines in a window of that length */
};

/* In increasing order of length; linear between them, from (0, 0). All zeros is an absent one. */
struct mrc_footprint {
    size_t count;
    struct mrc_window *windows;
};

/* Functions that return int give -1 when memory runs out. */

/* RTL's Algorithm 2, exact at every bin boundary. `ends` has the k of `intervals` and holds, for
 * each of the `lines` lines, its first access time f and accesses + 1 - l for its last time l. */
int mrc_footprint_from_trace(struct mrc_footprint *footprint, const struct mrc_histogram *intervals,
                             const struct mrc_histogram *ends, double lines, double accesses);
/* The Denning recursion (RTL equation 1), up to the longest finite interval. */
int mrc_footprint_from_intervals(struct mrc_footprint *footprint,
                                 const struct mrc_histogram *intervals);
double mrc_footprint_at(const struct mrc_footprint *footprint, double length);
/* The length of the window whose footprint is `lines`; infinite if there is none. */
double mrc_fill_time(const struct mrc_footprint *footprint, double lines);
/* The accesses between two misses in a cache of `lines`: the time that one more line takes to
 * fill (HOTL). Infinite if that line never comes. */
double mrc_inter_miss_time(const struct mrc_footprint *footprint, double lines);
/* Makes `into` the average of itself and `from`. Past its end, the shorter is taken to grow as the
 * longer does. An absent `into` becomes a copy. */
int mrc_footprint_blend(struct mrc_footprint *into, double into_weight,
                        const struct mrc_footprint *from, double from_weight);
void mrc_footprint_free(struct mrc_footprint *footprint);

/* Both conversions fill the points of a curve whose grid is laid out, with low = high = ratio. */

/* RTL equation 7: an access misses when its interval exceeds the fill time. */
void mrc_convert_by_intervals(struct mrc_curve *curve, const struct mrc_footprint *footprint,
                              const struct mrc_histogram *intervals);

#endif
