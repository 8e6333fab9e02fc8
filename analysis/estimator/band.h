/* Step 6: how far a curve of bursts may be off. */
#ifndef ANALYSIS_ESTIMATOR_BAND_H
#define ANALYSIS_ESTIMATOR_BAND_H

#include "analysis/estimator/curve.h"

/* A running mean of the curves of a thread's latest bursts. All zeros is a start. */
struct mrc_recent {
    double accesses;
    float ratios[MRC_POINTS];
};

struct mrc_drawn_burst {
    const struct mrc_weight *weight;
    struct mrc_point points[MRC_POINTS];
};

void mrc_recent_add(struct mrc_recent *recent, const struct mrc_drawn_burst *burst);
/* Adds a burst that has `share` of a segment's accesses. `neighbour` may be NULL. */
void mrc_band_add_variance(struct mrc_point *sum, double share, const struct mrc_drawn_burst *burst,
                           const struct mrc_drawn_burst *neighbour,
                           const struct mrc_recent *recent);
/* Adds what no number of bursts would reveal. */
void mrc_band_add_bounds(struct mrc_point *points);

#endif
