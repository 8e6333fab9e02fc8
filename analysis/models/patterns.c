#include "analysis/models/patterns.h"

#include <math.h>
#include <stdlib.h>

/* The misses of large caches all lie in the last few partitions, so those are divided further. */
enum { TAIL_PARTITIONS = 8, TAIL_BINS = 80, TAIL_BINS_PER_HALVING = 8 };
/* Log-linear bins double up to this many lines, or more if there would be too many bins. */
enum { LINEAR_WIDTH = 256, MAX_LINEAR_BINS = 512 };

double mrc_pattern_at(enum mrc_pattern pattern, double size)
{
    static const double exponents[MRC_PATTERNS] = {0, 1.0 / 3, 0.5, 2.0 / 3, 1};
    return pow(size, exponents[pattern]);
}

bool mrc_pattern_occurs(enum mrc_pattern pattern, int dimensions)
{
    if (pattern == MRC_PATTERN_CONSTANT || pattern == MRC_PATTERN_LINEAR)
        return true;
    return dimensions == (pattern == MRC_PATTERN_SQUARE_ROOT ? 2 : 3);
}

static size_t reference_ranks(double *ranks)
{
    size_t count = 0;
    for (int left = MRC_REFERENCE_PARTITIONS - 1; left >= TAIL_PARTITIONS; left--)
        ranks[++count] = (double)left / MRC_REFERENCE_PARTITIONS;
    for (int bin = 0; bin < TAIL_BINS; bin++, count++)
        ranks[count + 1] = ranks[count] * exp2(-1.0 / TAIL_BINS_PER_HALVING);
    ranks[++count] = 0;
    return count;
}

static size_t distance_ranks(const struct mrc_signature *signature, bool linear, double *ranks)
{
    double longest = mrc_distance_of(signature, 0), distance = 1;
    double width = linear ? fmax(LINEAR_WIDTH, longest / MAX_LINEAR_BINS) : INFINITY;
    size_t count = 0;
    while (ranks[count] > 0) {
        double rank = distance < longest ? mrc_rank_of(signature, distance) : 0;
        if (rank < ranks[count])
            ranks[++count] = rank;
        distance += fmin(distance, width);
    }
    return count;
}

double *mrc_bin_ranks(const struct mrc_signature *signature, enum mrc_binning binning,
                      size_t *bin_count)
{
    /* Enough for any binning: a double has fewer doublings than this. */
    double *ranks = calloc(MRC_REFERENCE_PARTITIONS + TAIL_BINS + MAX_LINEAR_BINS, sizeof *ranks);
    if (!ranks)
        return NULL;
    ranks[0] = 1;
    *bin_count = binning == MRC_BINS_REFERENCE
                     ? reference_ranks(ranks)
                     : distance_ranks(signature, binning == MRC_BINS_LOG_LINEAR, ranks);
    return ranks;
}

/* A component keeps the shape that it has in the standard run, and is stretched as a whole. */
void mrc_apply_patterns(const struct mrc_patterns *patterns, const struct mrc_signature *standard,
                        double growth, struct mrc_curve *ranks)
{
    for (size_t index = 0; index < patterns->count; index++) {
        const struct mrc_component *part = &patterns->components[index];
        double stretch = 1 + part->growing * (mrc_pattern_at(part->pattern, growth) - 1);
        stretch = fmax(stretch, fmin(growth, 1) / 16);
        double shortest = stretch * mrc_distance_of(standard, part->high_rank);
        for (size_t at = 0; at < ranks->count; at++) {
            struct mrc_point *point = &ranks->points[at];
            double rank = point->lines <= shortest ? part->high_rank
                                                   : mrc_rank_of(standard, point->lines / stretch);
            if (rank <= part->low_rank)
                break;
            point->ratio += part->weight * (fmin(rank, part->high_rank) - part->low_rank);
        }
    }
}

double mrc_unexplained_share(const struct mrc_run *small, const struct mrc_run *large)
{
    const double slack = 1.5, fastest = slack * pow(large->size / small->size, slack);
    int unexplained = 0;
    for (int at = 0; at < MRC_REFERENCE_PARTITIONS; at++) {
        double low = (double)at / MRC_REFERENCE_PARTITIONS;
        double high = (at + 1.0) / MRC_REFERENCE_PARTITIONS;
        double before = mrc_mean_distance(&small->signature, low, high);
        double after = mrc_mean_distance(&large->signature, low, high);
        unexplained += (after + 1) * slack < before || after > (before + 1) * fastest;
    }
    return (double)unexplained / MRC_REFERENCE_PARTITIONS;
}
