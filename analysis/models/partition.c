/* The best division of a cache. Curves have cliffs, so giving each unit to whoever gains most
 * from it fails; dynamic programming does not need convexity. */
#include <math.h>
#include <stdlib.h>

#include "analysis/models/corun.h"

struct choice {
    double misses;  /* of this program and those before it */
    unsigned units; /* that this program takes */
};

unsigned mrc_partition_units(struct mrc_cache cache)
{
    return cache.ways ? cache.ways : (unsigned)fmin(cache.lines, MRC_MAX_PARTITION_UNITS);
}

static struct mrc_point outcome_with(const struct mrc_program *program, struct mrc_cache cache,
                                     unsigned units)
{
    struct mrc_cache part = {cache.lines * units / mrc_partition_units(cache),
                             cache.ways ? units : 0};
    struct mrc_point outcome = mrc_run_alone(program, part);
    outcome.lines = part.lines;
    return outcome;
}

/* Of divisions that miss alike, the most even is kept: it leaves everyone the widest margin. */
static bool is_better(struct choice candidate, struct choice best, double even)
{
    if (fabs(candidate.misses - best.misses) > 1e-12 * candidate.misses)
        return candidate.misses < best.misses;
    return fabs(candidate.units - even) < fabs(best.units - even);
}

int mrc_partition_cache(const struct mrc_group *group, struct mrc_cache cache, unsigned *units,
                        struct mrc_point *outcomes)
{
    unsigned total = mrc_partition_units(cache);
    struct choice(*best)[total + 1] = calloc(group->count + 1, sizeof *best);
    if (!best)
        return -1;
    for (size_t count = 0; count <= group->count; count++)
        for (unsigned used = 0; used <= total; used++)
            best[count][used].misses = count || used ? INFINITY : 0;
    for (size_t at = 0; at < group->count; at++) {
        const struct mrc_program *program = group->programs[at];
        for (unsigned own = 1; own <= total; own++) {
            double misses = program->rate * outcome_with(program, cache, own).ratio;
            for (unsigned used = own; used <= total; used++) {
                struct choice choice = {best[at][used - own].misses + misses, own};
                if (isfinite(choice.misses) &&
                    is_better(choice, best[at + 1][used], (double)used / (double)(at + 1)))
                    best[at + 1][used] = choice;
            }
        }
    }
    unsigned left = total;
    for (size_t at = group->count; at-- > 0; left -= units[at]) {
        units[at] = best[at + 1][left].units;
        outcomes[at] = outcome_with(group->programs[at], cache, units[at]);
    }
    free(best);
    return 0;
}
