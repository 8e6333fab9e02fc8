/* Made-up logs go through the agent's side of `continuous` and the aggregator, and through the
 * exact tracker beside them. */
#include <stdio.h>

#include "tests/unit/support/checks.h"

#ifdef __x86_64__
#include <stdlib.h>
#include <string.h>

#include "analysis/aggregator/aggregator.h"
#include "analysis/continuous/even_hash.h"
#include "analysis/profile/summary.h"
#include "analysis/trace/tracker.h"
#include "base/random.h"
#include "sampler/burst/chance.h"
#include "sampler/burst/slot.h"
#include "sampler/sender.h"

enum { IMAGE = 1, MOST_THREADS = 2, NS_PER_ACCESS = 15 };

struct sender sender;

static struct thread threads[MOST_THREADS];
static struct {
    struct mrc_profile *profile;
    struct mrc_aggregator *aggregator;
    unsigned thread_count;
    struct slot *slots[MOST_THREADS];
    struct mrc_tracker *own[MOST_THREADS], *common;
    uint64_t now_ns, random;
    struct record record;
    uint64_t payload[RECORD_MAX_PAYLOAD / sizeof(uint64_t)];
} run;

unsigned threads_used(void)
{
    return run.thread_count;
}

void *sender_begin(struct ring_writer *writer, enum record_type type, uint32_t thread, size_t bytes)
{
    (void)writer;
    run.record = (struct record){type, (uint32_t)bytes, IMAGE, thread, run.now_ns, 0};
    return run.payload;
}

void sender_publish(const struct ring_writer *writer)
{
    (void)writer;
    mrc_aggregator_add(run.aggregator, &run.record, run.payload);
}

static struct mrc_tracker *new_tracker(void)
{
    return mrc_tracker_new(&(struct mrc_tracker_options){
        .line_shift = 6, .k = 4, .distances = true, .clustered = true});
}

static void begin(unsigned thread_count, uint64_t seed)
{
    static struct tag tags[2];
    memset(&run, 0, sizeof run);
    run.profile = mrc_profile_new(64);
    run.aggregator = mrc_aggregator_new(
        run.profile, NULL, &(struct mrc_aggregator_options){.full = true, .continuous = true});
    mrc_aggregator_begin_image(run.aggregator, IMAGE, &(struct mrc_process){1, "", ""}, 0, 0);
    run.thread_count = thread_count;
    run.now_ns = run.random = seed;
    run.common = new_tracker();
    for (unsigned at = 0; at < thread_count; at++) {
        run.slots[at] = memset(aligned_alloc(64, sizeof(struct slot)), 0, sizeof(struct slot));
        run.slots[at]->thread = &threads[at];
        run.slots[at]->cache.areas[AREA_TAGS] =
            (struct arena){.start = (uint8_t *)tags, .used = sizeof tags};
        threads[at].tid = at + 1;
        run.own[at] = new_tracker();
    }
    sender.settings =
        (struct channel_settings){.line_shift = 6, .whole_run_hash = mrc_even_hash(seed)};
    chance_seed(seed);
}

static void finish(void)
{
    for (unsigned at = 0; at < run.thread_count; at++)
        continuous_flush(run.slots[at]);
    mrc_aggregator_finish(run.aggregator);
    assert_false(mrc_aggregator_totals(run.aggregator)->out_of_memory);
}

static int release(void **state)
{
    (void)state;
    for (unsigned at = 0; at < run.thread_count; at++) {
        free(run.slots[at]);
        mrc_tracker_free(run.own[at]);
    }
    mrc_tracker_free(run.common);
    mrc_aggregator_free(run.aggregator);
    mrc_profile_free(run.profile);
    return 0;
}

/* Half of the accesses go to a small stack, and the rest to pools of 2^6 to 2^`bits` lines. */
static void run_log(unsigned thread, unsigned bits, uint64_t pools_base)
{
    struct slot *slot = run.slots[thread];
    size_t count = mrc_draw_below(&run.random, 16) ? LOG_ENTRIES : mrc_draw_below(&run.random, 100);
    for (size_t at = 0; at < count; at++) {
        uint64_t draw = mrc_draw(&run.random), pool = 6 + (draw >> 1 & 0xff) % (bits - 5);
        uint64_t line = draw & 1 ? (thread + 1) << 24 | draw >> 61
                                 : pools_base + ((uint64_t)1 << pool | draw >> (64 - pool));
        slot->entries[at] = line << 6;
    }
    assert_int_equal(mrc_tracker_add(run.own[thread], slot->entries, NULL, count), 0);
    if (run.thread_count > 1)
        assert_int_equal(mrc_tracker_add(run.common, slot->entries, NULL, count), 0);
    for (size_t at = 0; at < count; at += 3)
        slot->entries[at] |= (uint64_t)1 << TAG_SHIFT;
    run.now_ns += count * NS_PER_ACCESS;
    assert_true(continuous_take_log(slot, count));
}

/* From 2^`least_bits` lines up, the error is small and within the width of the band. Gives its
 * width. */
static double assert_close(struct mrc_selection selection, struct mrc_tracker *tracker,
                           int least_bits)
{
    struct mrc_segment exact, summary;
    assert_int_equal(mrc_tracker_cut(tracker, &exact), 0);
    assert_int_equal(mrc_summarize(run.profile, &selection, &summary, NULL), 0);
    assert_true(summary.accesses == exact.accesses && summary.observed < exact.accesses);
    assert_near(mrc_histogram_total(&summary.intervals), exact.accesses, 1e-6 * exact.accesses);
    double total = 0, error = 0, width = 0;
    for (int bits = least_bits; bits <= 20; bits++) {
        double truth = mrc_curve_point_at(&exact.curves[MRC_MODEL_DISTANCE], 1 << bits).ratio;
        struct mrc_point point = mrc_curve_point_at(&summary.curves[MRC_MODEL_DISTANCE], 1 << bits);
        assert_true(point.low < point.ratio && point.ratio < point.high);
        assert_near(point.ratio, truth, 0.05 * truth);
        total += truth;
        error += fabs(point.ratio - truth);
        width += point.high - point.low;
        assert_near(point.ratio, truth, point.high - point.low);
    }
    assert_true(error < 0.015 * total);
    mrc_segment_free(&exact);
    mrc_segment_free(&summary);
    return width / total;
}

static void two_phases_match_the_exact_curve(void **state)
{
    (void)state;
    begin(1, 1);
    for (int log = 0; log < 3000; log++)
        run_log(0, log < 2000 ? 16 : 11, 1 << 30);
    finish();
    assert_true(run.profile->segment_count > 1);
    assert_true(assert_close((struct mrc_selection){0}, run.own[0], 0) < 0.15);
}

static void check_views(uint64_t second_base)
{
    begin(2, 2);
    for (int log = 0; log < 1500; log++)
        run_log(log / 16 % 2, 16, log / 16 % 2 ? second_base : 1 << 30);
    finish();
    assert_close((struct mrc_selection){.thread = 2}, run.own[1], 0);
    assert_close((struct mrc_selection){.view = MRC_VIEW_SHARED}, run.common, 12);
}

static void threads_with_the_same_data_share_its_lines(void **state)
{
    (void)state;
    check_views(1 << 30);
}

static void threads_with_their_own_data_crowd_each_other(void **state)
{
    (void)state;
    check_views(1 << 29);
}

static void random_records_give_a_sane_profile(void **state)
{
    (void)state;
    begin(0, 3);
    for (int round = 0; round < 1000; round++) {
        size_t words = mrc_draw_below(&run.random, 200);
        run.now_ns += mrc_draw_below(&run.random, 20000000);
        struct visits_record *record =
            sender_begin(NULL, RECORD_VISITS, round % 3, words * sizeof(uint64_t) + round % 2);
        for (size_t at = 0; at < words; at++)
            run.payload[at] = mrc_draw(&run.random) >> mrc_draw_below(&run.random, 64);
        record->tier = (uint8_t)mrc_draw_below(&run.random, TIERS + 1);
        sender_publish(NULL);
    }
    mrc_aggregator_finish(run.aggregator);
    assert_true(run.profile->segment_count > 10);
    for (size_t at = 0; at < run.profile->segment_count; at++) {
        const struct mrc_curve *curve = &run.profile->segments[at].curves[MRC_MODEL_DISTANCE];
        for (const struct mrc_point *point = curve->points; point < curve->points + curve->count;
             point++)
            assert_true(point->ratio >= 0 && point->ratio <= 1 && point->low >= 0 &&
                        point->high <= 1 && point->variance >= 0 && isfinite(point->variance));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(two_phases_match_the_exact_curve, release),
        cmocka_unit_test_teardown(threads_with_the_same_data_share_its_lines, release),
        cmocka_unit_test_teardown(threads_with_their_own_data_crowd_each_other, release),
        cmocka_unit_test_teardown(random_records_give_a_sane_profile, release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void)
{
    puts("the agent is for x86-64");
    return 77;
}
#endif
