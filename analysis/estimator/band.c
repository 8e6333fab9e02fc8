#include "analysis/estimator/band.h"

#include <sys/param.h>

#include "protocol/tunables.h"

void mrc_recent_add(struct mrc_recent *recent, const struct mrc_drawn_burst *burst)
{
    recent->accesses =
        recent->accesses * (1 - 1 / tunables.prior_samples) + burst->weight->accesses;
    double share = burst->weight->accesses / recent->accesses;
    for (size_t at = 0; at < MRC_POINTS; at++)
        recent->ratios[at] += (float)(share * (burst->points[at].ratio - recent->ratios[at]));
}

/* Successive-difference replication: how far the mean would move if a burst's neighbour had been
 * drawn in its place. Over all such resamples the variance is half the sum of those squares, so
 * none need be made. Unlike a plain bootstrap, it does not take slow changes for noise. */
void mrc_band_add_variance(struct mrc_point *sum, double share, const struct mrc_drawn_burst *burst,
                           const struct mrc_drawn_burst *neighbour, const struct mrc_recent *recent)
{
    const struct mrc_weight *own = burst->weight, *other = neighbour ? neighbour->weight : own;
    double relative = other->accesses / own->accesses * MIN(own->cpu_s / other->cpu_s, 2);
    /* The last point has the cold misses, which are counted and not sampled. */
    const size_t last = MRC_POINTS - 1;
    for (size_t at = 0; at < MRC_POINTS; at++) {
        double mean = recent->ratios[at] - recent->ratios[last];
        double pull = burst->points[at].ratio - burst->points[last].ratio - mean;
        /* A burst with nothing to compare with is little more than a guess. */
        double step = neighbour ? pull - relative * (neighbour->points[at].ratio -
                                                     neighbour->points[last].ratio - mean)
                                : burst->points[at].ratio;
        sum[at].variance += share * share * step * step / 2;
    }
}

/* Sampled distances are a little off, which may move a cliff by half a bin. Up to the size where
 * bins begin to widen, lines are counted. */
void mrc_band_add_bounds(struct mrc_point *points)
{
    for (size_t at = MRC_POINTS - 1; at >= MRC_OCTAVE; at--)
        points[at].high += MAX(points[at - 1].high - points[at].high, 0) / 2;
    for (size_t at = MRC_OCTAVE; at + 1 < MRC_POINTS; at++)
        points[at].low -= MAX(points[at].low - points[at + 1].low, 0) / 2;
    for (struct mrc_point *point = points; point < points + MRC_POINTS; point++) {
        point->ratio = MIN(point->ratio, 1);
        point->low = MIN(point->low * (1 - tunables.model_error), point->ratio);
        point->high = MIN(point->high * (1 + tunables.model_error), 1);
    }
}
