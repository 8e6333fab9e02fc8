/* Bounds the blame of a merged segment. */
#ifndef ANALYSIS_PROFILE_FOLD_H
#define ANALYSIS_PROFILE_FOLD_H

#include "analysis/profile/profile.h"

/* Leaves at most `most` rows, which is at least 1, and the same total at every size. Rows that are
 * small at every size lose their previous frame, then their line and callers, then their object,
 * and last their function. When memory runs out it gives -1. */
int mrc_fold_blame(struct mrc_profile *profile, struct mrc_segment *segment, size_t most);

#endif
