/* Exact misses of the caches that have MRC_REAL_SETS sets, for every number of ways at once. It is
 * fast only where most accesses repeat a line, as the fetches of instructions do. */
#ifndef ANALYSIS_TRACE_REAL_SETS_H
#define ANALYSIS_TRACE_REAL_SETS_H

#include "analysis/profile/profile.h"

/* All zeros is empty. */
struct mrc_real_sets {
    uint64_t keys[MRC_REAL_SETS][MRC_REAL_WAYS]; /* a line's number plus one; the latest first */
    uint64_t depths[MRC_REAL_WAYS + 1], accesses;
};

void mrc_real_sets_add(struct mrc_real_sets *sets, const uint64_t *addresses, size_t count,
                       unsigned line_shift);
/* Gives the misses since the last cut. The caches keep their lines. */
struct mrc_set_misses mrc_real_sets_cut(struct mrc_real_sets *sets);

#endif
