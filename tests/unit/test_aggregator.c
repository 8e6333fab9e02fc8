/* The aggregator, fed with bursts of made-up programs whose curves are known. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/profile/summary.h"
#include "base/random.h"
#include "tests/unit/support/bursts.h"
#include "tests/unit/support/checks.h"
#include "tests/unit/support/traces.h"

/* The miss ratio of uniform accesses is 1 - size / lines. Cold starts would raise it. */
static void random_accesses_give_a_straight_line(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    const struct pattern pattern = {1 << 20, 8192, 2, true, 5};
    for (int burst = 0; burst < 60; burst++)
        run_burst(&rig, &pattern, burst % 10 == 5 ? 16 * SHORT : SHORT, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    for (int lines = 64; lines <= 32768; lines *= 2) {
        double truth = fmax(0, 1 - lines / 8192.0) / 2;
        assert_near(at(&summary, lines).ratio, truth, 0.025);
        assert_near(mrc_curve_point_at(&summary.curves[MRC_MODEL_DISTANCE], lines).ratio, truth,
                    0.025);
    }
    assert_near(summary.accesses, 60.0 * GAP_NS / 5, 0.1 * summary.accesses);
    assert_near(mrc_histogram_total(&summary.intervals), summary.accesses, 1e-4 * summary.accesses);
    assert_near(mrc_footprint_at(&summary.footprint, 16384), 8192 * (1 - exp(-1)), 300);
    mrc_segment_free(&summary);
}

static void phases_count_by_accesses_and_borrow_only_their_own_tails(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    const struct pattern fast = {1 << 20, 24000, 1, false, 2}, slow = {1 << 24, 96000, 1, false, 8};
    for (int burst = 0; burst < 80; burst++)
        run_burst(&rig, burst < 40 ? &fast : &slow, burst % 40 == 30 ? 6 * LONG : SHORT, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(at(&summary, 16384).ratio, 1, 0.02);
    assert_near(at(&summary, 65536).ratio, 0.2, 0.025);
    assert_near(at(&summary, 131072).ratio, 0, 0.01);
    mrc_segment_free(&summary);
}

/* Both phases have the same code, and their data begin at the same line. */
static void the_same_code_on_other_data_keeps_its_own_tail(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    const struct pattern small = {1 << 20, 6000, 4, false, 1},
                         large = {1 << 20, 30000, 4, false, 4};
    for (int burst = 0; burst < 60; burst++)
        run_burst(&rig, burst < 30 ? &small : &large, burst % 30 % 7 == 1 ? 2 * LONG : SHORT, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(at(&summary, 16384).ratio, 0.25 / 5, 0.01);
    mrc_segment_free(&summary);
}

/* Small sizes are judged from a burst's start, which here never meets the stream. */
static void a_stream_late_in_a_burst_counts_at_every_size(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    const struct pattern hot = {1 << 20, 1, 1, false, 2}, stream = {1 << 24, 1 << 20, 1, false, 2};
    const struct pattern narrow = {1 << 20, 100, 2, false, 2};
    for (int burst = 0; burst < 40; burst++) {
        const struct pattern *start = burst % 2 ? &hot : &narrow;
        struct burst_begin_record begin = begin_burst(&rig, start, SHORT);
        deliver(&rig, RECORD_BURST_BEGIN, 1, &begin, sizeof begin);
        for (uint64_t position = 0; position < 4 * SHORT; position += STRETCH)
            send_stretch(&rig, position < 3 * SHORT ? start : &stream, 1, begin.hash, position);
    }
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    double streaming = at(&summary, 1024).ratio;
    assert_near(streaming, 0.3, 0.06);
    assert_near(at(&summary, 64).ratio, streaming + 0.25, 0.03);
    mrc_segment_free(&summary);
}

static void one_low_size_does_not_hold_down_the_larger_ones(void **state)
{
    (void)state;
    struct mrc_point points[] = {{.lines = 1, .ratio = 0.5, .low = 0.4, .high = 0.6},
                                 {.lines = 2, .ratio = 0.01, .low = 0.01, .high = 0.02},
                                 {.lines = 4, .ratio = 0.3, .low = 0.2, .high = 0.4}};
    mrc_summary_settle(&(struct mrc_segment){.curves = {{3, points}}});
    assert_near(points[0].ratio, 0.5, 0);
    assert_near(points[1].ratio, 0.3, 0);
    assert_near(points[2].ratio, 0.3, 0);
    assert_true(points[2].high > 0.3);
}

static void a_segment_ends_where_steady_code_changes(void **state)
{
    (void)state;
    const struct pattern slow = {1 << 20, 4000, 4, false, 8}, fast = {1 << 24, 4000, 1, false, 1};
    for (int change = 10; change < 13; change++) {
        struct rig rig = new_rig(false);
        for (int burst = 0; burst < 20; burst++)
            run_burst(&rig, burst < change ? &slow : &fast, SHORT, true);
        mrc_aggregator_free(rig.aggregator);
        assert_true(rig.profile->segment_count < 10);
        for (size_t index = 0; index < rig.profile->segment_count; index++) {
            double ratio = at(&rig.profile->segments[index], 64).ratio;
            assert_near(ratio, ratio < 0.5 ? 0.25 : 1, 0.03);
        }
        mrc_profile_free(rig.profile);
    }
}

static double count_twice_the_probes_pace(void *context, uint32_t thread, uint64_t from,
                                          uint64_t to)
{
    (void)context;
    return thread == 1 && from < to ? 1e9 : -1;
}

static void hardware_counters_correct_the_probes(void **state)
{
    (void)state;
    struct rig rig =
        rig_with((struct mrc_aggregator_options){.hooks.access_rate = count_twice_the_probes_pace});
    for (int burst = 0; burst < 50; burst++)
        run_burst(&rig, &(struct pattern){1 << 20, 100, 1, false, 2}, STRETCH, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(summary.accesses, 50.0 * GAP_NS, 0.02 * summary.accesses);
    mrc_segment_free(&summary);
}

static void a_burst_without_a_probe_takes_the_rate_of_the_last_ones(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    for (int burst = 0; burst < 40; burst++)
        run_burst(&rig, &(struct pattern){1 << 20, 100, 1, false, burst < 20 ? 2 : 0}, SHORT, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(summary.accesses, 40.0 * GAP_NS / 2, 0.01 * summary.accesses);
    mrc_segment_free(&summary);
}

/* No burst meets a twentieth of the 16 MiB in use, and 64 MiB are resident. */
static void recapture_measures_past_the_longest_burst(void **state)
{
    (void)state;
    enum { LINES = 1 << 18 };
    struct rig rig = new_rig(false);
    for (int burst = 0; burst < 80; burst++)
        run_burst(&rig, &(struct pattern){1 << 20, LINES, 4, true, 2},
                  burst % 2 ? SHORT : 3 * SHORT, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(at(&summary, LINES / 4.0).ratio, 0.75 / 4, 0.02);
    assert_near(at(&summary, LINES / 2.0).ratio, 0.5 / 4, 0.03);
    assert_near(at(&summary, 2 * LINES).ratio, 0, 0.01);
    mrc_segment_free(&summary);
}

static void no_reuse_is_farther_than_all_lines(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    rig.hot_lines = 300;
    for (int burst = 0; burst < 30; burst++)
        run_burst(&rig, &(struct pattern){1 << 20, 1, 500, false, 1}, SHORT, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(at(&summary, 128).ratio, 1 - 128 / 300.0, 0.05);
    assert_near(at(&summary, 320).ratio, 0, 1e-4);
    mrc_segment_free(&summary);
}

/* The first stretch of each burst runs through an array that is never seen again. */
static void the_warm_up_is_left_out(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    const struct pattern start = {1 << 24, 100000, 1, false, 1},
                         rest = {1 << 20, 100000, 16, false, 1};
    for (int burst = 0; burst < 10; burst++) {
        struct burst_begin_record begin = begin_burst(&rig, &rest, SHORT);
        deliver(&rig, RECORD_BURST_BEGIN, 1, &begin, sizeof begin);
        for (uint64_t position = 0; position < SHORT; position += STRETCH)
            send_stretch(&rig, position ? &rest : &start, 1, begin.hash, position);
    }
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(at(&summary, 256).ratio, 1.0 / 16, 0.003);
    mrc_segment_free(&summary);
}

/* A full ring cuts a burst short, and may lose its closing record. */
static void dropped_records_do_not_bias_the_curve(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    const struct pattern pattern = {1 << 20, 1500, 4, false, 2};
    for (int burst = 0; burst < 80; burst++)
        run_burst(&rig, &pattern, burst % 10 ? STRETCH * (1 + mrc_draw_below(&rig.seed, 8)) : LONG,
                  burst % 10 == 0);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(at(&summary, 1024).ratio, 0.25, 0.01);
    assert_near(at(&summary, 2048).ratio, 0, 0.02);
    assert_near(summary.samples, 80, 0);
    mrc_segment_free(&summary);
}

/* A gap that would hold 1,000 accesses, in which 64 MiB became resident. */
static double accesses_while_filling_memory(const struct pattern *pattern)
{
    struct rig rig = rig_with((struct mrc_aggregator_options){.from_start = true});
    struct burst_begin_record begin = begin_burst(&rig, pattern, SHORT);
    begin.gap_ns = (uint64_t)(1000 * pattern->ns_per_access);
    deliver(&rig, RECORD_BURST_BEGIN, 1, &begin, sizeof begin);
    for (uint64_t position = 0; position < SHORT; position += STRETCH)
        send_stretch(&rig, pattern, 1, begin.hash, position);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    double accesses = summary.accesses;
    mrc_segment_free(&summary);
    return accesses;
}

static void only_a_stream_has_used_every_line_of_its_new_pages(void **state)
{
    (void)state;
    enum { LINES = 1 << 20 };
    assert_near(accesses_while_filling_memory(&(struct pattern){1 << 24, LINES, 1, false, 30}),
                LINES, 1);
    assert_near(accesses_while_filling_memory(&(struct pattern){1 << 24, LINES, 1, true, 30}),
                SHORT + 1000, 100);
}

/* Only the first thread comes to the group `deserted`. Each works for `busy_ns` between groups. */
static double shared_ratio_of_two_sweeps(uint64_t second_start, uint32_t deserted, uint64_t busy_ns)
{
    struct rig rig = new_rig(false);
    const struct pattern patterns[] = {{1 << 20, 3000, 1, false, 2},
                                       {second_start, 3000, 1, false, 2}};
    for (uint32_t group = 1; group <= 3; group++) {
        struct burst_begin_record begin = begin_burst(&rig, patterns, LONG);
        uint32_t members = group == deserted ? 1 : 2;
        begin.gap_ns = busy_ns;
        if (group == deserted) {
            deliver(&rig, RECORD_BURST_BEGIN, 2, &begin, sizeof begin);
            send_stretch(&rig, &patterns[1], 2, begin.hash, 0);
            deliver(&rig, RECORD_BURST_END, 2, &(struct burst_end_record){0},
                    sizeof(struct burst_end_record));
        }
        begin.group = group;
        for (uint32_t thread = 0; thread < members; thread++)
            deliver(&rig, RECORD_BURST_BEGIN, thread + 1, &begin, sizeof begin);
        for (uint64_t position = 0; position < LONG; position += STRETCH)
            for (uint32_t thread = 0; thread < members; thread++)
                send_stretch(&rig, &patterns[thread], thread + 1, begin.hash, position);
        for (uint32_t thread = 0; thread < members; thread++)
            deliver(&rig, RECORD_BURST_END, thread + 1, &(struct burst_end_record){0},
                    sizeof(struct burst_end_record));
    }
    struct mrc_segment summary = finish(&rig, MRC_VIEW_SHARED);
    double ratio = at(&summary, 4096).ratio;
    mrc_segment_free(&summary);
    return ratio;
}

static void a_shared_line_counts_once(void **state)
{
    (void)state;
    assert_near(shared_ratio_of_two_sweeps(1 << 20, 0, GAP_NS), 0, 0.02);
    assert_near(shared_ratio_of_two_sweeps(1 << 24, 0, GAP_NS), 1, 0.02);
}

static void a_thread_alone_speaks_for_all_only_if_they_take_turns(void **state)
{
    (void)state;
    for (uint32_t deserted = 2; deserted <= 3; deserted++) {
        assert_near(shared_ratio_of_two_sweeps(1 << 24, deserted, GAP_NS), 1, 0.02);
        assert_near(shared_ratio_of_two_sweeps(1 << 24, deserted, GAP_NS / 2), 2.0 / 3, 0.03);
    }
}

static void send_nonsense(struct rig *rig)
{
    static const size_t sizes[] = {
        sizeof(struct burst_begin_record), sizeof(struct burst_end_record), 0, 7, 400, 4000};
    uint32_t words[1000];
    unsigned shift = (unsigned)mrc_draw_below(&rig->seed, 32);
    for (size_t word = 0; word < 1000; word++)
        words[word] = word % 2 && shift % 2 ? 0 : (uint32_t)mrc_draw(&rig->seed) >> shift;
    rig->now_ns += mrc_draw_below(&rig->seed, 30000000);
    deliver(rig, RECORD_BURST_BEGIN + mrc_draw_below(&rig->seed, 5),
            (uint32_t)mrc_draw_below(&rig->seed, 3), words, sizes[mrc_draw_below(&rig->seed, 6)]);
}

static void nonsense_still_gives_ratios(void **state)
{
    (void)state;
    for (int full = 0; full < 2; full++) {
        struct rig rig = new_rig(full);
        for (int round = 0; round < (full ? 300 : 30000); round++) {
            send_nonsense(&rig);
            if (round % 1000 == 0)
                mrc_aggregator_publish(rig.aggregator, rig.now_ns);
        }
        struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
        const struct mrc_curve *curve = &summary.curves[MRC_MODEL_FOOTPRINT];
        assert_true(isfinite(summary.accesses) && curve->count > 0);
        for (const struct mrc_point *point = curve->points; point < curve->points + curve->count;
             point++)
            assert_true(0 <= point->low && point->low <= point->ratio &&
                        point->ratio <= point->high && point->high <= 1);
        mrc_segment_free(&summary);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_accesses_give_a_straight_line),
        cmocka_unit_test(phases_count_by_accesses_and_borrow_only_their_own_tails),
        cmocka_unit_test(the_same_code_on_other_data_keeps_its_own_tail),
        cmocka_unit_test(a_stream_late_in_a_burst_counts_at_every_size),
        cmocka_unit_test(one_low_size_does_not_hold_down_the_larger_ones),
        cmocka_unit_test(a_segment_ends_where_steady_code_changes),
        cmocka_unit_test(hardware_counters_correct_the_probes),
        cmocka_unit_test(a_burst_without_a_probe_takes_the_rate_of_the_last_ones),
        cmocka_unit_test(recapture_measures_past_the_longest_burst),
        cmocka_unit_test(no_reuse_is_farther_than_all_lines),
        cmocka_unit_test(the_warm_up_is_left_out),
        cmocka_unit_test(dropped_records_do_not_bias_the_curve),
        cmocka_unit_test(only_a_stream_has_used_every_line_of_its_new_pages),
        cmocka_unit_test(a_shared_line_counts_once),
        cmocka_unit_test(a_thread_alone_speaks_for_all_only_if_they_take_turns),
        cmocka_unit_test(nonsense_still_gives_ratios),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
