#include "analysis/perfdata/popularity.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

enum { HOT_BLOCKS = 5, LONGEST_SHIFT = 48, GEOMETRIC_POINTS = 32 };

struct block {
    uint64_t start;
    uint32_t pid;
    size_t samples;
    double weight;
};

/* The block of the first sample, with all the samples in it. */
static struct block first_block(const struct mrc_address_sample *samples, size_t count,
                                uint64_t bytes)
{
    struct block block = {samples->address / bytes * bytes, samples->pid, 0, 0};
    while (block.samples < count && samples[block.samples].pid == block.pid &&
           samples[block.samples].address - block.start < bytes)
        block.weight += samples[block.samples++].weight;
    return block;
}

static double total_weight(const struct mrc_address_sample *samples, size_t count)
{
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += samples[i].weight;
    return total;
}

/* What the longest `share` of exponential intervals adds to their mean of 1. */
static double tail_area(double share)
{
    return share * (1 - log(fmax(share, DBL_MIN)));
}

/* Independent choices give geometric intervals. Each point is the mean of one slice of them. */
static int add_geometric(struct mrc_histogram *intervals, double mean, double weight)
{
    for (int i = 0; i < GEOMETRIC_POINTS; i++) {
        double above = 1 - (double)i / GEOMETRIC_POINTS, below = above - 1.0 / GEOMETRIC_POINTS;
        double area = tail_area(above) - tail_area(below);
        double interval = fmin(1 + (mean - 1) * area * GEOMETRIC_POINTS, ldexp(1, LONGEST_SHIFT));
        if (mrc_histogram_add(intervals, llround(interval), weight / GEOMETRIC_POINTS) < 0)
            return -1;
    }
    return 0;
}

static int estimate_intervals(struct mrc_segment *segment, const struct mrc_address_sample *samples,
                              size_t count, uint32_t line_bytes)
{
    double once = 0, twice = 0, weight_once = 0;
    segment->intervals.k = MRC_SAMPLED_K;
    for (size_t at = 0; at < count;) {
        struct block line = first_block(samples + at, count - at, line_bytes);
        at += line.samples;
        segment->data_lines++;
        once += line.samples == 1;
        twice += line.samples == 2;
        if (line.samples == 1)
            weight_once += line.weight;
        else if (add_geometric(&segment->intervals, segment->accesses / line.weight, line.weight))
            return -1;
    }
    if (once == 0)
        return 0;
    /* Lines seen once stand for those never seen too, whose number is Chao's estimate. */
    double rare_lines = once + once * (once - 1) / (2 * (twice + 1));
    return add_geometric(&segment->intervals, rare_lines * segment->accesses / weight_once,
                         weight_once);
}

int mrc_estimate_from_popularity(struct mrc_segment *segment,
                                 const struct mrc_address_sample *samples, size_t count,
                                 uint32_t line_bytes)
{
    struct mrc_curve *curve = &segment->curves[MRC_MODEL_FOOTPRINT];
    segment->accesses = total_weight(samples, count);
    segment->observed = segment->samples = count;
    if (estimate_intervals(segment, samples, count, line_bytes) < 0 ||
        mrc_footprint_from_intervals(&segment->footprint, &segment->intervals) < 0 ||
        mrc_curve_init_grid(curve, MRC_SAMPLED_K, (uint64_t)1 << 30) < 0)
        return -1;
    mrc_convert_by_intervals(curve, &segment->footprint, &segment->intervals);
    /* Some order of the same accesses misses almost never, and some other nearly always. */
    for (size_t i = 0; i < curve->count; i++) {
        curve->points[i].low = 0;
        curve->points[i].high = curve->points[i].unreached = 1;
    }
    return 0;
}

static void rank(struct block *hottest, struct block block)
{
    for (int i = 0; i < HOT_BLOCKS; i++) {
        if (block.weight > hottest[i].weight) {
            struct block displaced = hottest[i];
            hottest[i] = block;
            block = displaced;
        }
    }
}

int mrc_note_hot_blocks(struct mrc_profile *profile, const char *name, uint64_t block_bytes,
                        const struct mrc_address_sample *samples, size_t count)
{
    struct block hottest[HOT_BLOCKS] = {0};
    size_t blocks = 0;
    for (size_t at = 0; at < count; blocks++) {
        struct block block = first_block(samples + at, count - at, block_bytes);
        at += block.samples;
        rank(hottest, block);
    }
    char key[32], list[HOT_BLOCKS * 64] = "";
    int length = 0;
    double total = total_weight(samples, count);
    for (int i = 0; i < HOT_BLOCKS && hottest[i].samples; i++) {
        length += snprintf(list + length, sizeof list - length, "%s0x%" PRIx64, i ? ", " : "",
                           hottest[i].start);
        if (samples[0].pid != samples[count - 1].pid)
            length += snprintf(list + length, sizeof list - length, " in %u", hottest[i].pid);
        length += snprintf(list + length, sizeof list - length, " (%.1f%%)",
                           100 * hottest[i].weight / total);
    }
    snprintf(key, sizeof key, "note.hot_%s", name);
    return mrc_profile_set(profile, key, "Hottest %s of %zu sampled: %s.", name, blocks, list);
}
