#include "analysis/aggregator/draft.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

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
static void add_intervals(double *longer, const struct mrc_burst *burst,
                          const struct mrc_point *points)
{
    double footprint = 0, share = 1;
    for (size_t length = 0, point = 0; length < MRC_LENGTHS; length++) {
        while (point + 1 < MRC_POINTS && points[point + 1].lines <= footprint)
            point++;
        share =
            length < burst->length_count ? burst->longer[length] : MIN(share, points[point].ratio);
        longer[length] += burst->weight.accesses * share;
        footprint += share * (mrc_boundary(length + 1) - mrc_boundary(length));
    }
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

static int build_curve(const struct mrc_draft *draft, struct mrc_population *population,
                       enum mrc_model model, struct mrc_segment *segment, double *longer)
{
    struct mrc_point sum[MRC_POINTS] = {0};
    struct mrc_drawn_burst both[2], *drawn = &both[0], *other = &both[1];
    drawn->weight = &draft->bursts->weight;
    mrc_burst_curve(draft->bursts, population, model, drawn->points);
    for (const struct mrc_burst *burst = draft->bursts; burst; burst = burst->next) {
        /* The first of several is compared with the second, which is at hand. */
        const struct mrc_burst *before =
            burst == draft->bursts && !burst->next ? draft->before : burst->next;
        double share = burst->weight.accesses / segment->accesses;
        if (before) {
            other->weight = &before->weight;
            mrc_burst_curve(before, population, model, other->points);
        }
        add_points(sum, drawn->points, share);
        mrc_band_add_variance(sum, share, drawn, before || burst != draft->bursts ? other : NULL,
                              &draft->recent);
        if (longer)
            add_intervals(longer, burst, drawn->points);
        struct mrc_drawn_burst *swapped = drawn;
        drawn = other;
        other = swapped;
    }
    mrc_band_add_bounds(sum);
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

int mrc_draft_build(const struct mrc_draft *draft, struct mrc_population *population,
                    bool with_distances, struct mrc_segment *segment)
{
    *segment = draft->header;
    for (const struct mrc_burst *burst = draft->bursts; burst; burst = burst->next) {
        segment->accesses += burst->weight.accesses;
        segment->observed += burst->observed;
        segment->cpu_s += burst->weight.cpu_s;
        segment->samples++;
        segment->data_lines = MAX(segment->data_lines, burst->footprint);
    }
    double longer[MRC_LENGTHS] = {0};
    if (build_curve(draft, population, MRC_MODEL_FOOTPRINT, segment, longer) ||
        fill_histogram(&segment->intervals, longer, MRC_LENGTHS, segment->accesses, 1) ||
        mrc_footprint_from_intervals(&segment->footprint, &segment->intervals) ||
        (with_distances && (build_curve(draft, population, MRC_MODEL_DISTANCE, segment, NULL) ||
                            fill_distances(segment)))) {
        mrc_segment_free(segment);
        return -1;
    }
    return 0;
}
