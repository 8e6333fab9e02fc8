/* A trace held in memory, at four bytes an access, for analyses that pass over it more than once.
 */
#ifndef ANALYSIS_TRACE_HELD_H
#define ANALYSIS_TRACE_HELD_H

#include "analysis/trace/key_table.h"

enum { MRC_LONGEST_HELD = MRC_MOST_KEYS / 2 };

/* All zeros is an empty trace. Access i is to values[items[i]]. */
struct mrc_held_trace {
    size_t length, distinct;
    uint32_t *items; /* numbered from 0 in order of first appearance, until sorted */
    uint64_t *values;
    struct mrc_key_table numbers;
    struct mrc_region item_memory, value_memory;
};

/* Functions that return int give -1 when memory runs out, or past MRC_LONGEST_HELD accesses. */

/* Appends each `values[i] >> shift`. */
int mrc_held_append(struct mrc_held_trace *trace, const uint64_t *values, size_t count,
                    unsigned shift);
/* Numbers the items in increasing order of value. Nothing can be appended afterwards. */
int mrc_held_sort(struct mrc_held_trace *trace);
void mrc_held_free(struct mrc_held_trace *trace);

#endif
