/* What changed from profile A to profile B. */
#ifndef CLI_DIFF_COMPARISON_H
#define CLI_DIFF_COMPARISON_H

#include <stdio.h>

#include "cli/report/report.h"

enum side { SIDE_A, SIDE_B, SIDES };
enum metric { METRIC_RATIO, METRIC_MISSES };
enum verdict { VERDICT_SAME, VERDICT_BETTER, VERDICT_WORSE, VERDICT_UNKNOWN };

extern const char *const METRIC_NAMES[], *const VERDICT_NAMES[]; /* end with NULL */

struct comparison_options {
    enum metric metric;
    double noise_floor; /* a change of fewer misses per access than this is no change */
    bool has_limit;
    double limit; /* the relative rise, beyond the bands, that is a regression when exceeded */
};

struct size_change {
    double lines;
    struct mrc_point points[SIDES];
    double values[SIDES]; /* of the metric */
    enum verdict verdict;
    double least_rise; /* relative, from the top of A's band to the bottom of B's; when worse */
    bool is_regression;
};

/* A function, line or object. */
struct moved_row {
    const char *name;
    double misses[SIDES], values[SIDES];
};

struct comparison {
    const struct report *reports[SIDES];
    struct comparison_options options;
    double min_lines, max_lines; /* the range worth plotting */
    size_t size_count, regression_count;
    struct size_change *sizes;

    /* No rows unless both profiles have blame. */
    double blame_lines;
    enum grouping by;
    struct blame_table tables[SIDES];
    size_t moved_count;
    struct moved_row *moved; /* the largest change first */
};

/* The reports have the same options and line size, and are not empty. -1 when memory runs out. */
int comparison_build(struct comparison *comparison, const struct report *a, const struct report *b,
                     const struct comparison_options *options);
void comparison_free(struct comparison *comparison);

/* From `before` to `after`: 0.5 for half as much again; infinite for a rise from nothing. */
double relative_change(double before, double after);
/* A sentence on what makes the metric misleading for these two profiles, or NULL. */
const char *comparison_caveat(const struct comparison *comparison);

/* These give -1 when memory runs out. */
int write_comparison_text(FILE *out, const struct comparison *comparison);
int write_comparison_json(FILE *out, const struct comparison *comparison);
int write_comparison_csv(FILE *out, const struct comparison *comparison);

#endif
