/* The calls that import a trace file: their refusals, and the passes of a study over a pipe. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "analysis/import/pass.h"
#include "analysis/import/profile.h"
#include "analysis/import/study.h"
#include "tests/unit/support/checks.h"

enum { KEYS = 50, ROUNDS = 8, OBJECT_BYTES = 10 };

/* Goes round the keys. */
static struct mrc_trace *open_pipe(struct mrc_trace_options options, struct mrc_error *error)
{
    int ends[2];
    char path[32];
    assert_int_equal(pipe(ends), 0);
    dprintf(ends[1], "key,size\n");
    for (int i = 0; i < KEYS * ROUNDS; i++)
        dprintf(ends[1], "%d,%d\n", i % KEYS, OBJECT_BYTES);
    snprintf(path, sizeof path, "/dev/fd/%d", ends[0]);
    options.size = sizeof options;
    struct mrc_trace *trace = mrc_trace_open(path, &options, error);
    close(ends[0]);
    close(ends[1]);
    return trace;
}

static void bad_options_are_refused_with_their_name(void **state)
{
    (void)state;
    static const uint64_t no_lines = 0;
    static const struct {
        struct mrc_trace_options reading;
        struct mrc_import_options measuring;
        const char *words;
    } cases[] = {
        {.reading.type = "parquet", .words = "`type`"},
        {.reading.values = "octal", .words = "`values`"},
        {.reading.separator = "::", .words = "`separator`"},
        {.reading.line_bytes = 48, .words = "`line_bytes`"},
        {.reading.flags = 1 << 20, .words = "upgrade"},
        {.reading.flags = MRC_TRACE_BYTES | MRC_TRACE_ADDRESSES, .words = "no lines"},
        {.reading.column = "time", .words = "no column"},
        {.measuring.sample_rate = NAN, .words = "`sample_rate`"},
        {.measuring.sample_keys = 3, .words = "`sample_keys`"},
        {.measuring.relative_error = 1, .words = "`relative_error`"},
        {.measuring = {.absolute_error = 9, .sample_rate = 0.5}, .words = "neither"},
        {.reading.type = "perf", .words = "perf"},
        {.reading = {.type = "perf", .limit = 5}, .words = "holds samples"},
        {.measuring.cache_size_count = 1, .words = "`cache_sizes`"},
        {.measuring = {.cache_sizes = &no_lines, .cache_size_count = 1}, .words = "one line"},
        {.measuring.warm_up = KEYS * ROUNDS, .words = "leaves none"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct mrc_error error = {""};
        struct mrc_import_options measuring = cases[i].measuring;
        measuring.size = sizeof measuring;
        struct mrc_trace *trace = open_pipe(cases[i].reading, &error);
        assert_null(trace ? mrc_trace_import(trace, &measuring, &error) : NULL);
        assert_non_null(strstr(error.message, cases[i].words));
        mrc_trace_close(trace);
    }
}

static void a_trace_is_imported_once_and_its_run_outlives_it(void **state)
{
    (void)state;
    struct mrc_trace *trace = open_pipe((struct mrc_trace_options){0}, NULL);
    struct mrc_run *run = mrc_trace_import(trace, NULL, NULL);
    assert_null(mrc_trace_import(trace, NULL, NULL));
    mrc_trace_close(trace);
    struct mrc_locality *all = mrc_run_locality(run, 0, NULL);
    assert_near(mrc_locality_miss_ratio(all, MRC_MODEL_DISTANCE, KEYS - 1), 1, 0);
    assert_near(mrc_locality_miss_ratio(all, MRC_MODEL_DISTANCE, KEYS), 1.0 / ROUNDS, 1e-12);
    mrc_locality_free(all);
    mrc_run_close(run);
}

static void a_pipe_is_studied_in_four_passes(void **state)
{
    (void)state;
    struct mrc_trace *trace = open_pipe((struct mrc_trace_options){.flags = MRC_TRACE_BYTES}, NULL);
    struct mrc_import_options options = {.warm_up = KEYS / 2};
    double working_set;
    assert_int_equal(mrc_trace_keep(trace, NULL), 0);
    assert_int_equal(mrc_find_working_set(trace, options, &working_set, NULL), 0);
    assert_near(working_set, KEYS * OBJECT_BYTES, 0);
    struct mrc_profile *profile = mrc_profile_of_trace(trace, &options, NULL);
    const uint64_t sizes[] = {KEYS * OBJECT_BYTES - 1, KEYS * OBJECT_BYTES};
    struct mrc_study study = {sizes, 2, .window = KEYS, .simulates[MRC_POLICY_FIFO] = true};
    assert_int_equal(mrc_study_trace(&study, trace, &options, profile->segments, NULL), 0);
    assert_int_equal(study.stretch_count, 1 + ROUNDS);
    for (size_t i = 1; i < study.stretch_count; i++) {
        struct mrc_outcome(*outcomes)[MRC_OUTCOMES] = study.stretches[i].outcomes;
        assert_near(outcomes[0][MRC_POLICY_FIFO].ratio, 1, 0);
        assert_near(outcomes[1][MRC_POLICY_FIFO].ratio, i == 1 ? 0.5 : 0, 0);
        assert_near(outcomes[1][MRC_FROM_CURVE].byte_ratio, i == 1 ? 0.5 : 0, 0);
    }
    mrc_study_free(&study);
    mrc_profile_free(profile);
    mrc_trace_close(trace);
}

/* A round of keys in a cache that is one short: FIFO never hits, and Belady's rule misses once in
 * each KEYS - 1 requests after the first round. */
static void policies_are_simulated_on_a_pipe(void **state)
{
    (void)state;
    const uint64_t sizes[] = {KEYS - 1, KEYS};
    const struct mrc_import_options options = {sizeof options, sizes, .cache_size_count = 2};
    static const char *const policies[] = {"fifo", "belady", "random"};
    const int misses[] = {KEYS * ROUNDS, KEYS + KEYS * (ROUNDS - 1) / (KEYS - 1), 0};
    for (size_t i = 0; i < sizeof misses / sizeof *misses; i++) {
        double ratios[2];
        struct mrc_trace *trace = open_pipe((struct mrc_trace_options){0}, NULL);
        assert_int_equal(mrc_trace_simulate(trace, policies[i], &options, ratios, NULL, NULL),
                         misses[i] ? 0 : -1);
        if (misses[i]) {
            assert_near(ratios[0] * KEYS * ROUNDS, misses[i], 1e-9);
            assert_near(ratios[1], 1.0 / ROUNDS, 1e-12);
        }
        assert_int_equal(mrc_trace_simulate(trace, policies[i], &options, ratios, NULL, NULL), -1);
        mrc_trace_close(trace);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_options_are_refused_with_their_name),
        cmocka_unit_test(a_trace_is_imported_once_and_its_run_outlives_it),
        cmocka_unit_test(a_pipe_is_studied_in_four_passes),
        cmocka_unit_test(policies_are_simulated_on_a_pipe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
