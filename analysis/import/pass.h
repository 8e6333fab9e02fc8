/* One pass over a trace with one of the LRU methods, in stretches. */
#ifndef ANALYSIS_IMPORT_PASS_H
#define ANALYSIS_IMPORT_PASS_H

#include "analysis/import/trace.h"

struct mrc_pass {
    struct mrc_trace *trace;
    struct mrc_method *method;
    uint64_t *sizes; /* the options' cache sizes, in lines */
    double distinct;
    uint64_t largest_object;
    uint64_t empty_requests; /* of size 0 */
};

/* Starts the trace, and takes it through the warm-up. The caller ends the pass, even on failure. */
int mrc_pass_begin(struct mrc_pass *pass, struct mrc_trace *trace,
                   const struct mrc_import_options *options, struct mrc_error *error);
/* Measures the next `most` accesses, and leaves their byte curve in the method. At the end of the
 * trace the segment is all zeros. The caller frees it, even on failure. */
int mrc_pass_take(struct mrc_pass *pass, uint64_t most, struct mrc_segment *segment,
                  struct mrc_error *error);
void mrc_pass_end(struct mrc_pass *pass);

/* Reads the whole trace for the lines, keys or bytes that it uses, and rewinds it. */
int mrc_find_working_set(struct mrc_trace *trace, struct mrc_import_options options, double *lines,
                         struct mrc_error *error);

#endif
