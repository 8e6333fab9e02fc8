/* Adds segments up. */
#include <math.h>
#include <stdlib.h>

#include "analysis/profile/sum.h"

static uint32_t common(uint32_t a, uint32_t b)
{
    return a == b ? a : 0;
}

static void add_identity(struct mrc_segment *into, const struct mrc_segment *from, bool first)
{
    if (first || from->start_ns < into->start_ns)
        into->start_ns = from->start_ns;
    if (first || from->end_ns > into->end_ns)
        into->end_ns = from->end_ns;
    into->view = first ? from->view : into->view;
    into->process = first ? from->process : common(into->process, from->process);
    into->thread = first ? from->thread : common(into->thread, from->thread);
    into->marker = first ? from->marker : common(into->marker, from->marker);
}

static bool holds_values(const struct mrc_histogram *histogram)
{
    return histogram->bin_count || histogram->infinite > 0;
}

static int add_locality(struct mrc_segment *into, const struct mrc_segment *from)
{
    bool first = !(into->accesses > 0);
    if (!first && !(from->accesses > 0))
        return 0;
    int failed = 0;
    for (int model = 0; model < MRC_MODELS; model++) {
        struct mrc_curve *curve = &into->curves[model];
        if (first || !from->curves[model].count)
            mrc_curve_free(curve);
        if (first || curve->count)
            failed |= mrc_curve_blend(curve, into->accesses, &from->curves[model], from->accesses);
    }
    if (!holds_values(&from->distances))
        mrc_histogram_free(&into->distances);
    else if (first || holds_values(&into->distances))
        failed |= mrc_histogram_merge(&into->distances, &from->distances, 1);
    return failed | mrc_histogram_merge(&into->intervals, &from->intervals, 1) |
           mrc_footprint_blend(&into->footprint, into->accesses, &from->footprint, from->accesses);
}

static int add_blame(struct mrc_table *rows, const struct mrc_segment *from)
{
    rows->key_bytes = offsetof(struct mrc_blame, misses);
    rows->entry_bytes = sizeof(struct mrc_blame);
    for (size_t at = 0; at < from->blame_count; at++) {
        struct mrc_blame *row = mrc_table_get(rows, &from->blame[at]);
        if (!row)
            return -1;
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            row->misses[size] += from->blame[at].misses[size];
    }
    return 0;
}

void mrc_sum_add(struct mrc_sum *sum, const struct mrc_segment *segment)
{
    struct mrc_segment *total = &sum->total;
    add_identity(total, segment, !sum->count++);
    if (add_locality(total, segment) || add_blame(&sum->blame, segment))
        sum->failed = true;
    total->accesses += segment->accesses;
    total->observed += segment->observed;
    total->cpu_s += segment->cpu_s;
    total->samples += segment->samples;
    total->data_lines = fmax(total->data_lines, segment->data_lines);
    total->real_sets.accesses += segment->real_sets.accesses;
    for (size_t at = 0; at < MRC_REAL_WAYS; at++)
        total->real_sets.misses[at] += segment->real_sets.misses[at];
}

int mrc_sum_finish(struct mrc_sum *sum, struct mrc_segment *total)
{
    bool failed = sum->failed;
    *total = sum->total;
    total->blame_count = sum->blame.count;
    total->blame = mrc_table_release(&sum->blame);
    *sum = (struct mrc_sum){0};
    /* The table grew in steps, and the total may be kept for days. */
    struct mrc_blame *fitted =
        total->blame_count ? reallocarray(total->blame, total->blame_count, sizeof *fitted) : NULL;
    total->blame = fitted ? fitted : total->blame;
    if (failed)
        mrc_segment_free(total);
    return failed ? -1 : 0;
}

static bool is_blank(const struct mrc_segment *segment)
{
    return segment->accesses == 0 && !segment->end_ns && !segment->process && !segment->thread &&
           segment->cpu_s == 0 && !segment->blame_count;
}

int mrc_segment_merge(struct mrc_segment *into, const struct mrc_segment *from)
{
    struct mrc_sum sum = {0};
    struct mrc_segment total;
    if (!is_blank(into))
        mrc_sum_add(&sum, into);
    mrc_sum_add(&sum, from);
    if (mrc_sum_finish(&sum, &total))
        return -1;
    mrc_segment_free(into);
    *into = total;
    return 0;
}

void mrc_segment_free(struct mrc_segment *segment)
{
    for (int model = 0; model < MRC_MODELS; model++)
        mrc_curve_free(&segment->curves[model]);
    mrc_footprint_free(&segment->footprint);
    mrc_histogram_free(&segment->intervals);
    mrc_histogram_free(&segment->distances);
    free(segment->blame);
    *segment = (struct mrc_segment){0};
}
