#include "analysis/aggregator/draft.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "analysis/aggregator/band.h"

void mrc_draft_add(struct mrc_draft *draft, struct mrc_burst *burst)
{
    burst->next = draft->bursts;
    burst->references++;
    draft->bursts = burst;
}

void mrc_draft_free(struct mrc_draft *draft)
{
    for (struct mrc_burst *burst = draft->bursts, *next; burst; burst = next) {
        next = burst->next;
        mrc_burst_release(burst);
    }
    mrc_burst_release(draft->before);
    mrc_tally_free(draft->tally);
    free(draft);
}

/* Past half of a burst's length, the intervals are those that its curve implies: a window's
 * footprint grows by the miss ratio of a cache of that size. */
static void add_intervals(double *longer, const struct mrc_evidence *evidence,
                          const struct mrc_point *points, double weight)
{
    double footprint = 0, share = 1;
    for (size_t length = 0, point = 0; length < MRC_LENGTHS; length++) {
        while (point + 1 < MRC_POINTS && points[point + 1].lines <= footprint)
            point++;
        share = length < evidence->length_count ? evidence->longer[length]
                                                : MIN(share, points[point].ratio);
        longer[length] += weight * share;
        footprint += share * (mrc_boundary(length + 1) - mrc_boundary(length));
    }
}

/* Kept within bounds, so that one change of phase does not pass for noise, nor a burst that stood
 * for next to no time. */
static double relative_pace(const struct mrc_burst *other, const struct mrc_burst *burst)
{
    const double fastest = 4, most_time = 2;
    if (!other)
        return 0;
    double time_over_others = MIN(burst->cpu_s / other->cpu_s, most_time);
    return MIN(other->accesses / burst->accesses * time_over_others, fastest);
}

static void add_points(struct mrc_point *sum, const struct mrc_point *points, double weight)
{
    for (size_t at = 0; at < MRC_POINTS; at++) {
        sum[at].ratio += weight * points[at].ratio;
        sum[at].low += weight * points[at].low;
        sum[at].high += weight * points[at].high;
        sum[at].unreached += weight * points[at].ratio * points[at].unreached;
    }
}

/* Nothing changes beyond the program's size, and a curve is flat after its last point. */
static void finish_curve(struct mrc_curve *curve, const struct mrc_point *sum)
{
    size_t count = MRC_POINTS;
    while (count > 1 && sum[count - 2].high - sum[MRC_POINTS - 1].high <= 1e-12 &&
           sum[count - 2].ratio - sum[MRC_POINTS - 1].ratio <= 1e-12)
        count--;
    curve->points = malloc(count * sizeof *sum);
    for (curve->count = 0; curve->points && curve->count < count; curve->count++) {
        struct mrc_point *point = &curve->points[curve->count];
        *point = sum[curve->count];
        point->lines = mrc_boundary(curve->count + 1);
        point->unreached = point->ratio > 0 ? MIN(1, point->unreached / point->ratio) : 0;
    }
}

static int build_curve(const struct mrc_draft *draft, const struct mrc_donors *donors,
                       enum mrc_model model, struct mrc_segment *segment, double *longer)
{
    struct mrc_point sum[MRC_POINTS] = {0}, both[2][MRC_POINTS];
    struct mrc_point *points = both[0], *earlier = both[1];
    const struct mrc_burst *later = NULL;
    mrc_estimate_curve(draft->bursts, model, donors, points);
    for (const struct mrc_burst *burst = draft->bursts; burst; burst = burst->next) {
        /* The first of several is compared with the second, which is at hand. */
        bool is_only = !burst->next && burst == draft->bursts;
        const struct mrc_burst *before = is_only ? draft->before : burst->next;
        double weight = burst->accesses / segment->accesses;
        if (before)
            mrc_estimate_curve(before, model, donors, earlier);
        add_points(sum, points, weight);
        const struct mrc_burst *other = before ? before : later;
        mrc_band_add_variance(sum, &draft->recent, weight, points, other ? earlier : NULL,
                              relative_pace(other, burst));
        later = burst;
        if (longer)
            add_intervals(longer, burst->evidence[model], points, burst->accesses);
        struct mrc_point *swapped = points;
        points = earlier;
        earlier = swapped;
    }
    mrc_band_add_margins(sum, &draft->recent);
    finish_curve(&segment->curves[model], sum);
    return segment->curves[model].points ? 0 : -1;
}

/* `above[i]` is the weight of the values above boundary i, of which the last are infinite. */
static int fill_histogram(struct mrc_histogram *histogram, const double *above, size_t count,
                          double total, uint64_t offset)
{
    *histogram = (struct mrc_histogram){.k = MRC_SAMPLED_K};
    double left = total, least = above[count - 1] + total * 1e-9;
    for (size_t at = 1; at < count && left > least; at++) {
        double weight = left - MIN(left, above[at]);
        uint64_t middle = (uint64_t)(mrc_boundary(at - 1) + mrc_boundary(at) - 1) / 2;
        if (weight > 0 && mrc_histogram_add(histogram, middle + offset, weight))
            return -1;
        left -= weight;
    }
    histogram->infinite = left;
    return 0;
}

static int fill_distances(struct mrc_segment *segment)
{
    const struct mrc_curve *curve = &segment->curves[MRC_MODEL_DISTANCE];
    double above[MRC_SIZES] = {segment->accesses};
    for (size_t at = 0; at < curve->count; at++)
        above[at + 1] = curve->points[at].ratio * segment->accesses;
    return fill_histogram(&segment->distances, above, curve->count + 1, segment->accesses, 0);
}

int mrc_draft_build(const struct mrc_draft *draft, const struct mrc_donors *donors,
                    struct mrc_segment *segment)
{
    bool has_distances = draft->bursts->evidence[MRC_MODEL_DISTANCE];
    *segment = draft->header;
    for (const struct mrc_burst *burst = draft->bursts; burst; burst = burst->next) {
        const struct mrc_evidence *evidence = burst->evidence[MRC_MODEL_FOOTPRINT];
        segment->accesses += burst->accesses;
        segment->observed += evidence->accesses;
        segment->cpu_s += burst->cpu_s;
        segment->samples++;
        segment->data_lines = MAX(segment->data_lines, evidence->footprint);
    }
    double longer[MRC_LENGTHS] = {0};
    if (build_curve(draft, donors, MRC_MODEL_FOOTPRINT, segment, longer) ||
        fill_histogram(&segment->intervals, longer, MRC_LENGTHS, segment->accesses, 1) ||
        mrc_footprint_from_intervals(&segment->footprint, &segment->intervals) ||
        (has_distances && (build_curve(draft, donors, MRC_MODEL_DISTANCE, segment, NULL) ||
                           fill_distances(segment)))) {
        mrc_segment_free(segment);
        return -1;
    }
    return 0;
}
