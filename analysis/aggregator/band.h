/* How far a curve from bursts may be off, besides the sizes that they did not reach. The constants
 * are fitted together, so that `low` and `high` hold the truth at nine points in ten or more.
 * Each curve here has MRC_POINTS points. */
#ifndef ANALYSIS_AGGREGATOR_BAND_H
#define ANALYSIS_AGGREGATOR_BAND_H

#include "analysis/aggregator/recent.h"

/* Adds the sampling variance of a burst that makes `weight` of the sum. `other` is the curve of the
 * burst next to it, or NULL, and `pace` is that one's accesses per second over this one's. */
void mrc_band_add_variance(struct mrc_point *sum, const struct mrc_recent *recent, double weight,
                           const struct mrc_point *points, const struct mrc_point *other,
                           double pace);
/* Moves `low` and `high` out by the errors that averaging does not remove. */
void mrc_band_add_margins(struct mrc_point *points, const struct mrc_recent *recent);

#endif
