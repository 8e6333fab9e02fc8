#include "analysis/core/footprint.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int allocate(struct mrc_footprint *footprint, size_t count)
{
    footprint->windows = calloc(count, sizeof *footprint->windows);
    footprint->count = footprint->windows ? count : 0;
    return footprint->windows ? 0 : -1;
}

static void add_bin(struct mrc_bin *total, const struct mrc_histogram *histogram, size_t bin)
{
    if (bin < histogram->bin_count) {
        total->count += histogram->bins[bin].count;
        total->sum += histogram->bins[bin].sum;
    }
}

/* Rounding, and histograms that were scaled, can leave dips that no real footprint has. */
static void remove_dips(struct mrc_footprint *footprint)
{
    double most = 0;
    for (size_t at = 0; at < footprint->count; at++) {
        double *lines = &footprint->windows[at].lines;
        *lines = most = *lines > most ? *lines : most;
    }
}

int mrc_footprint_from_trace(struct mrc_footprint *footprint, const struct mrc_histogram *intervals,
                             const struct mrc_histogram *ends, double lines, double accesses)
{
    *footprint = (struct mrc_footprint){0};
    if (!(accesses >= 1))
        return 0;
    unsigned k = intervals->k;
    size_t boundaries = mrc_bin_of(k, (uint64_t)fmin(ceil(accesses), 0x1p63) - 1);
    if (allocate(footprint, boundaries + 1))
        return -1;
    footprint->windows[boundaries] = (struct mrc_window){accesses, lines};

    /* A gap of g accesses between uses of a line holds g - x windows of length x without it. */
    struct mrc_bin gaps = {0};
    for (size_t bin = intervals->bin_count + ends->bin_count + boundaries; bin > 0; bin--) {
        add_bin(&gaps, intervals, bin);
        add_bin(&gaps, ends, bin);
        if (bin > boundaries)
            continue;
        double length = (double)mrc_bin_min(k, bin);
        double absent = fmax(0, gaps.sum - length * gaps.count) / (accesses - length + 1);
        footprint->windows[bin - 1] = (struct mrc_window){length, lines - absent};
    }
    remove_dips(footprint);
    return 0;
}

int mrc_footprint_from_intervals(struct mrc_footprint *footprint,
                                 const struct mrc_histogram *intervals)
{
    *footprint = (struct mrc_footprint){0};
    double total = mrc_histogram_total(intervals);
    if (!(total > 0))
        return 0;
    size_t used = mrc_histogram_used(intervals), last = mrc_bin_of(intervals->k, UINT64_MAX);
    if (allocate(footprint, !used ? 1 : used < last ? used : last))
        return -1;

    /* Summed, the recursion is the mean over all accesses of min(interval, length). */
    double longer = intervals->infinite, shorter_sum = 0;
    for (size_t bin = footprint->count; bin > 0; bin--) {
        double length = (double)mrc_bin_min(intervals->k, bin);
        longer += bin < used ? intervals->bins[bin].count : 0;
        footprint->windows[bin - 1] = (struct mrc_window){length, length * longer / total};
    }
    for (size_t bin = 0; bin < footprint->count && bin < used; bin++) {
        shorter_sum += intervals->bins[bin].sum;
        footprint->windows[bin].lines += shorter_sum / total;
    }
    remove_dips(footprint);
    return 0;
}

static struct mrc_window window_before(const struct mrc_footprint *footprint, size_t index)
{
    return index ? footprint->windows[index - 1] : (struct mrc_window){0};
}

/* The footprint at `length`, given the index of the first window that is not shorter. */
static double lines_before(const struct mrc_footprint *footprint, size_t next, double length)
{
    struct mrc_window left = window_before(footprint, next);
    if (next == footprint->count || length <= left.length)
        return left.lines;
    struct mrc_window right = footprint->windows[next];
    if (length == right.length)
        return right.lines;
    return left.lines +
           (right.lines - left.lines) * (length - left.length) / (right.length - left.length);
}

double mrc_footprint_at(const struct mrc_footprint *footprint, double length)
{
    size_t first = 0, end = footprint->count;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        if (footprint->windows[middle].length < length)
            first = middle + 1;
        else
            end = middle;
    }
    return lines_before(footprint, first, length);
}

/* How far two footprints may differ through rounding alone. */
static double slack(double lines)
{
    return 1e-9 * lines;
}

/* The index of the first window that holds at least `lines`. */
static size_t first_holding(const struct mrc_footprint *footprint, double lines)
{
    size_t first = 0, end = footprint->count;
    while (first < end) {
        size_t middle = first + (end - first) / 2;
        if (footprint->windows[middle].lines < lines)
            first = middle + 1;
        else
            end = middle;
    }
    return first;
}

double mrc_fill_time(const struct mrc_footprint *footprint, double lines)
{
    if (lines <= 0)
        return 0;
    size_t next = first_holding(footprint, lines - slack(lines));
    if (next == footprint->count)
        return INFINITY;
    struct mrc_window left = window_before(footprint, next), right = footprint->windows[next];
    if (right.lines <= lines + slack(lines))
        return right.length;
    return left.length +
           (right.length - left.length) * (lines - left.lines) / (right.lines - left.lines);
}

double mrc_inter_miss_time(const struct mrc_footprint *footprint, double lines)
{
    double next = mrc_fill_time(footprint, lines + 1);
    return isinf(next) ? INFINITY : next - mrc_fill_time(footprint, lines);
}

/* Past its end nothing is known of the shorter footprint, so there it grows as the longer does. */
static void blend_windows(struct mrc_footprint *blend, const struct mrc_footprint *longer,
                          const struct mrc_footprint *shorter, double shorter_share)
{
    struct mrc_window end = shorter->windows[shorter->count - 1];
    double lead = end.lines - mrc_footprint_at(longer, end.length);
    /* The last window is a trace's own length; keeping each would grow the grid without bound. */
    size_t kept = shorter->count - 1;
    blend->count = 0;
    for (size_t l = 0, s = 0; l < longer->count;) {
        double length = longer->windows[l].length;
        if (s < kept && shorter->windows[s].length < length)
            length = shorter->windows[s].length;
        double lines = lines_before(longer, l, length);
        double gap = length > end.length ? lead : lines_before(shorter, s, length) - lines;
        blend->windows[blend->count++] = (struct mrc_window){length, lines + shorter_share * gap};
        l += !(longer->windows[l].length > length);
        s += s < kept && shorter->windows[s].length <= length;
    }
}

int mrc_footprint_blend(struct mrc_footprint *into, double into_weight,
                        const struct mrc_footprint *from, double from_weight)
{
    if (!from->count)
        return 0;
    struct mrc_footprint blend;
    if (allocate(&blend, into->count + from->count))
        return -1;
    double total = into_weight + from_weight, share = total > 0 ? from_weight / total : 0.5;
    if (!into->count)
        blend_windows(&blend, from, from, 0);
    else if (into->windows[into->count - 1].length >= from->windows[from->count - 1].length)
        blend_windows(&blend, into, from, share);
    else
        blend_windows(&blend, from, into, 1 - share);
    /* Most windows are common to both, so most of the room is unused. */
    struct mrc_window *fitted = reallocarray(into->windows, blend.count, sizeof *fitted);
    if (fitted) {
        memcpy(fitted, blend.windows, blend.count * sizeof *fitted);
        into->windows = fitted;
        into->count = blend.count;
    }
    free(blend.windows);
    return fitted ? 0 : -1;
}

void mrc_footprint_free(struct mrc_footprint *footprint)
{
    free(footprint->windows);
    *footprint = (struct mrc_footprint){0};
}

static void set_ratio(struct mrc_point *point, double ratio)
{
    *point = (struct mrc_point){.lines = point->lines, .ratio = ratio, .low = ratio, .high = ratio};
}

void mrc_convert_by_intervals(struct mrc_curve *curve, const struct mrc_footprint *footprint,
                              const struct mrc_histogram *intervals)
{
    double total = mrc_histogram_total(intervals);
    double all_lines = window_before(footprint, footprint->count).lines;
    struct mrc_histogram_tail tail = {.histogram = intervals};
    for (size_t at = curve->count; at-- > 0;) {
        double lines = curve->points[at].lines;
        /* A cache that holds every line never evicts, however soon it fills. */
        double time =
            lines + slack(lines) >= all_lines ? INFINITY : mrc_fill_time(footprint, lines);
        set_ratio(&curve->points[at],
                  total > 0 ? mrc_histogram_tail_above(&tail, time) / total : 0);
    }
}
