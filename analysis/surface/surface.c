/* Plans the work on a surface, and shares it among threads. */
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include "analysis/surface/work.h"
#include "analysis/trace/lru_stack.h"

/* Costs are in steps of the stack walk. */
enum { LOOKAHEAD = 16, MOST_THREADS = 16, REFERENCE_COST = 16, SAMPLE_COST = 8000 };

static int measure_reaches(const struct mrc_held_trace *trace, uint32_t *reaches)
{
    struct mrc_lru_stack stack = {0};
    int64_t depth = 0;
    for (size_t i = 0; i < trace->length && depth >= 0; i++) {
        if (i + LOOKAHEAD < trace->length)
            mrc_lru_prefetch(&stack, trace->items[i + LOOKAHEAD]);
        depth = mrc_lru_touch(&stack, trace->items[i]);
        reaches[i] = depth ? (uint32_t)depth | REACH_REUSE : stack.height - 1;
    }
    mrc_lru_free(&stack);
    return depth < 0 ? -1 : 0;
}

/* Counts stride 0, which needs no walk, and chooses how far to walk. */
static void plan(struct mrc_surface *surface, const uint32_t *reaches,
                 const struct mrc_surface_options *options)
{
    double references[MRC_DELAY_BINS] = {0}, pairs[MRC_DELAY_BINS] = {0};
    for (size_t i = 0; i < surface->references; i++) {
        int delay = mrc_label_of(reaches[i] & REACH_MASK);
        bool miss = reaches[i] & REACH_MISS;
        references[delay]++;
        pairs[delay] += reaches[i] & REACH_MASK;
        surface->misses += miss;
        surface->counts[miss][delay][MRC_STRIDE_LABELS].pairs += !!(reaches[i] & REACH_REUSE);
        surface->highest_delay = delay > surface->highest_delay ? delay : surface->highest_delay;
    }
    double all_pairs = 0;
    for (int delay = 1; delay <= surface->highest_delay; delay++)
        all_pairs += pairs[delay];
    /* Once there is sampling, walking further gains little. */
    double budget = options->samples > 0 && all_pairs > options->exact_pairs
                        ? options->exact_pairs / 4
                        : INFINITY;
    double deeper = (double)surface->references - references[0], walked = 0;
    for (int delay = 1; delay <= surface->highest_delay; delay++) {
        double still_deeper = deeper - references[delay];
        walked += pairs[delay];
        if (delay > 1 && walked + still_deeper * (double)mrc_label_top(delay) > budget)
            break;
        surface->exact_delay = delay;
        deeper = still_deeper;
    }
    surface->sample_rate = deeper > 0 ? fmin(1, options->samples / deeper) : 0;
}

static uint64_t cost_of(const struct mrc_surface *surface, uint32_t reach)
{
    uint64_t depth = mrc_label_top(surface->exact_delay);
    reach &= REACH_MASK;
    return REFERENCE_COST +
           (reach <= depth ? reach : depth + (uint64_t)(surface->sample_rate * SAMPLE_COST));
}

static void divide_evenly(const struct mrc_surface *surface, const uint32_t *reaches,
                          struct share *shares, size_t count)
{
    uint64_t total = 0, given = 0;
    for (size_t i = 0; i < surface->references; i++)
        total += cost_of(surface, reaches[i]);
    for (size_t share = 0, i = 0; share < count; share++) {
        shares[share].from = i;
        while (i < surface->references &&
               (share + 1 == count || given < total / count * (share + 1)))
            given += cost_of(surface, reaches[i++]);
        shares[share].to = i;
    }
}

static void *work_on(void *argument)
{
    struct share *share = argument;
    share->status = mrc_walk_short_delays(share);
    if (!share->status && share->sample_rate > 0)
        share->status = mrc_sample_long_delays(share);
    return NULL;
}

static void add_counts(struct mrc_surface *surface, const struct share *share)
{
    for (size_t miss = 0; miss < 2; miss++)
        for (size_t delay = 0; delay < MRC_DELAY_BINS; delay++)
            for (size_t bin = 0; bin < MRC_STRIDE_BINS; bin++) {
                struct mrc_pair_count *sum = &surface->counts[miss][delay][bin];
                sum->pairs += share->counts[miss][delay][bin].pairs;
                sum->variance += share->counts[miss][delay][bin].variance;
            }
}

static int count_pairs(struct mrc_surface *surface, const struct mrc_held_trace *trace,
                       const uint32_t *reaches, const struct mrc_surface_options *options)
{
    size_t count = options->threads < MOST_THREADS ? options->threads : MOST_THREADS;
    count += !count;
    struct share *shares = calloc(count, sizeof *shares);
    if (!shares)
        return -1;
    divide_evenly(surface, reaches, shares, count);
    pthread_t threads[MOST_THREADS];
    bool started[MOST_THREADS];
    for (size_t i = 0; i < count; i++) {
        shares[i].trace = trace;
        shares[i].reaches = reaches;
        shares[i].exact_delay = surface->exact_delay;
        shares[i].sample_rate = surface->sample_rate;
        shares[i].seed = options->seed;
        started[i] = i > 0 && !pthread_create(&threads[i], NULL, work_on, &shares[i]);
    }
    int status = 0;
    for (size_t i = 0; i < count; i++) {
        if (started[i])
            pthread_join(threads[i], NULL);
        else
            work_on(&shares[i]);
        status |= shares[i].status;
        add_counts(surface, &shares[i]);
    }
    free(shares);
    return status;
}

static int compute(struct mrc_surface *surface, struct mrc_held_trace *trace, uint32_t *reaches,
                   const struct mrc_surface_options *options)
{
    if (mrc_held_sort(trace) || measure_reaches(trace, reaches) ||
        (options->cache.ways && mrc_mark_misses(trace, &options->cache, reaches)))
        return -1;
    surface->references = trace->length;
    surface->words = trace->distinct;
    surface->highest_stride = mrc_label_of(trace->values[trace->distinct - 1] - trace->values[0]);
    surface->lowest_stride = -surface->highest_stride;
    plan(surface, reaches, options);
    return count_pairs(surface, trace, reaches, options);
}

struct mrc_surface *mrc_surface_compute(struct mrc_held_trace *trace,
                                        const struct mrc_surface_options *options,
                                        struct mrc_error *error)
{
    if (trace->length < 2) {
        mrc_fail(error, "a surface needs at least two references");
        return NULL;
    }
    struct mrc_surface *surface = calloc(1, sizeof *surface);
    struct mrc_region reaches = {0};
    if (!surface || mrc_region_reserve(&reaches, trace->length * sizeof(uint32_t)) ||
        compute(surface, trace, reaches.data, options)) {
        mrc_fail(error, "out of memory; --limit takes fewer references");
        free(surface);
        surface = NULL;
    }
    mrc_region_free(&reaches);
    return surface;
}
