/* The reader of excerpts, against plain models of the same caches. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "analysis/advice/advice.h"
#include "analysis/excerpts/reader.h"
#include "analysis/store/store.h"
#include "base/random.h"
#include "protocol/excerpts.h"
#include "tests/unit/support/checks.h"

enum { IMAGE = 1, LOG = 1000, LOG_NS = 1000, WAYS = 8, LINE = 64 };

/* Each site is a block of its own, whose tag is its index plus one. */
enum site { READ_8, WRITE_8, READ_32, WRITE_1, SITES };
static const uint8_t USES[SITES] = {8, 8 | OPERAND_WRITES, 32, 1 | OPERAND_WRITES};

#define BASE ((uint64_t)1 << 32)

struct bench {
    struct mrc_profile *profile;
    struct mrc_collector *collector;
    struct mrc_excerpt_reader *reader;
};

static void give(struct bench *bench, struct record record, const void *payload)
{
    record.image = IMAGE;
    mrc_excerpt_reader_add(bench->reader, (struct mrc_excerpt_source){0}, &record, payload);
}

static struct bench bench_new(void)
{
    struct bench bench = {.profile = mrc_profile_new(LINE)};
    bench.collector = mrc_collector_new(bench.profile);
    bench.reader =
        mrc_excerpt_reader_new(bench.profile, bench.collector, &(struct mrc_excerpt_options){0});
    mrc_collector_begin_image(bench.collector, IMAGE, 0, 0);
    uint64_t words[2 + SITES + 1] = {1, (uint64_t)SITES << 32};
    for (uint64_t site = 0; site < SITES; site++)
        words[2 + site] = (0x1000 + 4 * site) | (site + 1) << TAG_SHIFT;
    memcpy(words + 2 + SITES, USES, SITES);
    give(&bench, (struct record){RECORD_EXCERPT_SITES, .payload_bytes = 16 + 9 * SITES}, words);
    return bench;
}

static void bench_free(struct bench *bench)
{
    mrc_excerpt_reader_free(bench->reader);
    mrc_collector_free(bench->collector);
    mrc_profile_free(bench->profile);
}

static uint64_t entry_of(enum site site, uint64_t offset)
{
    return (BASE + offset) | (uint64_t)(site + 1) << TAG_SHIFT;
}

static void give_log(struct bench *bench, uint32_t thread, const uint64_t *entries, size_t log,
                     size_t logs, uint64_t start_ns)
{
    uint64_t words[2 + LOG] = {1, (log ? 0 : EXCERPT_BEGINS) | (log + 1 < logs ? 0 : EXCERPT_ENDS) |
                                      (uint64_t)LOG_NS << 32};
    memcpy(words + 2, entries + log * LOG, LOG * sizeof *entries);
    give(bench,
         (struct record){RECORD_EXCERPT, sizeof words, .thread = thread,
                         .time_ns = start_ns + (log + 1) * LOG_NS},
         words);
}

static const struct mrc_excerpt *give_excerpt(struct bench *bench, const uint64_t *entries,
                                              size_t logs)
{
    size_t before = bench->profile->excerpt_count;
    for (size_t log = 0; log < logs; log++)
        give_log(bench, 1, entries, log, logs, 0);
    assert_int_equal(bench->profile->excerpt_count, before + 1);
    return &bench->profile->excerpts[before];
}

struct plain_line {
    uint64_t number, used_at;
    bool bytes[LINE], dirty;
};

struct plain_cache {
    unsigned sets, ways, shift;
    uint64_t now;
    double misses, used_bytes, dirtied;
    struct plain_line lines[MRC_EXCERPT_SETS * MRC_EXCERPT_WAYS];
};

static struct plain_line *plain_fetch(struct plain_cache *cache, uint64_t number)
{
    struct plain_line *set = cache->lines + number % cache->sets * cache->ways, *line = set;
    for (unsigned way = 0; way < cache->ways && line->number != number; way++)
        if (set[way].number == number || set[way].used_at < line->used_at)
            line = &set[way];
    if (line->number != number) {
        *line = (struct plain_line){.number = number};
        cache->misses++;
    }
    line->used_at = ++cache->now;
    return line;
}

/* Counts the last `counted` accesses, one byte at a time. */
static struct plain_cache *plain_run(const uint64_t *entries, size_t count, size_t counted,
                                     unsigned sets, unsigned ways, unsigned shift)
{
    static struct plain_cache cache;
    cache = (struct plain_cache){.sets = sets, .ways = ways, .shift = shift};
    for (size_t at = 0; at < count; at++) {
        if (at == count - counted)
            cache.misses = cache.used_bytes = cache.dirtied = 0;
        uint8_t use = USES[(entries[at] >> TAG_SHIFT) - 1];
        uint64_t first = entries[at] & ADDRESS_MASK;
        struct plain_line *line = NULL;
        for (uint64_t byte = first; byte < first + (use & OPERAND_WIDTH); byte++) {
            if (!line || line->number != byte >> shift)
                line = plain_fetch(&cache, byte >> shift);
            cache.used_bytes += !line->bytes[byte % LINE];
            line->bytes[byte % LINE] = true;
            cache.dirtied += use & OPERAND_WRITES && !line->dirty;
            line->dirty |= use & OPERAND_WRITES;
        }
    }
    return &cache;
}

/* Few enough of them miss that the reader takes them all. */
static void make_mixture(uint64_t *entries, size_t count, uint64_t seed)
{
    for (size_t at = 0; at < count; at++) {
        uint64_t kind = mrc_draw(&seed) % 32, chance = mrc_draw(&seed);
        uint64_t offset = kind < 2    ? chance % (48 << 10)
                          : kind == 2 ? (1 << 20) + chance % 14 * 4096
                          : kind < 6  ? (2 << 20) + at / 2
                                      : (3 << 20) + 640 + chance % 1024;
        entries[at] = entry_of((enum site)(mrc_draw(&seed) % SITES), offset);
    }
}

static void both_placements_agree_with_a_plain_cache(void **state)
{
    (void)state;
    enum { LOGS = 30, COUNT = LOGS * LOG };
    static uint64_t entries[COUNT];
    for (uint64_t seed = 1; seed <= 5; seed++) {
        struct bench bench = bench_new();
        make_mixture(entries, COUNT, seed);
        const struct mrc_excerpt *excerpt = give_excerpt(&bench, entries, LOGS);
        size_t counted = (size_t)excerpt->accesses;
        assert_int_equal(counted, COUNT * 2 / 3);
        for (unsigned ways = 1; ways <= MRC_EXCERPT_WAYS; ways++) {
            assert_int_equal(excerpt->set_misses[ways - 1],
                             plain_run(entries, COUNT, counted, MRC_EXCERPT_SETS, ways, 6)->misses);
            assert_int_equal(
                excerpt->full_misses[ways - 1],
                plain_run(entries, COUNT, counted, 1, MRC_EXCERPT_SETS * ways, 6)->misses);
        }
        const struct plain_cache *plain =
            plain_run(entries, COUNT, counted, MRC_EXCERPT_SETS, WAYS, 6);
        assert_int_equal(excerpt->counts[MRC_COUNT_FETCHES], plain->misses);
        assert_int_equal(excerpt->counts[MRC_COUNT_USED_BYTES], plain->used_bytes);
        assert_int_equal(excerpt->counts[MRC_COUNT_WRITE_BACKS], plain->dirtied);
        plain = plain_run(entries, COUNT, counted, 1, MRC_EXCERPT_SETS * WAYS, 6);
        assert_int_equal(excerpt->counts[MRC_COUNT_FULLY_USED_BYTES], plain->used_bytes);
        bench_free(&bench);
    }
}

static void pages_agree_with_a_plain_tlb(void **state)
{
    (void)state;
    enum { LOGS = 6, COUNT = LOGS * LOG, PAGES = 700 };
    static uint64_t entries[COUNT];
    uint64_t seed = 3;
    struct bench bench = bench_new();
    for (size_t at = 0; at < COUNT; at++)
        entries[at] = entry_of(READ_8, mrc_draw(&seed) % ((size_t)PAGES * 512) * 8);
    const struct mrc_excerpt *excerpt = give_excerpt(&bench, entries, LOGS);
    for (unsigned size = 5; size <= 9; size++)
        assert_near(excerpt->page_ratios[size],
                    plain_run(entries, COUNT, COUNT / 2, 1, 1U << size, 12)->misses / COUNT * 2,
                    0.02);
    assert_int_equal(excerpt->counts[MRC_COUNT_PAGE_MISSES], 0);
    bench_free(&bench);
}

static const struct mrc_site *site_of_width(const struct mrc_excerpt *excerpt, uint32_t width)
{
    size_t at = 0;
    while (at + 1 < excerpt->site_count && excerpt->sites[at].width != width)
        at++;
    assert_int_equal(excerpt->sites[at].width, width);
    return &excerpt->sites[at];
}

static void a_column_walk_has_its_stride_and_rewind(void **state)
{
    (void)state;
    enum { LOGS = 6, ROWS = 900, ROW_BYTES = 1000 };
    static uint64_t entries[LOGS * LOG];
    uint64_t seed = 1;
    struct bench bench = bench_new();
    for (size_t step = 0; step < LOGS * LOG / 2; step++) {
        entries[2 * step] = entry_of(READ_8, step % ROWS * ROW_BYTES + step / ROWS * 8);
        entries[2 * step + 1] = entry_of(WRITE_1, (1 << 24) + mrc_draw(&seed) % (1 << 24));
    }
    const struct mrc_excerpt *excerpt = give_excerpt(&bench, entries, LOGS);
    const struct mrc_site *column = site_of_width(excerpt, 8), *scatter = site_of_width(excerpt, 1);
    assert_int_equal(column->stride, ROW_BYTES);
    assert_int_equal(column->run, ROWS);
    assert_int_equal(column->jump, 8 - ROWS * ROW_BYTES);
    assert_true(column->counts[MRC_COUNT_STRIDED] > 0.99 * column->counts[MRC_COUNT_ACCESSES]);
    assert_true(scatter->writes && !column->writes);
    assert_true(scatter->counts[MRC_COUNT_IRREGULAR] > 0.99 * scatter->counts[MRC_COUNT_FETCHES]);
    bench_free(&bench);
}

/* Two threads each use one word over and over, the second `delay_ns` later. Gives the advice. */
static struct mrc_advice advise_two_threads(uint64_t first, uint64_t second, uint64_t delay_ns)
{
    enum { LOGS = 6, ROUNDS = 2 };
    static uint64_t entries[2][LOGS * LOG];
    struct bench bench = bench_new();
    struct mrc_point nothing_misses = {.lines = 1};
    struct mrc_segment summary = {.end_ns = 1, .accesses = 1e6};
    struct mrc_advice advice;
    for (size_t at = 0; at < (size_t)LOGS * LOG; at++) {
        entries[0][at] = first;
        entries[1][at] = second;
    }
    for (uint64_t round = 0; round < ROUNDS; round++)
        for (size_t log = 0; log < LOGS; log++)
            for (uint32_t thread = 0; thread < 2; thread++)
                give_log(&bench, thread + 1, entries[thread], log, LOGS,
                         round * 100000 + thread * delay_ns);
    assert_int_equal(bench.profile->excerpt_count, 2 * ROUNDS);
    mrc_profile_add_segment(bench.profile,
                            &(struct mrc_segment){.end_ns = 200000, .accesses = 1e6});
    summary.curves[0] = (struct mrc_curve){.count = 1, .points = &nothing_misses};
    assert_int_equal(
        mrc_advise(&advice,
                   &(struct mrc_chosen_run){bench.profile, &(struct mrc_selection){0}, &summary, 0},
                   0),
        0);
    assert_null(advice.lack);
    bench_free(&bench);
    return advice;
}

static void sharing_is_false_or_true_by_its_bytes(void **state)
{
    (void)state;
    struct mrc_advice advice = advise_two_threads(entry_of(WRITE_8, 0), entry_of(WRITE_8, 8), 0);
    assert_int_equal(advice.count, 1);
    assert_int_equal(advice.findings->kind, MRC_FINDING_FALSE_SHARING);
    assert_near(advice.findings->misses, 1e6, 1e4);
    assert_true(strstr(advice.findings->evidence, "0 to 7") &&
                strstr(advice.findings->evidence, "8 to 15"));
    advice = advise_two_threads(entry_of(WRITE_1, 20), entry_of(READ_32, 0), 0);
    assert_int_equal(advice.count, 1);
    assert_int_equal(advice.findings->kind, MRC_FINDING_TRUE_SHARING);
    assert_near(advice.findings->misses, 5e5, 1e4);
}

static void other_lines_readers_and_other_times_share_nothing(void **state)
{
    (void)state;
    assert_int_equal(advise_two_threads(entry_of(WRITE_8, 56), entry_of(WRITE_8, 64), 0).count, 0);
    assert_int_equal(advise_two_threads(entry_of(READ_8, 0), entry_of(READ_8, 0), 0).count, 0);
    assert_int_equal(advise_two_threads(entry_of(WRITE_8, 0), entry_of(WRITE_8, 8), 50000).count,
                     0);
}

static void any_records_leave_a_profile_that_opens(void **state)
{
    (void)state;
    static uint64_t words[2 + LOG];
    char path[] = "/tmp/test_excerpts-XXXXXX", old[sizeof path + 4];
    uint64_t seed = 9;
    struct bench bench = bench_new();
    for (int turn = 0; turn < 3000; turn++) {
        for (size_t at = 0; at < 2 + LOG; at++)
            words[at] =
                turn % 2 ? mrc_draw(&seed) : entry_of(at % SITES, 0) ^ mrc_draw(&seed) % 512;
        words[0] = 1 + (turn % 50 == 0);
        words[1] = (mrc_draw(&seed) & ~(uint64_t)3) | (turn % 23 == 0) | (turn % 37 == 0) << 1;
        if (turn % 100 == 0)
            words[1] = (uint64_t)(sizeof words - 16) / 9 << 32 | SITES;
        give(&bench,
             (struct record){
                 turn % 100 ? RECORD_EXCERPT + (turn % 17 == 0) * 2 : RECORD_EXCERPT_SITES,
                 turn % 100 ? (turn % 13 ? sizeof words : turn % 40U) : 16 + (words[1] >> 32) * 9,
                 .thread = turn % 3, .time_ns = turn % 211 ? turn * 100ULL : mrc_draw(&seed)},
             words);
    }
    mrc_excerpt_reader_end_image(bench.reader, IMAGE);
    assert_true(bench.profile->excerpt_count > 20);
    close(mkstemp(path));
    assert_int_equal(mrc_profile_save(bench.profile, path, NULL), 0);
    struct mrc_profile *loaded = mrc_profile_load(path, NULL);
    assert_non_null(loaded);
    assert_int_equal(loaded->excerpt_count, bench.profile->excerpt_count);
    mrc_profile_free(loaded);
    snprintf(old, sizeof old, "%s.old", path);
    unlink(old);
    unlink(path);
    bench_free(&bench);
}

static void an_endless_recording_keeps_excerpts_from_all_of_it(void **state)
{
    (void)state;
    char path[] = "/tmp/test_excerpts-XXXXXX", old[sizeof path + 4];
    struct mrc_profile *profile = mrc_profile_new(LINE);
    close(mkstemp(path));
    struct mrc_store *store = mrc_store_create(path, profile, NULL);
    for (uint32_t time = 0; time < 5000; time++) {
        struct mrc_excerpt excerpt = {time, .ways = WAYS, .accesses = 1, .site_count = 1,
                                      .sites = calloc(1, sizeof *excerpt.sites)};
        excerpt.sites->stride = -(int64_t)time;
        assert_int_equal(mrc_profile_add_excerpt(profile, &excerpt), 0);
        if (time % 100 == 99)
            assert_int_equal(mrc_store_commit(store, profile, NULL), 0);
    }
    mrc_store_close(store);
    struct mrc_profile *loaded = mrc_profile_load(path, NULL);
    assert_non_null(loaded);
    assert_int_equal(loaded->excerpt_count, profile->excerpt_count);
    assert_true(loaded->excerpt_count <= MRC_MAX_EXCERPTS && !loaded->excerpts->time_ns);
    for (size_t at = 1; at < loaded->excerpt_count; at++) {
        assert_in_range(loaded->excerpts[at].time_ns - loaded->excerpts[at - 1].time_ns, 1, 40);
        assert_int_equal(loaded->excerpts[at].sites->stride, -loaded->excerpts[at].time_ns);
    }
    mrc_profile_free(loaded);
    mrc_profile_free(profile);
    snprintf(old, sizeof old, "%s.old", path);
    unlink(old);
    unlink(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_placements_agree_with_a_plain_cache),
        cmocka_unit_test(pages_agree_with_a_plain_tlb),
        cmocka_unit_test(a_column_walk_has_its_stride_and_rewind),
        cmocka_unit_test(sharing_is_false_or_true_by_its_bytes),
        cmocka_unit_test(other_lines_readers_and_other_times_share_nothing),
        cmocka_unit_test(any_records_leave_a_profile_that_opens),
        cmocka_unit_test(an_endless_recording_keeps_excerpts_from_all_of_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
