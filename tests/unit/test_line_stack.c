/* The stack of `continuous` against a walk of an LRU stack, and the thinning that feeds it. */
#include <stdlib.h>

#include "analysis/continuous/even_hash.h"
#include "analysis/trace/line_stack.h"
#include "base/random.h"
#include "sampler/burst/thinning.h"
#include "tests/unit/support/checks.h"
#include "tests/unit/support/traces.h"

enum { LENGTH = 20000 };

static uint64_t intervals[LENGTH], distances[LENGTH];

static void every_stretch_matches_a_stack_walk(void **state)
{
    (void)state;
    struct mrc_line_budget budget = {.most = 1 << 20};
    struct mrc_line_stack stack = {.budget = &budget, .most_bits = 20};
    for (uint64_t stretch = 0, now = 0; stretch < 4; stretch++) {
        uint64_t *lines = mixed_trace(stretch, LENGTH, stretch % 2 ? 300 : 1500);
        walk_stack(lines, LENGTH, intervals, distances);
        mrc_line_stack_restart(&stack, mrc_even_hash(stretch), 0);
        for (size_t at = 0; at < LENGTH; at++) {
            struct mrc_line_reuse reuse;
            now++;
            struct mrc_line_run run = {now, {lines[at], now, at}};
            assert_int_equal(mrc_line_stack_use(&stack, &run, 1, &reuse), 0);
            assert_int_equal(reuse.interval, intervals[at]);
            assert_int_equal(reuse.between + (reuse.interval > 0), distances[at]);
            assert_int_equal(reuse.previous_pc, reuse.interval ? at - reuse.interval : 0);
        }
        free(lines);
    }
    mrc_line_stack_empty(&stack);
    assert_int_equal(budget.used, 0);
}

static void a_full_stack_follows_fewer_lines_and_keeps_their_order(void **state)
{
    (void)state;
    enum { LINES = 300000, MOST_LINES = 10000 };
    struct mrc_line_budget budget = {.most = MOST_LINES};
    struct mrc_line_stack stack = {.budget = &budget, .most_bits = 20};
    struct mrc_line_reuse reuse;
    mrc_line_stack_restart(&stack, mrc_even_hash(1), 0);
    for (uint64_t time = 0; time < 2 * (uint64_t)LINES; time++) {
        struct mrc_line_run run = {time + 1, {time % LINES, time + 1, 0}};
        assert_int_equal(mrc_line_stack_use(&stack, &run, 1, &reuse), 0);
        assert_true(budget.used <= MOST_LINES / 2);
        if (reuse.is_followed && time >= LINES) {
            assert_int_equal(reuse.interval, LINES);
            assert_int_equal(reuse.between, stack.count - 1);
        }
    }
    assert_true(stack.level >= 6);
    assert_near(ldexp((double)stack.count, (int)stack.level), LINES, 0.005 * LINES);
    mrc_line_stack_empty(&stack);
}

/* Random lines would be 16 off, as a standard deviation. */
static void the_hash_takes_an_even_share_of_strided_arrays(void **state)
{
    (void)state;
    enum { LEVEL = 6, EXPECTED = 256 };
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct line_hash hash = mrc_even_hash(seed);
        for (unsigned stride = 0; stride <= 8; stride++) {
            double followed = 0;
            for (uint64_t at = 0; at < EXPECTED << LEVEL; at++)
                followed += hash_line(hash, 12345 + (at << stride)) <= level_threshold(LEVEL);
            assert_near(followed, EXPECTED, 10);
        }
    }
}

#ifdef __x86_64__
static bool meets_own_line(const uint64_t *lines, size_t count, size_t at, int step,
                           unsigned piece_bits)
{
    for (size_t other = at + step; other < count && other >> piece_bits == at >> piece_bits;
         other += step)
        if (lines[other] == lines[at])
            return true;
    return false;
}

static void thinning_keeps_both_ends_of_each_run(void **state)
{
    (void)state;
    enum { MOST = 3000 };
    static struct thinning thinning;
    size_t needed = 0, kept_in_all = 0;
    for (uint64_t round = 0, random = 0; round < 60; round++) {
        size_t count = 1 + mrc_draw_below(&random, MOST), next = 0;
        unsigned piece_bits = 4 + round % 9;
        uint64_t *lines = mixed_trace(round, count, 5 + round), entries[MOST];
        uint16_t matches[MOST];
        for (size_t at = 0; at < count; at++) {
            entries[at] = mrc_draw(&random) << TAG_SHIFT | lines[at] << 6 | at % 64;
            matches[at] = (uint16_t)at;
        }
        size_t kept = thin_matches(&thinning, entries, matches, count, 6, piece_bits);
        for (size_t at = 0; at < count; at++) {
            bool is_kept = next < kept && matches[next] == at;
            bool is_inner = meets_own_line(lines, count, at, -1, piece_bits) &&
                            meets_own_line(lines, count, at, 1, piece_bits);
            assert_true(is_kept || is_inner);
            next += is_kept;
            needed += !is_inner;
        }
        assert_int_equal(next, kept);
        kept_in_all += kept;
        free(lines);
    }
    assert_true(kept_in_all < needed + needed / 10);
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_stretch_matches_a_stack_walk),
        cmocka_unit_test(a_full_stack_follows_fewer_lines_and_keeps_their_order),
        cmocka_unit_test(the_hash_takes_an_even_share_of_strided_arrays),
#ifdef __x86_64__
        cmocka_unit_test(thinning_keeps_both_ends_of_each_run),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
