/* What the last dozen bursts or so were like, weighted by accesses, beside all before them. */
#ifndef ANALYSIS_AGGREGATOR_RECENT_H
#define ANALYSIS_AGGREGATOR_RECENT_H

#include "analysis/aggregator/evidence.h"
#include "analysis/core/curve.h"

/* The point for 64 lines. Real caches are no smaller. */
enum { MRC_SMALLEST_CACHE = 31 };

/* All zeros is before the first burst. */
struct mrc_recent {
    float ratios[MRC_POINTS];
    float deviations[MRC_POINTS]; /* the mean distance of a burst from `ratios` */
    float overall[MRC_POINTS];    /* the mean of all bursts so far */
    double accesses, all_accesses;
    double noise; /* how far one of them pulled that mean, squared, as a share of it */
};

void mrc_recent_add(struct mrc_recent *recent, const struct mrc_point *points, double accesses);
/* From 0, where single bursts are far from the mean, to 1. */
double mrc_recent_steadiness(const struct mrc_recent *recent);

#endif
