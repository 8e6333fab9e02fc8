/* How made-up excerpts are weighed, and the advice that follows from them. */
#include <stdlib.h>

#include "analysis/advice/advice.h"
#include "analysis/profile/excerpt_weights.h"
#include "analysis/store/codec.h"
#include "tests/unit/support/checks.h"

enum { WAYS = 8, LINE = 64 };

/* A slow start with three excerpts, and then a fast loop with one. */
static void excerpts_weigh_as_much_as_the_accesses_before_them(void **state)
{
    (void)state;
    static const float gaps[] = {1e4F, 1e4F, 1e4F, 97e4F};
    struct mrc_profile *profile = mrc_profile_new(LINE);
    mrc_profile_add_segment(profile, &(struct mrc_segment){.end_ns = 9, .accesses = 2e6});
    for (uint32_t at = 0; at < 4; at++) {
        uint8_t bytes[4096];
        struct mrc_excerpt saved = {at, .ways = WAYS, .accesses = 1000, .gap = gaps[at]};
        struct mrc_excerpt excerpt = {.time_ns = at};
        assert_true(
            mrc_excerpt_decode(&excerpt, profile, bytes, mrc_excerpt_encode(&saved, bytes)));
        mrc_profile_add_excerpt(profile, &excerpt);
    }
    double weights[MRC_MAX_EXCERPTS];
    assert_int_equal(mrc_weigh_excerpts(profile, &(struct mrc_selection){0}, weights), 4);
    assert_near(weights[0], 20, 0.01);
    assert_near(weights[3], 1940, 0.01);
    mrc_profile_free(profile);
}

static void a_hot_instruction_that_hits_is_heavier_than_cold_ones_that_miss(void **state)
{
    (void)state;
    enum { SITES_SEEN = 2 * MRC_HEAVY_INSTRUCTIONS };
    struct mrc_profile *profile = mrc_profile_new(LINE);
    mrc_id frame = mrc_profile_add_frame(profile, &(struct mrc_frame){"loop", "", .module = "app"});
    struct mrc_excerpt excerpt = {.ways = WAYS,
                                  .accesses = 1e4F,
                                  .site_count = SITES_SEEN,
                                  .sites = calloc(SITES_SEEN, sizeof *excerpt.sites)};
    for (uint32_t at = 0; at < SITES_SEEN; at++) {
        excerpt.sites[at] = (struct mrc_site){frame, .code = at};
        excerpt.counts[MRC_COUNT_ACCESSES] += excerpt.sites[at].counts[MRC_COUNT_ACCESSES] =
            at ? 1 : 9e3F;
        excerpt.counts[MRC_COUNT_FETCHES] += excerpt.sites[at].counts[MRC_COUNT_FETCHES] =
            at ? 1 : 0;
    }
    mrc_profile_add_excerpt(profile, &excerpt);
    mrc_profile_add_segment(profile, &(struct mrc_segment){.end_ns = 9, .accesses = 1e4});
    struct mrc_evidence *evidence = mrc_evidence_gather(
        &(struct mrc_chosen_run){profile, &(struct mrc_selection){0}, profile->segments, 0});
    assert_int_equal(evidence->count, SITES_SEEN);
    assert_int_equal(evidence->instructions[MRC_HEAVY_INSTRUCTIONS - 1].code, 0);
    mrc_evidence_free(evidence);
    mrc_profile_free(profile);
}

/* One access in 200 walks down a column, whose lines all stay in the second level. */
static size_t findings_on_a_column(bool misses_pages)
{
    enum { STEPS = 1000000, ROW_BYTES = 8200, ROWS = 4000 };
    struct mrc_profile *profile = mrc_profile_new(LINE);
    struct mrc_point points[] = {{1, .ratio = 0.005}, {ROWS, .ratio = 0.005}, {.lines = ROWS + 1}};
    struct mrc_site latest = {0};
    struct mrc_instruction column = {
        .frame = mrc_profile_add_frame(profile, &(struct mrc_frame){"walk", "", .module = "app"}),
        .width = 8,
        .loop = 1,
        .sightings = 3,
        .latest = &latest,
        .stride = ROW_BYTES,
        .stride_share = 1,
        .element = 8,
        .high = (uint64_t)ROWS * ROW_BYTES,
        .small_page_misses = misses_pages * STEPS,
        .counts = {[MRC_COUNT_ACCESSES] = STEPS,
                   [MRC_COUNT_FETCHES] = STEPS,
                   [MRC_COUNT_STRIDED] = STEPS,
                   [MRC_COUNT_FULLY_USED_BYTES] = 8 * STEPS,
                   [MRC_COUNT_PAGE_MISSES] = misses_pages * STEPS}};
    for (int size = 0; 1 << size < ROWS; size++)
        column.blame.misses[size] = STEPS;
    struct mrc_evidence evidence = {profile,
                                    &(struct mrc_curve){.count = 3, .points = points},
                                    200 * STEPS,
                                    .excerpt_count = 3,
                                    .ways = WAYS,
                                    .count = 1,
                                    .instructions = &column};
    for (int count = 0; count < MRC_SITE_COUNTS; count++)
        evidence.counts[count] = column.counts[count];
    struct mrc_advice advice;
    mrc_profile_set(profile, MRC_EXCERPTS_FACT, "1");
    assert_int_equal(mrc_advise_from(&advice, &evidence, 0), 0);
    assert_true(!advice.count || advice.findings->kind == MRC_FINDING_LOOP_ORDER);
    mrc_profile_free(profile);
    return advice.count;
}

static void page_misses_make_a_column_walk_worth_mending(void **state)
{
    (void)state;
    assert_int_equal(findings_on_a_column(false), 0);
    assert_int_equal(findings_on_a_column(true), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(excerpts_weigh_as_much_as_the_accesses_before_them),
        cmocka_unit_test(a_hot_instruction_that_hits_is_heavier_than_cold_ones_that_miss),
        cmocka_unit_test(page_misses_make_a_column_walk_worth_mending),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
