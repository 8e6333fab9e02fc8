/* Set-associative LRU caches, from the curve of a fully associative one (Smith 1976). */
#ifndef ANALYSIS_MODELS_ASSOCIATIVITY_H
#define ANALYSIS_MODELS_ASSOCIATIVITY_H

#include "analysis/core/footprint.h"

enum { MRC_MAX_WAYS = 1024 };

/* The chance that a reuse at `distance` misses: that `ways` of the lines in between fell in its
 * set. They are drawn from `pool` contiguous lines; an infinite pool gives Smith's binomial. */
double mrc_conflict_chance(double distance, double pool, double sets, unsigned ways);

/* The miss ratio and its bounds. Without a footprint, lines fall in sets at random. With one, the
 * data in use around each reuse are taken to be contiguous. */
struct mrc_point mrc_set_associative(const struct mrc_curve *curve,
                                     const struct mrc_footprint *footprint, double sets,
                                     unsigned ways);

#endif
