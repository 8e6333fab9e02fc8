#include "cli/export/page_scope.h"

#include <stdlib.h>

#include "cli/export/text.h"

enum { MOST_NAME_CHARACTERS = 1000, STEPS_PER_OCTAVE = 32, OCTAVES = 64 };

json_t *page_text(const char *text)
{
    char *inert = inert_copy(text ? text : "", MOST_NAME_CHARACTERS);
    json_t *value = inert ? json_string(inert) : NULL;
    free(inert);
    return value;
}

/* The zeros at the end are left out. */
json_t *page_misses(const double *misses)
{
    int count = MRC_BLAME_SIZES;
    while (count && !misses[count - 1])
        count--;
    json_t *list = json_array();
    for (int size = 0; size < count; size++)
        json_array_append_new(list, misses[size] < 1000 ? json_number(misses[size])
                                                        : json_count(misses[size]));
    return list;
}

json_t *page_name(struct page *page, const char *name)
{
    const char **entry = mrc_table_get(&page->names, &name);
    return entry ? json_integer(entry - (const char **)page->names.entries) : NULL;
}

double page_weight(const struct page *page, const struct scope *scope, const double *misses)
{
    double weight = 0;
    for (int size = (int)fmin(log2(page_min_lines(page->report)), MRC_BLAME_SIZES - 1);
         size < MRC_BLAME_SIZES; size++)
        if (scope->total[size] > 0)
            weight = fmax(weight, misses[size] / scope->total[size]);
    return weight;
}

/* Exact profiles have more points than a screen has pixels. */
static bool is_on_grid(double value)
{
    return !fmod(value, ldexp(1.0 / STEPS_PER_OCTAVE, ilogb(value)));
}

static json_t *curve_data(const struct mrc_curve *curve)
{
    json_t *points = json_array();
    for (size_t at = 0; at < curve->count; at++) {
        const struct mrc_point *point = &curve->points[at];
        bool is_dense = at > 0 && at + 1 < curve->count &&
                        point[1].lines - point[-1].lines < point->lines / STEPS_PER_OCTAVE / 2;
        if (!is_dense || is_on_grid(point->lines))
            json_array_append_new(points,
                                  json_pack("[offfi]", json_count(point->lines), point->ratio,
                                            point->low, point->high, point_is_bound(point)));
    }
    return points;
}

static json_t *footprint_data(const struct mrc_footprint *footprint)
{
    json_t *windows = json_array();
    double next = 0;
    for (size_t at = 0; at < footprint->count; at++) {
        const struct mrc_window *window = &footprint->windows[at];
        if (window->length < next && at + 1 < footprint->count)
            continue;
        json_array_append_new(windows, json_pack("[ff]", window->length, window->lines));
        next = window->length * 1.1;
    }
    return windows;
}

static json_t *intervals_data(const struct mrc_histogram *intervals)
{
    double total = mrc_histogram_total(intervals), counts[OCTAVES] = {0};
    int used = 0;
    for (size_t bin = 0; bin < intervals->bin_count; bin++) {
        int octave = 63 - __builtin_clzll(mrc_bin_min(intervals->k, bin) | 1);
        counts[octave] += intervals->bins[bin].count;
        used = counts[octave] > 0 ? octave + 1 : used;
    }
    json_t *shares = json_array();
    for (int octave = 0; octave < used; octave++)
        json_array_append_new(shares, json_number(counts[octave] / total));
    return json_pack("{so sf}", "shares", shares, "first",
                     total > 0 ? intervals->infinite / total : 0);
}

static int sum_by_frame(struct scope *scope)
{
    for (size_t at = 0; at < scope->segment->blame_count; at++) {
        const struct mrc_blame *row = &scope->segment->blame[at];
        struct frame_misses *sum = mrc_table_get(&scope->frames, &row->frame);
        if (!sum)
            return -1;
        for (int size = 0; size < MRC_BLAME_SIZES; size++) {
            sum->misses[size] += row->misses[size];
            scope->total[size] += row->misses[size];
        }
    }
    return 0;
}

json_t *page_scope(struct page *page, const struct mrc_selection *selection,
                   const struct mrc_segment *segment)
{
    struct scope scope = {
        .segment = segment,
        .selection = selection,
        .is_whole = segment == page->report->summary,
        .frames = {.key_bytes = sizeof(mrc_id), .entry_bytes = sizeof(struct frame_misses)}};
    json_t *data = NULL;
    if (!sum_by_frame(&scope))
        data = json_pack("{so so so so so so so so so}", "accesses", json_count(segment->accesses),
                         "data_lines", json_count(segment->data_lines), "curve",
                         curve_data(&segment->curves[page->report->model]), "footprint",
                         footprint_data(&segment->footprint), "intervals",
                         intervals_data(&segment->intervals), "total", page_misses(scope.total),
                         "blame", page_tables(page, &scope), "flame", page_flame(page, &scope),
                         "source_lines", page_lines(page, &scope));
    mrc_table_free(&scope.frames);
    return data;
}
