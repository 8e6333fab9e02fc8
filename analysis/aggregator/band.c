#include "analysis/aggregator/band.h"

#include <math.h>
#include <sys/param.h>

/* A burst pulls the mean by its distance from it, times its pace. Bursts come in time order, so the
 * change of that pull from one to the next measures the sampling error, without taking slow changes
 * for noise. Half of a step's square is variance if it is noise, and a twelfth if the program
 * changed its ways at some moment between the two. The part taken here is fitted between those. */
void mrc_band_add_variance(struct mrc_point *sum, const struct mrc_recent *recent, double weight,
                           const struct mrc_point *points, const struct mrc_point *other,
                           double pace)
{
    const double part_of_square = 1.0 / 6;
    /* The last point has the cold misses, which are counted and not sampled. */
    const size_t last = MRC_POINTS - 1;
    for (size_t at = 0; at < MRC_POINTS; at++) {
        double mean = MAX(recent->ratios[at] - recent->ratios[last], 0);
        double own = points[at].ratio - points[last].ratio;
        /* A burst with nothing to compare with is little more than a guess. */
        double step = other ? own - mean - pace * (other[at].ratio - other[last].ratio - mean)
                            : 2 * points[at].ratio;
        sum[at].variance += weight * weight * step * step * part_of_square;
    }
}

/* Sampled distances are a little off, which moves a cliff by part of a bin. Up to the size where
 * bins begin to widen, lines are counted. */
static void allow_for_moved_cliffs(struct mrc_point *points)
{
    const double part = 0.5, gentle = 0.15;
    const size_t first_sampled = 1 << MRC_SAMPLED_K;
    for (size_t at = MRC_POINTS - 1; at >= first_sampled; at--)
        points[at].high += part * MAX(points[at - 1].high - (1 + gentle) * points[at].high, 0);
    for (size_t at = first_sampled; at + 1 < MRC_POINTS; at++)
        points[at].low -= part * MAX((1 - gentle) * points[at].low - points[at + 1].low, 0);
}

/* Wrong weights matter only as far as bursts differ, from each other or from the rest of the run.
 * A small cache shows best how far that is. Misses in a large one come from few places, and their
 * error shrinks only with the root of their number. They also come in short dense runs, such as a
 * large copy, which bursts more often pass over than overstate: so there is more room above. */
void mrc_band_add_margins(struct mrc_point *points, const struct mrc_recent *recent)
{
    const double at_least = 0.03, if_varied = 0.07, if_above_others = 0.15, if_passed_over = 0.009;
    const double nearly_all = 0.9;
    allow_for_moved_cliffs(points);
    for (size_t at = 0; at < MRC_POINTS; at++) {
        struct mrc_point *point = &points[at];
        double variation = recent->deviations[MIN(at, MRC_SMALLEST_CACHE)];
        double margin = if_varied * sqrt(point->ratio * variation);
        margin = MAX(margin, if_above_others * (point->ratio - recent->overall[at]));
        double above = margin + if_passed_over * sqrtf(recent->deviations[at]);
        point->low = MAX(point->low - MAX(margin, at_least * point->low), 0);
        point->high += MAX(above, at_least * point->high);
        /* No estimate exceeds 1, so those close to it have lost their upward noise. */
        point->high = point->ratio > nearly_all ? 1 : MIN(point->high, 1);
    }
}
