/* Cuts a run into stretches as its slices arrive, with a bounded view ahead and back. */
#ifndef ANALYSIS_PHASES_DETECTOR_H
#define ANALYSIS_PHASES_DETECTOR_H

#include "analysis/phases/noise.h"

enum { MRC_LOOKBACK = 64 };

/* Consecutive slices. A slice is the segments of one moment, of all threads. */
struct mrc_stretch {
    uint64_t start_ns, end_ns;
    mrc_id marker;
    size_t slices;
    double cpu_s;
    struct mrc_signature signature; /* once judged, its weights are in units of the noise */
};

/* All zeros is a new detector. The last stretch is still open, and a boundary is withdrawn if what
 * follows it comes to look like what went before. */
struct mrc_detector {
    size_t count, capacity;
    struct mrc_stretch *stretches;
    size_t judged; /* slices; those seen since wait until the noise around them is known */
    struct mrc_noise noise;
    struct mrc_stretch slices[MRC_LOOKBACK + MRC_NOISE_REACH + 1];
};

/* These give -1 when memory runs out. */
int mrc_detector_add(struct mrc_detector *detector, const struct mrc_stretch *slice);
/* Judges the slices that are still waiting. */
int mrc_detector_flush(struct mrc_detector *detector);
void mrc_detector_free(struct mrc_detector *detector);

/* Whether they differ by enough to matter, and by more than noise explains. */
bool mrc_stretches_differ(const struct mrc_stretch *a, const struct mrc_stretch *b);
void mrc_stretch_append(struct mrc_stretch *stretch, const struct mrc_stretch *next);

#endif
