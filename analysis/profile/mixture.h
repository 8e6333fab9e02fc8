/* How far a mean of unlike segments may be off because their weights are. A burst's accesses are
 * judged from the pace of a copy of its code, and the copy of a small loop can be faster or slower
 * than the original throughout. Neither more bursts nor any one segment's band shows that. */
#ifndef ANALYSIS_PROFILE_MIXTURE_H
#define ANALYSIS_PROFILE_MIXTURE_H

#include "analysis/profile/profile.h"

/* Start with only `total` set: the sum of the parts that will be added. */
struct mrc_mixture {
    struct mrc_segment *total;
    struct mrc_mixture_point *points[MRC_MODELS];
    bool failed; /* memory ran out */
};

void mrc_mixture_add(struct mrc_mixture *mixture, const struct mrc_segment *part);
/* Widens the total's band where it is narrower than that. Gives -1 if memory ran out. */
int mrc_mixture_finish(struct mrc_mixture *mixture);

#endif
