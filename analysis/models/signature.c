#include "analysis/models/signature.h"

#include <math.h>
#include <stdlib.h>

enum { FIRST_SCORED = 6, LAST_SCORED = 20 };

static double cold_ratio(const struct mrc_curve *curve)
{
    return curve->points[curve->count - 1].ratio;
}

int mrc_signature_from_curve(struct mrc_signature *signature, const struct mrc_curve *curve)
{
    struct mrc_point *points = calloc(curve->count, sizeof *points);
    if (!points)
        return -1;
    double cold = cold_ratio(curve), rank = 1;
    size_t count = 0;
    for (; count < curve->count && rank > 0; count++) {
        rank = cold < 1 ? fmin(rank, (curve->points[count].ratio - cold) / (1 - cold)) : 0;
        if (rank < 1e-13) /* rounding, in an average of flat curves */
            rank = 0;
        points[count] = (struct mrc_point){.lines = curve->points[count].lines, .ratio = rank};
    }
    *signature = (struct mrc_signature){{count, points}, cold};
    return 0;
}

double mrc_rank_of(const struct mrc_signature *signature, double distance)
{
    return mrc_curve_point_at(&signature->ranks, distance).ratio;
}

/* The first point whose rank is at most `rank`. */
static size_t point_reaching(const struct mrc_curve *ranks, double rank)
{
    size_t low = 0, high = ranks->count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (ranks->points[middle].ratio <= rank)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static struct mrc_point point_before(const struct mrc_curve *ranks, size_t at)
{
    return at ? ranks->points[at - 1] : (struct mrc_point){.ratio = 1};
}

static double distance_between(struct mrc_point from, struct mrc_point to, double rank)
{
    if (from.ratio <= to.ratio)
        return from.lines;
    return from.lines + (to.lines - from.lines) * (from.ratio - rank) / (from.ratio - to.ratio);
}

double mrc_distance_of(const struct mrc_signature *signature, double rank)
{
    size_t at = point_reaching(&signature->ranks, rank);
    return distance_between(point_before(&signature->ranks, at), signature->ranks.points[at], rank);
}

double mrc_mean_distance(const struct mrc_signature *signature, double low_rank, double high_rank)
{
    const struct mrc_curve *ranks = &signature->ranks;
    double sum = 0;
    for (size_t at = point_reaching(ranks, high_rank); at < ranks->count; at++) {
        struct mrc_point from = point_before(ranks, at), to = ranks->points[at];
        double top = fmin(from.ratio, high_rank), bottom = fmax(to.ratio, low_rank);
        if (top > bottom)
            sum += (top - bottom) * distance_between(from, to, (top + bottom) / 2);
        if (to.ratio <= low_rank)
            break;
    }
    /* A curve spreads the reuses at distance d between d - 1 and d. */
    return sum / (high_rank - low_rank) + 0.5;
}

double mrc_signature_bin(const struct mrc_curve *curve, int bin)
{
    double from = bin ? mrc_curve_point_at(curve, ldexp(1, bin - 1)).ratio : 1;
    double to = mrc_curve_point_at(curve, ldexp(1, bin)).ratio, cold = cold_ratio(curve);
    return cold < 1 ? (from - to) / (1 - cold) : bin == 0;
}

struct mrc_score mrc_score_curve(const struct mrc_curve *estimate, const struct mrc_curve *truth)
{
    double apart = 0, gaps = 0, misses = 0;
    for (int bin = 0; bin < MRC_SIGNATURE_BINS; bin++)
        apart += fabs(mrc_signature_bin(estimate, bin) - mrc_signature_bin(truth, bin));
    for (int size = FIRST_SCORED; size <= LAST_SCORED; size++) {
        double ratio = mrc_curve_point_at(truth, ldexp(1, size)).ratio;
        gaps += fabs(mrc_curve_point_at(estimate, ldexp(1, size)).ratio - ratio);
        misses += ratio;
    }
    return (struct mrc_score){1 - apart / 2, gaps / fmax(misses, 1e-12)};
}
