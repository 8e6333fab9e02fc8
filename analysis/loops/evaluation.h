/* A derivation at given sizes: the rows of the Denning recursion (Zhu et al., section 2). The work
 * does not depend on the sizes. */
#ifndef ANALYSIS_LOOPS_EVALUATION_H
#define ANALYSIS_LOOPS_EVALUATION_H

#include "analysis/loops/derivation.h"

/* A family at those sizes. */
struct loop_span {
    const struct loop_family *family;
    mpq_t count, moment;
    mpq_t low, high; /* no interval lies outside */
    /* NULL where the bound is 1, or the length of the run. */
    const struct polynomial *low_formula, *high_formula;
    bool exact; /* no later span has an interval as short as `high` */
};

/* The state of the recursion once the intervals of its spans, and of all earlier ones, hit. */
struct loop_row {
    const struct loop_span *first, *last;
    const struct loop_span *lowest;
    bool single; /* all its accesses have one interval */
    /* False when the row cuts through a later family. That family then counts as missing, which
     * makes the three numbers below upper bounds. */
    bool exact;
    double portion, imaginary_portion;
    double cache_lines;
    double repeat_miss_ratio; /* under infinite repeat */
    double miss_ratio;        /* of one run: imaginary hits are cold misses again */
};

struct loop_evaluation {
    const struct loop_derivation *derivation;
    int64_t quotients[LOOP_MAX_PARAMETERS];
    mpq_t accesses, data_lines;
    size_t span_count, row_count;
    struct loop_span *spans; /* by increasing `high` */
    struct loop_row *rows;
};

/* Sizes that are not set count as large. Fails if the RI-sum test does. */
struct loop_evaluation *loop_evaluate(const struct loop_derivation *derivation,
                                      const struct loop_sizes *sizes, struct mrc_error *error);
void loop_evaluation_free(struct loop_evaluation *evaluation);

#endif
