/* Programs that run at once: sharing a cache, dividing it, and choosing who shares with whom.
 * Every program needs a positive rate. Functions that return int give -1 when memory runs out. */
#ifndef ANALYSIS_MODELS_CORUN_H
#define ANALYSIS_MODELS_CORUN_H

#include "analysis/models/program.h"

enum { MRC_MAX_CORUN = 128, MRC_MAX_EXACT_GROUPING = 14, MRC_MAX_PARTITION_UNITS = 1024 };

struct mrc_cache {
    double lines;
    unsigned ways; /* 0: fully associative */
};

struct mrc_group {
    size_t count;
    const struct mrc_program *programs[MRC_MAX_CORUN];
};

/* In each outcome, `lines` is the space that the program holds. */
struct mrc_point mrc_run_alone(const struct mrc_program *program, struct mrc_cache cache);
void mrc_share_cache(const struct mrc_group *group, struct mrc_cache cache,
                     struct mrc_point *outcomes);
/* Misses per unit of time in a shared, fully associative cache. */
double mrc_shared_miss_rate(const struct mrc_group *group, double lines);

/* How many parts a cache is divided in: its ways, or equal numbers of lines. */
unsigned mrc_partition_units(struct mrc_cache cache);
/* The division with the fewest misses per unit of time. Each program gets at least one unit, so
 * there must be as many. */
int mrc_partition_cache(const struct mrc_group *group, struct mrc_cache cache, unsigned *units,
                        struct mrc_point *outcomes);

/* Gives each program one of `caches` caches, numbered from 0, with at most `per_cache` in each, for
 * the fewest misses. Past MRC_MAX_EXACT_GROUPING programs the result is a local optimum. */
int mrc_assign_caches(const struct mrc_group *all, double lines, size_t caches, size_t per_cache,
                      unsigned *cache_of);

#endif
