/* Cuts a run into stretches as its slices arrive, looking back over a bounded number of them. */
#ifndef ANALYSIS_PHASES_DETECTOR_H
#define ANALYSIS_PHASES_DETECTOR_H

#include "analysis/phases/signature.h"

enum { MRC_LOOKBACK = 64 };

/* Consecutive slices. A slice is the segments of one moment, of all threads. */
struct mrc_stretch {
    uint64_t start_ns, end_ns;
    mrc_id marker;
    size_t slices;
    struct mrc_signature signature;
    /* Noise is the evidence of change between neighbouring slices. Unlike the variance, it hardly
     * grows when a stretch hides a boundary. */
    double noise[MRC_ASPECTS], steps[MRC_ASPECTS];
    double entry_noise[MRC_ASPECTS]; /* of the step into its first slice; 0 if there was none */
};

/* All zeros is a new detector. The last stretch is still open, and a boundary is withdrawn if what
 * follows it comes to look like what went before. */
struct mrc_detector {
    size_t count, capacity;
    struct mrc_stretch *stretches;
    size_t seen;
    struct mrc_stretch recent[MRC_LOOKBACK];
};

/* Takes a slice's times, marker and signature. Gives -1 when memory runs out. */
int mrc_detector_add(struct mrc_detector *detector, const struct mrc_stretch *slice);
void mrc_detector_free(struct mrc_detector *detector);

/* Whether it is long enough to be a phase. */
bool mrc_stretch_lasts(const struct mrc_stretch *stretch);
/* Whether they differ by enough to matter, and by more than their noise explains. */
bool mrc_stretches_differ(const struct mrc_stretch *a, const struct mrc_stretch *b);
void mrc_stretch_append(struct mrc_stretch *stretch, const struct mrc_stretch *next);

#endif
