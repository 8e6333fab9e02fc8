/* A shared cache, by composing footprints (HOTL section 2). */
#include "analysis/models/corun.h"

#include <math.h>

#include "analysis/models/associativity.h"

enum { BISECTIONS = 36 };
/* Conflicts are worked out from the sizes within this many doublings of the cache's own. */
enum { CONFLICT_DOUBLINGS = 8, SIZES_PER_DOUBLING = 16 };

static double footprint_in(const struct mrc_program *program, double time)
{
    return mrc_footprint_at(&program->footprint, fmin(time * program->rate, program->accesses));
}

static double joint_footprint(const struct mrc_group *group, const struct mrc_program *const *skip,
                              double time)
{
    double lines = 0;
    for (size_t at = 0; at < group->count; at++)
        if (&group->programs[at] != skip)
            lines += footprint_in(group->programs[at], time);
    return lines;
}

/* The time in which the programs fill the cache together, or the longest run if they never do. */
static double joint_fill_time(const struct mrc_group *group, double lines)
{
    double low = INFINITY, high = 0;
    for (size_t at = 0; at < group->count; at++) {
        const struct mrc_program *program = group->programs[at];
        low = fmin(low, 1 / (program->rate * MRC_MAX_CORUN));
        high = fmax(high, program->accesses / program->rate);
    }
    for (int step = 0; step < BISECTIONS; step++) {
        double time = sqrt(low * high);
        *(joint_footprint(group, NULL, time) <= lines ? &low : &high) = time;
    }
    return low;
}

/* A reuse hits when its own distance and what the others touch meanwhile fit in the cache. This
 * gives the curve's point at the longest distance that does. */
static struct mrc_point shared_point(const struct mrc_group *group, size_t index, double lines)
{
    const struct mrc_program *program = group->programs[index];
    double low = 0, high = lines;
    for (int step = 0; step < BISECTIONS; step++) {
        double distance = (low + high) / 2;
        double interval = fmin(mrc_fill_time(&program->reuse_windows, distance), program->accesses);
        double others = joint_footprint(group, &group->programs[index], interval / program->rate);
        *(distance + others <= lines ? &low : &high) = distance;
    }
    return mrc_curve_point_at(&program->curve, high);
}

/* A program's miss ratios over all sizes of the shared cache are a curve like any other. */
static struct mrc_point shared_point_in_sets(const struct mrc_group *group, size_t index,
                                             struct mrc_cache cache)
{
    enum { MIDDLE = CONFLICT_DOUBLINGS * SIZES_PER_DOUBLING };
    struct mrc_point points[2 * MIDDLE];
    for (int at = 0; at < 2 * MIDDLE; at++) {
        double lines = cache.lines * exp2((double)(at - MIDDLE) / SIZES_PER_DOUBLING);
        points[at] = shared_point(group, index, lines);
        points[at].lines = lines;
    }
    struct mrc_curve curve = {sizeof points / sizeof *points, points};
    return mrc_set_associative(&curve, NULL, cache.lines / cache.ways, cache.ways);
}

struct mrc_point mrc_run_alone(const struct mrc_program *program, struct mrc_cache cache)
{
    struct mrc_point outcome =
        cache.ways
            ? mrc_set_associative(&program->curve, NULL, cache.lines / cache.ways, cache.ways)
            : mrc_curve_point_at(&program->curve, cache.lines);
    outcome.lines = fmin(cache.lines, mrc_footprint_at(&program->footprint, program->accesses));
    return outcome;
}

void mrc_share_cache(const struct mrc_group *group, struct mrc_cache cache,
                     struct mrc_point *outcomes)
{
    if (group->count == 1) {
        *outcomes = mrc_run_alone(group->programs[0], cache);
        return;
    }
    double time = joint_fill_time(group, cache.lines);
    for (size_t at = 0; at < group->count; at++) {
        outcomes[at] = cache.ways ? shared_point_in_sets(group, at, cache)
                                  : shared_point(group, at, cache.lines);
        outcomes[at].lines = footprint_in(group->programs[at], time);
    }
}

double mrc_shared_miss_rate(const struct mrc_group *group, double lines)
{
    double misses = 0;
    for (size_t at = 0; at < group->count; at++)
        misses += group->programs[at]->rate * shared_point(group, at, lines).ratio;
    return misses;
}
