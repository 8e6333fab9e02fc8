#include "analysis/loops/prediction.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/loops/memory.h"

/* The curve and the footprint get a point whenever the miss ratio has fallen by this factor. */
static const double NOTABLE_FALL = 0.998;
/* A profile keeps intervals in 64 bits. */
static const double MAX_ACCESSES = 0x1p63;

struct tracing {
    const struct loop_forecast *forecast;
    size_t count;
    struct mrc_point *points;
};

static struct mrc_point point_at(const struct tracing *tracing, double lines)
{
    double ratio = loop_forecast_at(tracing->forecast, lines);
    return (struct mrc_point){.lines = lines, .ratio = ratio, .low = ratio, .high = ratio};
}

/* Adds the points after `from`, up to `to`. The curve is a staircase, and bisection finds the two
 * sides of each step. */
static void trace_between(struct tracing *tracing, struct mrc_point from, struct mrc_point to)
{
    double middle = floor((from.lines + to.lines) / 2);
    if (to.ratio < from.ratio * NOTABLE_FALL && middle > from.lines && middle < to.lines) {
        struct mrc_point between = point_at(tracing, middle);
        trace_between(tracing, from, between);
        trace_between(tracing, between, to);
        return;
    }
    if (tracing->count >= 2 && tracing->points[tracing->count - 2].ratio == to.ratio)
        tracing->count--;
    *LOOP_APPEND(tracing->points, tracing->count) = to;
}

static int fill_curve(struct mrc_curve *curve, const struct loop_forecast *forecast, double lines)
{
    struct tracing tracing = {.forecast = forecast};
    struct mrc_point last = *LOOP_APPEND(tracing.points, tracing.count) = point_at(&tracing, 1);
    while (last.lines < lines) {
        struct mrc_point next = point_at(&tracing, 2 * last.lines);
        trace_between(&tracing, last, next);
        last = next;
    }
    int status = mrc_curve_copy(curve, &(struct mrc_curve){tracing.count, tracing.points});
    loop_release(tracing.points);
    return status;
}

/* The footprint bends wherever its slope, the miss ratio under infinite repeat, falls. */
static int fill_footprint(struct mrc_footprint *footprint, const struct loop_distribution *whole)
{
    size_t most = (size_t)(log(MAX_ACCESSES) / -log(NOTABLE_FALL)) + 3;
    footprint->windows = calloc(most, sizeof *footprint->windows);
    if (!footprint->windows)
        return -1;
    double slope = 1;
    for (size_t i = 0; i < whole->count && footprint->count < most; i++) {
        const struct loop_interval *interval = &whole->intervals[i];
        if (interval->repeat_miss_ratio > slope * NOTABLE_FALL)
            continue;
        slope = interval->repeat_miss_ratio;
        if (footprint->count &&
            footprint->windows[footprint->count - 1].length == (double)interval->length)
            footprint->count--;
        footprint->windows[footprint->count++] =
            (struct mrc_window){(double)interval->length, interval->cache_lines};
    }
    return 0;
}

static int fill_segment(struct mrc_segment *segment, const struct loop_forecast *forecast)
{
    segment->accesses = segment->observed = mpq_get_d(forecast->evaluation->accesses);
    segment->data_lines = mpq_get_d(forecast->evaluation->data_lines);
    segment->intervals.k = MRC_EXACT_K;
    segment->intervals.infinite = segment->data_lines;
    for (size_t i = 0; i < forecast->whole.count; i++) {
        const struct loop_interval *interval = &forecast->whole.intervals[i];
        double reuses = (double)(interval->count - interval->imaginary);
        if (reuses && mrc_histogram_add(&segment->intervals, (uint64_t)interval->length, reuses))
            return -1;
    }
    return fill_curve(&segment->curves[MRC_MODEL_FOOTPRINT], forecast, segment->data_lines) ||
           fill_footprint(&segment->footprint, &forecast->whole);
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
                                   "The intervals were too many to list, so the curve rests on a "
                                   "stratified sample of them.");
}

struct mrc_profile *loop_profile(const struct loop_forecast *forecast, const char *title,
                                 struct mrc_error *error)
{
    const struct loop_evaluation *evaluation = forecast->evaluation;
    if (mpq_get_d(evaluation->accesses) >= MAX_ACCESSES) {
        mrc_fail(error, "a profile holds fewer than 2^63 accesses; set smaller sizes");
        return NULL;
    }
    struct mrc_profile *profile = mrc_profile_new(evaluation->derivation->line_bytes);
    struct mrc_segment segment = {0};
    if (profile)
        segment.process = mrc_profile_add_process(
            profile, &(struct mrc_process){.host = "", .command = (char *)title});
    if (segment.process && !describe(profile, title, !forecast->sampled) &&
        !fill_segment(&segment, forecast) && !mrc_profile_add_segment(profile, &segment))
        return profile;
    mrc_segment_free(&segment);
    mrc_profile_free(profile);
    mrc_fail(error, "out of memory");
    return NULL;
}
