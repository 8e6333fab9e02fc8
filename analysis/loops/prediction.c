#include "analysis/loops/prediction.h"

#include <math.h>
#include <stdlib.h>

/* The curve and the footprint get a point whenever the miss ratio has fallen by this factor. */
static const double NOTABLE_FALL = 0.998;
/* A profile keeps intervals in 64 bits. */
static const double MAX_ACCESSES = 0x1p63;

struct mrc_point loop_point_at(const struct loop_evaluation *evaluation,
                               const struct loop_distribution *distribution, double lines)
{
    struct loop_ratio_range range = loop_ratio_range_at(evaluation, lines);
    struct mrc_point point = {
        .lines = lines, .ratio = range.high, .low = range.low, .high = range.high};
    if (!distribution || range.low == range.high)
        return point;
    point.ratio = fmin(fmax(loop_miss_ratio_at(distribution, lines), range.low), range.high);
    if (distribution->exact)
        point.low = point.high = point.ratio;
    return point;
}

static void add_point(struct mrc_curve *curve, const struct loop_evaluation *evaluation,
                      const struct loop_distribution *distribution, double lines)
{
    if (lines > (curve->count ? curve->points[curve->count - 1].lines : 0))
        curve->points[curve->count++] = loop_point_at(evaluation, distribution, lines);
}

/* The curve is a staircase, so each fall has a point on either side. The footprint bends wherever
 * its slope, the miss ratio under infinite repeat, falls. */
static int fill_curves(struct mrc_segment *segment, const struct loop_evaluation *evaluation,
                       const struct loop_distribution *distribution)
{
    struct mrc_curve *curve = &segment->curves[MRC_MODEL_FOOTPRINT];
    struct mrc_footprint *footprint = &segment->footprint;
    size_t most = (size_t)(log(MAX_ACCESSES) / -log(NOTABLE_FALL)) + 3;
    curve->points = calloc(2 * most, sizeof *curve->points);
    footprint->windows = calloc(most, sizeof *footprint->windows);
    if (!curve->points || !footprint->windows)
        return -1;
    __int128 longer = 0;
    for (size_t i = 0; i < distribution->count; i++)
        longer += distribution->intervals[i].count;
    double shown = (double)longer;
    for (size_t i = 0; i < distribution->count && footprint->count < most; i++) {
        const struct loop_interval *interval = &distribution->intervals[i];
        longer -= interval->count;
        if ((double)longer > shown * NOTABLE_FALL)
            continue;
        shown = (double)longer;
        double lines = ceil(interval->cache_lines);
        lines -= loop_fits(interval->cache_lines, lines - 1);
        add_point(curve, evaluation, distribution, lines - 1);
        add_point(curve, evaluation, distribution, lines);
        footprint->windows[footprint->count++] =
            (struct mrc_window){(double)interval->length, interval->cache_lines};
    }
    return 0;
}

static int fill_segment(struct mrc_segment *segment, const struct loop_evaluation *evaluation,
                        const struct loop_distribution *distribution)
{
    segment->accesses = segment->observed = mpq_get_d(evaluation->accesses);
    segment->data_lines = mpq_get_d(evaluation->data_lines);
    segment->intervals.k = MRC_EXACT_K;
    segment->intervals.infinite = segment->data_lines;
    for (size_t i = 0; i < distribution->count; i++) {
        const struct loop_interval *interval = &distribution->intervals[i];
        double reuses = (double)(interval->count - interval->imaginary);
        if (reuses && mrc_histogram_add(&segment->intervals, (uint64_t)interval->length, reuses))
            return -1;
    }
    return fill_curves(segment, evaluation, distribution);
}

static int describe(struct mrc_profile *profile, const char *title, bool exact)
{
    if (mrc_profile_set(profile, "source", "loops") ||
        mrc_profile_set(profile, "command", "%s", title) ||
        mrc_profile_set(profile, "note.loops",
                        "Derived from the loop nest, not measured: only its array accesses count, "
                        "and the working-set model can place a cliff at too small a size."))
        return -1;
    return exact ? 0
                 : mrc_profile_set(profile, "note.loops_sampled",
                                   "The intervals were too many to list. Where low and high "
                                   "differ, the ratio comes from a sample of them.");
}

struct mrc_profile *loop_profile(const struct loop_evaluation *evaluation,
                                 const struct loop_distribution *distribution, const char *title,
                                 struct mrc_error *error)
{
    if (mpq_get_d(evaluation->accesses) >= MAX_ACCESSES) {
        mrc_fail(error, "a profile holds fewer than 2^63 accesses; set smaller sizes");
        return NULL;
    }
    struct mrc_profile *profile = mrc_profile_new(evaluation->derivation->line_bytes);
    struct mrc_segment segment = {0};
    if (profile)
        segment.process = mrc_profile_add_process(
            profile, &(struct mrc_process){.host = "", .command = (char *)title});
    if (segment.process && !describe(profile, title, distribution->exact) &&
        !fill_segment(&segment, evaluation, distribution) &&
        !mrc_profile_add_segment(profile, &segment))
        return profile;
    mrc_segment_free(&segment);
    mrc_profile_free(profile);
    mrc_fail(error, "out of memory");
    return NULL;
}
