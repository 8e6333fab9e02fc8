#include "analysis/models/associativity.h"

#include <math.h>

/* The data in use around a reuse are those of a window this many times as long as its own. A
 * loop's footprint has long stopped growing by then; that of scattered accesses has not. */
enum { POOL_WINDOWS = 16 };
/* Distances are evaluated at least this often per doubling. */
enum { STEPS_PER_SIZE = 32 };

static double log_choose(double n, double k)
{
    int sign;
    return lgamma_r(n + 1, &sign) - lgamma_r(k + 1, &sign) - lgamma_r(n - k + 1, &sign);
}

static double binomial_tail(double draws, double chance, unsigned least)
{
    double log_term = draws * log1p(-chance), below = 0;
    for (unsigned hits = 0; hits < least; hits++) {
        below += exp(log_term);
        log_term += log((draws - hits) / (hits + 1) * chance / (1 - chance));
    }
    return fmax(0, 1 - below);
}

static double hypergeometric_tail(double draws, double marked, double pool, unsigned least)
{
    double fewest = fmax(0, draws + marked - pool), below = 0;
    if (marked < least || fewest >= least)
        return marked >= least;
    double log_term = log_choose(marked, fewest) + log_choose(pool - marked, draws - fewest) -
                      log_choose(pool, draws);
    for (unsigned hits = (unsigned)fewest; hits < least; hits++) {
        below += exp(log_term);
        log_term += log((marked - hits) * (draws - hits) /
                        ((hits + 1) * (pool - marked - draws + hits + 1)));
    }
    return fmax(0, 1 - below);
}

double mrc_conflict_chance(double distance, double pool, double sets, unsigned ways)
{
    double between = round(distance) - 1, mean = between / sets;
    if (between < ways || sets <= 1)
        return between >= ways;
    if (fabs(mean - ways) > 10 * sqrt(fmax(mean, ways)) + 10)
        return mean > ways;
    if (pool > 1e4 * distance)
        return binomial_tail(between, 1 / sets, ways);
    /* Contiguous lines fill all sets alike, but for a remainder that gives some sets one more. */
    pool = fmax(round(pool), between + 1);
    double per_set = floor(pool / sets);
    double in_fuller = (pool - per_set * sets) * (per_set + 1) / pool;
    return in_fuller * hypergeometric_tail(between, per_set, pool - 1, ways) +
           (1 - in_fuller) * hypergeometric_tail(between, per_set - 1, pool - 1, ways);
}

static double pool_around(const struct mrc_footprint *footprint, double distance)
{
    if (!footprint || !footprint->count)
        return INFINITY;
    double longest = footprint->windows[footprint->count - 1].length;
    return mrc_footprint_at(footprint,
                            fmin(longest, POOL_WINDOWS * mrc_fill_time(footprint, distance)));
}

/* The mean chance over the distances above `from` and up to `to`. */
static double mean_chance(double from, double to, const struct mrc_footprint *footprint,
                          double sets, unsigned ways)
{
    int steps = (int)ceil(fmin(to - from, STEPS_PER_SIZE * (to - from) / to));
    double width = (to - from) / steps, sum = 0;
    for (int step = 0; step < steps; step++) {
        double distance = from + width * (step + 0.5) + 0.5;
        sum += mrc_conflict_chance(distance, pool_around(footprint, distance), sets, ways);
    }
    return sum / steps;
}

static void add_misses(struct mrc_point *sum, const struct mrc_point *from,
                       const struct mrc_point *to, double chance)
{
    sum->ratio += chance * (from->ratio - to->ratio);
    sum->low += chance * (from->low - to->low);
    sum->high += chance * (from->high - to->high);
}

struct mrc_point mrc_set_associative(const struct mrc_curve *curve,
                                     const struct mrc_footprint *footprint, double sets,
                                     unsigned ways)
{
    struct mrc_point sum = mrc_curve_point_at(curve, sets * ways);
    if (sets <= 1)
        return sum;
    sum.ratio = sum.low = sum.high = 0;
    struct mrc_point from = {.ratio = 1, .low = 1, .high = 1};
    for (size_t at = 0; at < curve->count; from = curve->points[at++]) {
        const struct mrc_point *to = &curve->points[at];
        if (to->ratio != from.ratio || to->low != from.low || to->high != from.high)
            add_misses(&sum, &from, to, mean_chance(from.lines, to->lines, footprint, sets, ways));
    }
    add_misses(&sum, &from, &(struct mrc_point){0}, 1);
    sum.low = fmin(sum.low, sum.ratio);
    sum.high = fmax(sum.high, sum.ratio);
    return sum;
}
