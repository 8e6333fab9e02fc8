/* Every reuse interval of an evaluation, with its count, and the curve that follows from them. */
#ifndef ANALYSIS_LOOPS_DISTRIBUTION_H
#define ANALYSIS_LOOPS_DISTRIBUTION_H

#include "analysis/loops/evaluation.h"

struct loop_interval {
    __int128 length;
    __int128 count;     /* in one run */
    __int128 imaginary; /* the part of the count that is first accesses */
    /* Once this interval and all shorter ones hit. */
    double cache_lines, repeat_miss_ratio, miss_ratio;
};

struct loop_distribution {
    /* False when the families have too many points to walk, and a sample of them stands for the
     * rest. Each family's total is still exact. */
    bool exact;
    size_t count;
    struct loop_interval *intervals; /* by increasing length */
};

/* `effort`, at most 1, scales how many points are walked. */
int loop_distribute(const struct loop_evaluation *evaluation, double effort,
                    struct loop_distribution *distribution, struct mrc_error *error);
void loop_distribution_free(struct loop_distribution *distribution);
/* The length of the window whose working set is `lines`; infinite if there is none. */
double loop_fill_time(const struct loop_distribution *distribution, double lines);
/* The share of accesses that are first ones, or have an interval longer than the window. */
double loop_miss_ratio_beyond(const struct loop_distribution *distribution, double window);

#endif
