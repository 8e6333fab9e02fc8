/* Single-model prediction (Zhong 3.3): each reference partition follows one pattern. */
#include <math.h>
#include <stdlib.h>

#include "analysis/models/patterns.h"

struct partition {
    size_t count;
    double sizes[MRC_MAX_TRAINING_RUNS]; /* relative to the standard run's */
    double distances[MRC_MAX_TRAINING_RUNS];
};

/* How far the ratios of the distances are from those of the pattern's function. */
static double misfit(const struct partition *partition, enum mrc_pattern pattern)
{
    double sum = 0, squares = 0;
    for (size_t at = 0; at < partition->count; at++) {
        double gap = log(partition->distances[at] / mrc_pattern_at(pattern, partition->sizes[at]));
        sum += gap;
        squares += gap * gap;
    }
    return squares - sum * sum / (double)partition->count;
}

/* Least squares for d = c + e f(s). With two runs, that solves the paper's equations 1 and 2. */
static double growing_share(const struct partition *partition, enum mrc_pattern pattern)
{
    double count = (double)partition->count, f = 0, d = 0, ff = 0, fd = 0;
    for (size_t at = 0; at < partition->count; at++) {
        double value = mrc_pattern_at(pattern, partition->sizes[at]);
        f += value;
        d += partition->distances[at];
        ff += value * value;
        fd += value * partition->distances[at];
    }
    double slope = (count * fd - f * d) / (count * ff - f * f);
    double standard = (d - slope * f) / count + slope;
    return slope > 0 && standard > 0 ? slope / standard : 0;
}

static double fit_partition(struct mrc_component *component, const struct mrc_training *training,
                            int dimensions)
{
    struct partition partition = {.count = training->count};
    for (size_t at = 0; at < training->count; at++) {
        const struct mrc_run *run = training->runs[at];
        partition.sizes[at] = run->size / training->runs[0]->size;
        partition.distances[at] =
            mrc_mean_distance(&run->signature, component->low_rank, component->high_rank);
    }
    if (partition.distances[0] <= MRC_ALWAYS_CONSTANT)
        return 0;
    double least = INFINITY;
    for (enum mrc_pattern pattern = 0; pattern < MRC_PATTERNS; pattern++) {
        double error = misfit(&partition, pattern);
        if (mrc_pattern_occurs(pattern, dimensions) && error < least) {
            least = error;
            component->pattern = pattern;
        }
    }
    if (component->pattern != MRC_PATTERN_CONSTANT)
        component->growing = growing_share(&partition, component->pattern);
    return least;
}

int mrc_fit_single_model(struct mrc_patterns *patterns, const struct mrc_training *training,
                         int dimensions)
{
    size_t count;
    double *ranks = mrc_bin_ranks(&training->runs[0]->signature, MRC_BINS_REFERENCE, &count);
    struct mrc_component *components = ranks ? calloc(count, sizeof *components) : NULL;
    *patterns = (struct mrc_patterns){.components = components};
    for (size_t at = 0; components && at < count; at++, patterns->count++) {
        components[at] =
            (struct mrc_component){.low_rank = ranks[at + 1], .high_rank = ranks[at], .weight = 1};
        patterns->residual += fit_partition(&components[at], training, dimensions);
    }
    free(ranks);
    return components ? 0 : -1;
}
