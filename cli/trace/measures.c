#include "cli/trace/measures.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/core/histogram.h"
#include "mrcprof/theory.h"

/* Every window length to 127, then 64 for each power of two. */
enum { WINDOW_K = 6 };

const char *const MEASURE_NAMES[] = {"sequences", "data", "timescales", "caches", NULL};

/* Each table computes the parts that it needs. */
struct measures {
    size_t n, m;
    const uint32_t *ai;
    uint32_t *ri, *rd;
    struct mrc_per_datum ri_per_datum, rd_per_datum;
    struct mrc_reuse_times times, repeated_times;
    double *footprint, *working_set, *finite_working_set, *repeated_footprint, *ratios;
};

static int find_sequences(struct measures *all)
{
    all->ri = calloc(all->n, sizeof *all->ri);
    all->rd = calloc(all->n, sizeof *all->rd);
    return !all->ri || !all->rd || mrc_ri_from_ai(all->ai, all->n, all->ri) ||
           mrc_rd_from_ai(all->ai, all->n, all->rd);
}

static int find_timescales(struct measures *all)
{
    all->footprint = calloc(all->n + 1, sizeof(double));
    all->working_set = calloc(all->n + 1, sizeof(double));
    all->repeated_footprint = calloc(all->n + 1, sizeof(double));
    if (!all->footprint || !all->working_set || !all->repeated_footprint ||
        mrc_reuse_times_from_ai(all->ai, all->n, false, &all->times) ||
        mrc_reuse_times_from_ai(all->ai, all->n, true, &all->repeated_times))
        return -1;
    mrc_timescale_footprint(&all->times, all->n, all->footprint);
    mrc_timescale_working_set(&all->times, all->n, all->working_set);
    mrc_timescale_footprint(&all->repeated_times, all->n, all->repeated_footprint);
    return 0;
}

static int begin(struct rows *rows, const struct measures *all, const char *const *columns,
                 enum measure measure)
{
    rows->columns = columns;
    return rows_begin(rows,
                      json_pack("{sI sI sf}", "accesses", (json_int_t)all->n, "distinct",
                                (json_int_t)all->m, "hotness", (double)all->n / (double)all->m),
                      MEASURE_NAMES[measure]);
}

static int print_sequences(struct rows *rows, struct measures *all)
{
    static const char *const columns[] = {"time", "datum", "interval", "distance", NULL};
    if (find_sequences(all) || begin(rows, all, columns, MEASURE_SEQUENCES))
        return -1;
    for (size_t i = 0; i < all->n; i++) {
        rows_integer(rows, i + 1, false);
        rows_integer(rows, all->ai[i], false);
        rows_number(rows, all->ri[i] == MRC_INFINITE ? INFINITY : (double)all->ri[i]);
        rows_number(rows, all->rd[i] == MRC_INFINITE ? INFINITY : (double)all->rd[i]);
    }
    return 0;
}

static int print_data(struct rows *rows, struct measures *all)
{
    static const char *const columns[] = {"datum",     "accesses",  "first_time",
                                          "intervals", "distances", NULL};
    if (find_sequences(all) ||
        mrc_per_datum_from_ai(all->ai, all->ri, all->n, &all->ri_per_datum) ||
        mrc_per_datum_from_ai(all->ai, all->rd, all->n, &all->rd_per_datum) ||
        begin(rows, all, columns, MEASURE_DATA))
        return -1;
    for (size_t datum = 1; datum <= all->m; datum++) {
        size_t start = all->ri_per_datum.starts[datum - 1];
        size_t accesses = all->ri_per_datum.starts[datum] - start;
        rows_integer(rows, datum, false);
        rows_integer(rows, accesses, false);
        rows_integer(rows, all->ri_per_datum.values[start], false);
        rows_list(rows, all->ri_per_datum.values + start + 1, accesses - 1);
        rows_list(rows, all->rd_per_datum.values + start + 1, accesses - 1);
    }
    return 0;
}

static int print_timescales(struct rows *rows, struct measures *all)
{
    static const char *const columns[] = {
        "window",      "footprint", "working_set", "finite_working_set", "repeated_footprint",
        "shen_chance", NULL};
    all->finite_working_set = calloc(all->n + 1, sizeof(double));
    if (!all->finite_working_set || find_timescales(all) ||
        mrc_timescale_finite_working_set(all->ai, all->n, all->n, all->finite_working_set) ||
        begin(rows, all, columns, MEASURE_TIMESCALES))
        return -1;
    for (size_t bin = 1, window = 0; window < all->n; bin++) {
        window = mrc_bin_min(WINDOW_K, bin) < all->n ? mrc_bin_min(WINDOW_K, bin) : all->n;
        rows_integer(rows, window, false);
        rows_number(rows, all->footprint[window]);
        rows_number(rows, all->working_set[window]);
        rows_number(rows, all->finite_working_set[window]);
        rows_number(rows, all->repeated_footprint[window]);
        rows_number(rows, mrc_shen_chance(all->working_set, all->m, window));
    }
    return 0;
}

static void print_cache(struct rows *rows, const struct measures *all, uint64_t lines,
                        uint32_t line_bytes)
{
    /* A cache that holds all the data evicts nothing. */
    bool evicts = lines < all->m;
    double fill_time = mrc_time_to_reach(all->footprint, all->n, (double)lines);
    double eviction_time = mrc_time_to_reach(all->working_set, all->n, (double)lines);
    rows_integer(rows, lines * line_bytes, false);
    rows_integer(rows, lines, false);
    rows_number(rows, all->ratios[evicts ? lines : all->m]);
    rows_number(rows, mrc_share_longer_than(&all->times, evicts ? fill_time : INFINITY));
    rows_number(rows, mrc_share_longer_than(&all->times, evicts ? eviction_time : INFINITY));
    rows_number(rows, mrc_shen_miss_ratio(&all->times, all->working_set, lines));
    rows_number(rows, fill_time);
    rows_number(rows, evicts ? eviction_time : INFINITY);
    rows_number(rows, lines <= all->m ? mrc_easton_fagin_fill_time(all->ratios, lines) : INFINITY);
}

static int print_caches(struct rows *rows, struct measures *all,
                        const struct measure_request *request)
{
    static const char *const columns[] = {
        "cache_bytes", "cache_lines", "miss_ratio",    "by_footprint", "by_aet",
        "by_shen",     "fill_time",   "eviction_time", "easton_fagin", NULL};
    all->ratios = calloc(all->m + 1, sizeof *all->ratios);
    if (!all->ratios || find_sequences(all) || find_timescales(all) ||
        begin(rows, all, columns, MEASURE_CACHES))
        return -1;
    mrc_miss_ratios_from_rd(all->rd, all->n, all->m, all->ratios);
    for (size_t i = 0; i < request->size_count; i++)
        print_cache(rows, all, request->sizes[i], request->line_bytes);
    for (uint64_t lines = 1; !request->size_count && lines < 2 * all->m; lines *= 2)
        print_cache(rows, all, lines, request->line_bytes);
    return 0;
}

static void release(struct measures *all)
{
    free(all->ri);
    free(all->rd);
    mrc_per_datum_free(&all->ri_per_datum);
    mrc_per_datum_free(&all->rd_per_datum);
    mrc_reuse_times_free(&all->times);
    mrc_reuse_times_free(&all->repeated_times);
    free(all->footprint);
    free(all->working_set);
    free(all->finite_working_set);
    free(all->repeated_footprint);
    free(all->ratios);
}

int print_measure(FILE *out, struct mrc_held_trace *trace, const struct measure_request *request)
{
    for (size_t i = 0; i < trace->length; i++)
        trace->items[i]++;
    struct measures all = {.n = trace->length, .m = trace->distinct, .ai = trace->items};
    struct rows rows = {.out = out, .format = request->format};
    int status = request->measure == MEASURE_SEQUENCES    ? print_sequences(&rows, &all)
                 : request->measure == MEASURE_DATA       ? print_data(&rows, &all)
                 : request->measure == MEASURE_TIMESCALES ? print_timescales(&rows, &all)
                                                          : print_caches(&rows, &all, request);
    if (!status)
        rows_end(&rows);
    release(&all);
    return status;
}
