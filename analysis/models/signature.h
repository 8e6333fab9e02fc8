/* The locality signature (Zhong 3.1): how the reuse distances of a run are distributed.
 *
 * A reuse's rank is the share of reuses that are longer, from 1 for the shortest to 0 for the
 * longest. A bin of any of the paper's histograms is a range of ranks. */
#ifndef ANALYSIS_MODELS_SIGNATURE_H
#define ANALYSIS_MODELS_SIGNATURE_H

#include "analysis/core/curve.h"

struct mrc_signature {
    struct mrc_curve ranks; /* the rank of each distance; it ends at 0 */
    double cold;            /* the share of accesses that are no reuse */
};

/* Gives -1 when memory runs out. */
int mrc_signature_from_curve(struct mrc_signature *signature, const struct mrc_curve *curve);
double mrc_rank_of(const struct mrc_signature *signature, double distance);
double mrc_distance_of(const struct mrc_signature *signature, double rank);
double mrc_mean_distance(const struct mrc_signature *signature, double low_rank, double high_rank);

/* The share of reuses whose distance is above 2^(bin - 1) and at most 2^bin. */
enum { MRC_SIGNATURE_BINS = 56 };
double mrc_signature_bin(const struct mrc_curve *curve, int bin);

struct mrc_score {
    double accuracy;    /* Zhong's overlap of the two signatures, in those bins */
    double curve_error; /* sum |estimate - truth| / sum truth, over 2^6 to 2^20 lines */
};

struct mrc_score mrc_score_curve(const struct mrc_curve *estimate, const struct mrc_curve *truth);

#endif
