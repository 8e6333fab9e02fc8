/* Finds the lines that threads take from one another, in excerpts that overlap in time. */
#ifndef ANALYSIS_EXCERPTS_SHARING_H
#define ANALYSIS_EXCERPTS_SHARING_H

#include "analysis/excerpts/trace.h"
#include "base/table.h"

enum { EXCERPT_MOST_SHARERS = 8 };

/* The misses of one operand of one trace, for each of that trace's accesses. */
struct excerpt_contention {
    uint32_t trace, operand, other_operand; /* the last wrote the line in between */
    uint32_t line_lead;                     /* of `address` in a vote among its lines */
    uint64_t address, bytes, other_bytes;
    double false_ratio, true_ratio;
};

/* The traces are of one image. `found` becomes a table of contentions, for the caller to free. */
void excerpt_find_sharing(const struct excerpt_trace *const *traces, size_t count,
                          struct mrc_table *found);

#endif
