/* The phases of a kernel at given sizes: its top-level loop nests, with each nest whose shape
 * changes as it runs cut into stretches. */
#ifndef ANALYSIS_LOOPS_PHASES_H
#define ANALYSIS_LOOPS_PHASES_H

#include "analysis/loops/evaluation.h"

/* The accesses of one nest whose outermost counter is in a range. */
struct loop_stretch {
    const struct loop_scope *nest; /* NULL for the accesses outside all loops */
    bool is_cut;                   /* otherwise the range is everything */
    int64_t first, last;
};

/* Returns their number. Free the array with loop_release. */
size_t loop_find_stretches(const struct loop_evaluation *evaluation,
                           struct loop_stretch **stretches);
/* A partial derivation, for these sizes only. NULL if counting went past a limit. */
struct loop_derivation *loop_derive_stretch(const struct loop_evaluation *evaluation,
                                            const struct loop_stretch *stretch);

#endif
