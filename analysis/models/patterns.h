/* How each group of reuse distances grows with the input (Zhong 3.2 to 3.4). */
#ifndef ANALYSIS_MODELS_PATTERNS_H
#define ANALYSIS_MODELS_PATTERNS_H

#include <stdbool.h>

#include "analysis/models/signature.h"

enum { MRC_MAX_TRAINING_RUNS = 16, MRC_REFERENCE_PARTITIONS = 1000 };

/* Reuses this near are of scalars, the stack and neighbouring elements. When their mix shifts, a
 * distance of 1 becomes 2 at some rank, which looks like growth and is not. */
enum { MRC_ALWAYS_CONSTANT = 8 };

enum mrc_pattern {
    MRC_PATTERN_CONSTANT,
    MRC_PATTERN_CUBE_ROOT,
    MRC_PATTERN_SQUARE_ROOT,
    MRC_PATTERN_TWO_THIRDS,
    MRC_PATTERN_LINEAR,
    MRC_PATTERNS
};

enum mrc_binning { MRC_BINS_LOGARITHMIC, MRC_BINS_LOG_LINEAR, MRC_BINS_REFERENCE };

struct mrc_run {
    double size; /* of the input */
    double accesses, data_lines;
    const struct mrc_curve *curve;
    struct mrc_signature signature;
};

/* The first run is the standard: a model moves its reuses to where another input would put them. */
struct mrc_training {
    size_t count;
    const struct mrc_run *runs[MRC_MAX_TRAINING_RUNS];
};

/* The part of one bin of the standard run that follows one pattern. */
struct mrc_component {
    double low_rank, high_rank;
    double weight; /* of the bin, 0 to 1 */
    enum mrc_pattern pattern;
    double growing; /* of d = c + e f(s), the share that is e f(s) in the standard run */
};

struct mrc_patterns {
    size_t count;
    struct mrc_component *components;
    double residual; /* comparable between fits of one method to the same runs */
};

/* The pattern's function, f(s). */
double mrc_pattern_at(enum mrc_pattern pattern, double size);
/* Data of 1, 2 or 3 dimensions; sublinear patterns of different dimensions never mix. */
bool mrc_pattern_occurs(enum mrc_pattern pattern, int dimensions);

/* The edges of the bins, falling from 1 to 0, for free(); NULL when memory runs out. */
double *mrc_bin_ranks(const struct mrc_signature *signature, enum mrc_binning binning,
                      size_t *bin_count);

/* These give -1 when memory runs out. */
int mrc_fit_single_model(struct mrc_patterns *patterns, const struct mrc_training *training,
                         int dimensions);
int mrc_fit_multi_model(struct mrc_patterns *patterns, const struct mrc_training *training,
                        enum mrc_binning binning, int dimensions);

/* Adds to each point the rank of its size, at an input `growth` times that of the standard. */
void mrc_apply_patterns(const struct mrc_patterns *patterns, const struct mrc_signature *standard,
                        double growth, struct mrc_curve *ranks);

/* The share of reuses that shrink as the input grows, or grow much faster than it. */
double mrc_unexplained_share(const struct mrc_run *small, const struct mrc_run *large);

#endif
