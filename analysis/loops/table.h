/* The rows of an evaluation as formulas (Zhu et al., Tables 1 and 3), with the conditions under
 * which they hold. */
#ifndef ANALYSIS_LOOPS_TABLE_H
#define ANALYSIS_LOOPS_TABLE_H

#include "analysis/loops/evaluation.h"

struct loop_table_row {
    const struct loop_row *values;
    struct loop_array_set arrays;
    struct polynomial low, high; /* of the interval */
    /* Each of these five is to be divided by the accesses. */
    struct polynomial count, imaginary, cache_lines, repeat_misses, misses;
    /* It is in the min-max scaling: it lowers the miss ratio, and no later row needs less cache. */
    bool scales;
    /* The cache size rounded up to a polynomial, if one is proved to be within a line of it. */
    bool has_whole_lines;
    struct polynomial whole_lines;
};

struct loop_table {
    const struct loop_evaluation *evaluation;
    struct polynomial accesses, data_lines;
    /* The RI-sum test passed as an identity of polynomials, and not only at the sizes evaluated. */
    bool sum_is_identity;
    struct system conditions; /* on the quotients, besides their classes */
    /* Whether the conditions prove that the rows are in order. If not, that is one more. */
    bool order_proved;
    size_t row_count;
    struct loop_table_row *rows;
};

struct loop_table *loop_tabulate(const struct loop_evaluation *evaluation);
void loop_table_free(struct loop_table *table);

#endif
