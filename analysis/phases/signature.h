/* What a stretch of a run looks like, as a point whose distance from another can be measured. */
#ifndef ANALYSIS_PHASES_SIGNATURE_H
#define ANALYSIS_PHASES_SIGNATURE_H

#include "analysis/profile/profile.h"

/* Each aspect is judged alone, so that noise in one cannot hide a clear change in another. */
enum mrc_aspect {
    MRC_SMALL_CACHES,
    MRC_LARGE_CACHES,
    MRC_CODE,   /* the functions that make the accesses, as compiled */
    MRC_SOURCE, /* the same as written, where debug information tells what was inlined */
    MRC_PACE,   /* accesses per CPU second, which tells apart what short bursts cannot */
    MRC_ASPECTS
};
enum { MRC_SMALL_OCTAVES = 11, MRC_OCTAVES = 24, MRC_CODE_FEATURES = 24 };
enum { MRC_FEATURES = MRC_OCTAVES + 2 * MRC_CODE_FEATURES + 1 };

/* Weighted sums, so that signatures add up. What was not measured has no weight. */
struct mrc_signature {
    double weight[MRC_FEATURES], sum[MRC_FEATURES];
};

struct mrc_contrast {
    double distance; /* squared, between the means; 1 is the least that makes a phase */
    double evidence; /* the same, times the weight behind it: the variance a split explains */
    bool comparable; /* something was measured in both */
};

void mrc_signature_add_segment(struct mrc_signature *signature, const struct mrc_profile *profile,
                               const struct mrc_segment *segment);
/* `scale` is 1 to add and -1 to take away. */
void mrc_signature_add(struct mrc_signature *into, const struct mrc_signature *from, double scale);
/* Scales the weight of one aspect. */
void mrc_signature_scale(struct mrc_signature *signature, enum mrc_aspect aspect, double scale);
struct mrc_contrast mrc_signature_contrast(const struct mrc_signature *a,
                                           const struct mrc_signature *b, enum mrc_aspect aspect);

#endif
