/* The tables of `import --print`: the measures of the relational theory. */
#ifndef CLI_TRACE_MEASURES_H
#define CLI_TRACE_MEASURES_H

#include "analysis/trace/held.h"
#include "cli/trace/rows.h"

enum measure { MEASURE_SEQUENCES, MEASURE_DATA, MEASURE_TIMESCALES, MEASURE_CACHES };

extern const char *const MEASURE_NAMES[]; /* ends with NULL */

struct measure_request {
    enum measure measure;
    enum rows_format format;
    uint32_t line_bytes;
    const uint64_t *sizes; /* in lines; none for the powers of two */
    size_t size_count;
};

/* Renumbers the trace's items from 1. Gives -1 when memory runs out. */
int print_measure(FILE *out, struct mrc_held_trace *trace, const struct measure_request *request);

#endif
