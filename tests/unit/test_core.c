/* Histograms, footprints and curves, against brute force on their definitions. */
#include <stdlib.h>
#include <string.h>

#include "analysis/core/footprint.h"
#include "base/random.h"
#include "mrcprof/mrcprof.h"
#include "tests/unit/support/checks.h"
#include "tests/unit/support/traces.h"

enum { DATA = 128, SEEDS = 60 };

struct measured {
    size_t length;
    uint64_t *trace, *reuse_intervals, *reuse_distances;
    struct mrc_histogram intervals, distances;
    struct mrc_footprint footprint;
};

static struct measured measure(uint64_t *trace, size_t length, unsigned k)
{
    struct measured m = {length,   trace, calloc(length, 8), calloc(length, 8), {.k = k},
                         {.k = k}, {0}};
    struct mrc_histogram ends = {.k = k};
    uint64_t last[DATA] = {0};
    walk_stack(trace, length, m.reuse_intervals, m.reuse_distances);
    for (size_t at = 0; at < length; at++) {
        last[trace[at]] = at + 1;
        if (m.reuse_intervals[at]) {
            mrc_histogram_add(&m.intervals, m.reuse_intervals[at], 1);
            mrc_histogram_add(&m.distances, m.reuse_distances[at] - 1, 1);
        } else {
            m.distances.infinite = ++m.intervals.infinite;
            mrc_histogram_add(&ends, at + 1, 1);
        }
    }
    for (size_t datum = 0; datum < DATA; datum++)
        if (last[datum])
            mrc_histogram_add(&ends, length + 1 - last[datum], 1);
    mrc_footprint_from_trace(&m.footprint, &m.intervals, &ends, m.intervals.infinite,
                             (double)length);
    mrc_histogram_free(&ends);
    return m;
}

static struct measured measure_random(uint64_t seed)
{
    size_t length = 1 + mrc_scramble(seed) % 500;
    return measure(mixed_trace(seed, length, 2 + 2 * seed), length, seed % 4);
}

static struct measured measure_letters(const char *letters)
{
    uint64_t *trace = calloc(strlen(letters), sizeof *trace);
    for (size_t at = 0; letters[at]; at++)
        trace[at] = (uint64_t)(letters[at] - 'a');
    return measure(trace, strlen(letters), MRC_EXACT_K);
}

static void release(struct measured *m)
{
    free(m->trace);
    free(m->reuse_intervals);
    free(m->reuse_distances);
    mrc_histogram_free(&m->intervals);
    mrc_histogram_free(&m->distances);
    mrc_footprint_free(&m->footprint);
}

static double mean_over_all_windows(const struct measured *m, size_t window)
{
    double total = 0;
    for (size_t start = 0; start + window <= m->length; start++) {
        char seen[DATA] = {0};
        for (size_t at = start; at < start + window; at++) {
            total += !seen[m->trace[at]];
            seen[m->trace[at]] = 1;
        }
    }
    return total / (double)(m->length - window + 1);
}

/* First accesses, which are stored as 0, count as infinite. */
static double share_above(const uint64_t *values, size_t length, double limit)
{
    double count = 0;
    for (size_t at = 0; at < length; at++)
        count += !values[at] || (double)values[at] > limit;
    return count / (double)length;
}

static void bins_tile_all_values(void **state)
{
    (void)state;
    for (unsigned k = 0; k <= MRC_EXACT_K; k++)
        for (size_t bin = 1; bin <= mrc_bin_of(k, UINT64_MAX); bin++) {
            assert_int_equal(mrc_bin_of(k, mrc_bin_min(k, bin)), bin);
            assert_int_equal(mrc_bin_of(k, mrc_bin_min(k, bin) - 1), bin - 1);
        }
}

static void merged_histograms_count_as_one(void **state)
{
    (void)state;
    uint64_t seed = 1, values[400];
    struct mrc_histogram fine = {.k = 6}, coarse = {.k = 2};
    for (size_t at = 0; at < 400; at++) {
        values[at] = 1 + (mrc_draw(&seed) >> (24 + at % 40));
        mrc_histogram_add(at % 2 ? &fine : &coarse, values[at], at % 2 ? 1 : 0.5);
    }
    mrc_histogram_merge(&fine, &coarse, 2);
    assert_int_equal(fine.k, 2);
    struct mrc_histogram_tail tail = {.histogram = &fine};
    for (int step = 0; step < 1000; step++) {
        double value = (double)mrc_bin_min(2, 1 + mrc_draw_below(&seed, 170)) - 1;
        assert_near(mrc_histogram_tail_above(&tail, value), 400 * share_above(values, 400, value),
                    1e-9);
    }
    assert_near(mrc_histogram_above(&fine, INFINITY), 0, 0);
    mrc_histogram_free(&fine);
    mrc_histogram_free(&coarse);
}

static void the_papers_examples_hold(void **state)
{
    (void)state;
    const double expected[] = {1, 1.8, 2.5, 8.0 / 3, 3, 3};
    struct measured m = measure_letters("abccba");
    for (int window = 1; window <= 6; window++)
        assert_near(mrc_footprint_at(&m.footprint, window), expected[window - 1], 1e-12);
    release(&m);
    m = measure_letters("abbb");
    assert_near(mrc_footprint_at(&m.footprint, 2), 4.0 / 3, 1e-12);
    release(&m);
}

static void footprint_is_the_mean_over_all_windows(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct measured m = measure_random(seed);
        for (size_t bin = 1, window; (window = mrc_bin_min(m.intervals.k, bin)) <= m.length; bin++)
            assert_near(mrc_footprint_at(&m.footprint, (double)window),
                        mean_over_all_windows(&m, window), 1e-9);
        release(&m);
    }
}

static void denning_recursion_holds_at_every_boundary(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct measured m = measure_random(seed);
        struct mrc_footprint denning;
        mrc_footprint_from_intervals(&denning, &m.intervals);
        double lines = 0;
        for (size_t window = 0, at = 0; at < denning.count; window++) {
            if (denning.windows[at].length == (double)window)
                assert_near(denning.windows[at++].lines, lines, 1e-9);
            lines += share_above(m.reuse_intervals, m.length, (double)window);
        }
        mrc_footprint_free(&denning);
        release(&m);
    }
}

static void fill_time_inverts_the_footprint(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct measured m = measure_random(seed);
        double waited = 0;
        for (int lines = 1; lines <= m.intervals.infinite; lines++) {
            waited += mrc_inter_miss_time(&m.footprint, lines - 1);
            assert_near(mrc_footprint_at(&m.footprint, waited), lines, 1e-6);
            assert_near(mrc_fill_time(&m.footprint, lines), waited, 1e-6);
        }
        assert_true(isinf(mrc_fill_time(&m.footprint, m.intervals.infinite + 1)));
        release(&m);
    }
}

static void distance_curve_is_that_of_an_lru_stack(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct measured m = measure_random(seed);
        struct mrc_curve curve;
        mrc_curve_from_distances(&curve, &m.distances);
        for (size_t bin = 1, lines; (lines = mrc_bin_min(m.distances.k, bin)) <= 2 * DATA; bin++)
            assert_near(mrc_curve_point_at(&curve, (double)lines).ratio,
                        share_above(m.reuse_distances, m.length, (double)lines), 1e-12);
        mrc_curve_free(&curve);
        release(&m);
    }
}

/* A sweep misses always or never, and uniform picks miss as often as the cache lacks their line. */
static void both_conversions_find_known_curves(void **state)
{
    (void)state;
    enum { LENGTH = 40000, LINES = 96 };
    for (int uniform = 0; uniform < 2; uniform++) {
        uint64_t seed = 7, *trace = calloc(LENGTH, sizeof *trace);
        for (size_t at = 0; at < LENGTH; at++)
            trace[at] = uniform ? mrc_draw_below(&seed, LINES) : at % LINES;
        struct measured m = measure(trace, LENGTH, 5);
        struct mrc_curve intervals;
        mrc_curve_init_grid(&intervals, 5, 2 * LINES);
        mrc_convert_by_intervals(&intervals, &m.footprint, &m.intervals);
        for (size_t at = 0; at < intervals.count; at++) {
            double lines = intervals.points[at].lines,
                   tolerance = uniform && lines < LINES ? 0.02 : 1e-9;
            double ratio = lines >= LINES ? 1.0 * LINES / LENGTH : uniform ? 1 - lines / LINES : 1;
            assert_near(intervals.points[at].ratio, ratio, tolerance);
        }
        mrc_curve_free(&intervals);
        release(&m);
    }
}

static void blending_averages_on_any_grids(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct measured first = measure_random(seed), second = measure_random(seed / 2);
        struct mrc_curve a, b, blend = {0};
        mrc_curve_from_distances(&a, &first.distances);
        mrc_curve_from_distances(&b, &second.distances);
        a.points[0].variance = b.points[0].variance = 0.16;
        mrc_curve_blend(&blend, 0, &a, 1);
        mrc_curve_blend(&blend, 1, &b, 3);
        for (int halves = 0; halves < 4 * DATA; halves++)
            assert_near(mrc_curve_point_at(&blend, halves / 2.0).ratio,
                        (mrc_curve_point_at(&a, halves / 2.0).ratio +
                         3 * mrc_curve_point_at(&b, halves / 2.0).ratio) /
                            4,
                        1e-12);
        assert_near(blend.points[0].variance, 0.01 + 0.09, 1e-12);
        mrc_curve_free(&a);
        mrc_curve_free(&b);
        mrc_curve_free(&blend);
        release(&first);
        release(&second);
    }
}

static void a_short_footprint_does_not_flatten_a_long_one(void **state)
{
    (void)state;
    struct measured whole = measure_letters("abcdefgh"), start = measure_letters("aab");
    mrc_footprint_blend(&start.footprint, 1, &whole.footprint, 1);
    assert_near(mrc_footprint_at(&start.footprint, 2), (1.5 + 2) / 2, 1e-12);
    assert_near(mrc_footprint_at(&start.footprint, 8), (2 + 5 + 8) / 2.0, 1e-12);
    release(&whole);
    release(&start);
}

static void the_public_analyzer_agrees_with_brute_force(void **state)
{
    (void)state;
    struct measured m = measure_random(41);
    struct mrc_error error;
    struct mrc_analyzer *analyzer = mrc_analyzer_new(1, MRC_MEASURE_DISTANCES, NULL);
    assert_int_equal(mrc_analyzer_add(analyzer, m.trace, m.length, NULL), 0);
    struct mrc_locality *locality = mrc_analyzer_finish(analyzer, NULL);
    assert_int_equal(mrc_analyzer_add(analyzer, m.trace, 1, &error), -1);
    for (size_t size = 1; size <= m.length; size++) {
        double above = share_above(m.reuse_distances, m.length, (double)size);
        assert_near(mrc_locality_footprint(locality, (double)size), mean_over_all_windows(&m, size),
                    1e-9);
        assert_near(mrc_locality_miss_ratio(locality, MRC_MODEL_DISTANCE, size), above, 1e-12);
        assert_near(mrc_locality_distance_share(locality, MRC_MODEL_DISTANCE, 0, size), 1 - above,
                    1e-12);
    }
    assert_near(mrc_locality_distance_share(locality, MRC_MODEL_FOOTPRINT, 0, DATA),
                1 - m.intervals.infinite / (double)m.length, 1e-12);
    assert_null(mrc_analyzer_new(48, 0, &error));
    assert_non_null(strstr(error.message, "power of two"));
    mrc_locality_free(locality);
    mrc_analyzer_free(analyzer);
    release(&m);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bins_tile_all_values),
        cmocka_unit_test(merged_histograms_count_as_one),
        cmocka_unit_test(the_papers_examples_hold),
        cmocka_unit_test(footprint_is_the_mean_over_all_windows),
        cmocka_unit_test(denning_recursion_holds_at_every_boundary),
        cmocka_unit_test(fill_time_inverts_the_footprint),
        cmocka_unit_test(distance_curve_is_that_of_an_lru_stack),
        cmocka_unit_test(both_conversions_find_known_curves),
        cmocka_unit_test(blending_averages_on_any_grids),
        cmocka_unit_test(a_short_footprint_does_not_flatten_a_long_one),
        cmocka_unit_test(the_public_analyzer_agrees_with_brute_force),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
