/* The shared view of `continuous`. The stretches of different threads do not coincide, but all
 * threads follow the same lines through the whole run. Each visit to those is measured twice, in
 * the thread's own stack and in a common one, and the differences are applied to the private view.
 */
#ifndef ANALYSIS_CONTINUOUS_SHARING_H
#define ANALYSIS_CONTINUOUS_SHARING_H

#include "analysis/continuous/stratum.h"
#include "analysis/service/address_space.h"

/* One cache for several threads. */
struct mrc_common_stack {
    struct mrc_line_stack stack;
    uint64_t clock; /* the accesses of them all */
};

/* One thread's visits that the two stacks measured differently, since the last cut. All zeros is an
 * empty one. */
struct mrc_sharing {
    struct mrc_histogram intervals[2], distances[2]; /* by view */
    uint64_t random;
};

/* Functions that return int give -1 when memory runs out. */

/* Starts from the lines of the thread that has run alone until now, or from none if that is NULL.
 */
int mrc_common_stack_init(struct mrc_common_stack *common, struct mrc_line_budget *budget,
                          const struct mrc_stratum *whole_run);
/* In place of mrc_stratum_add, for a thread's whole-run tier. `space` is NULL unless other
 * processes use the stack too. */
int mrc_sharing_add(struct mrc_sharing *sharing, struct mrc_common_stack *common,
                    struct mrc_address_space *space, struct mrc_stratum *whole_run,
                    const struct mrc_visits *visits);
/* Makes the shared twin of a private segment. */
int mrc_sharing_twin(const struct mrc_sharing *sharing, const struct mrc_common_stack *common,
                     const struct mrc_segment *own, struct mrc_segment *twin);
void mrc_sharing_clear(struct mrc_sharing *sharing);

#endif
