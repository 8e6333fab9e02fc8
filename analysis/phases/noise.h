/* How much the slices of a run differ when nothing has changed. */
#ifndef ANALYSIS_PHASES_NOISE_H
#define ANALYSIS_PHASES_NOISE_H

#include "analysis/phases/signature.h"

enum { MRC_NOISE_REACH = 24, MRC_NOISE_LAGS = 4 }; /* in slices */

/* All zeros is a new one. */
struct mrc_noise {
    size_t seen;
    struct mrc_signature last[MRC_NOISE_LAGS];
    /* The evidence of change between each recent slice and the few before it; negative if none. */
    double steps[2 * MRC_NOISE_REACH + 1][MRC_NOISE_LAGS][MRC_ASPECTS];
};

void mrc_noise_add(struct mrc_noise *noise, const struct mrc_signature *slice);
/* The evidence of change that chance gives, around a slice that is at most MRC_NOISE_REACH before
 * the newest. Slices count from 0. */
double mrc_noise_near(const struct mrc_noise *noise, size_t slice, enum mrc_aspect aspect);

#endif
