/* The cache that processes share, from bursts. Each reads a table at random, so a cache of C lines
 * misses 1 - C/N of the time, where N counts a common table once and private ones for each. */
#include "analysis/blame/observation.h"
#include "tests/unit/support/bursts.h"
#include "tests/unit/support/checks.h"

enum { PROCESSES = 3, FIRST_LINE = 1 << 20, LINES = 8192, ROUNDS = 60 };

static void map_table(struct rig *rig, enum blame_observation_kind kind, uint64_t inode)
{
    struct {
        struct blame_observation seen;
        char path[8];
    } record = {{kind, FIRST_LINE * 64ULL, (FIRST_LINE + LINES) * 64ULL, 0, inode}, "/table"};
    deliver(rig, RECORD_OBSERVED, 1, &record, sizeof record);
}

static void check_tables(enum blame_observation_kind kind, bool one_file, double tables)
{
    const struct pattern table = {FIRST_LINE, LINES, 1, .random = true, .ns_per_access = 1};
    struct rig rig = new_rig(false);
    for (rig.image = 1; rig.image <= PROCESSES; rig.image++) {
        mrc_aggregator_begin_image(rig.aggregator, rig.image,
                                   &(struct mrc_process){rig.image, "host", "test"}, 0, 0);
        map_table(&rig, kind, one_file ? 7 : rig.image);
    }
    for (int round = 0; round < ROUNDS; round++) {
        for (rig.image = 1; rig.image <= PROCESSES; rig.image++)
            run_burst(&rig, &table, round % 3 ? SHORT : LONG + round * STRETCH, true);
        mrc_aggregator_publish(rig.aggregator, rig.now_ns);
    }
    struct mrc_segment summary = finish(&rig, MRC_VIEW_SHARED);
    assert_near(summary.accesses / (PROCESSES * ROUNDS * (double)GAP_NS), 1, 0.02);
    for (int lines = LINES / 2; lines <= 4 * LINES; lines *= 2)
        assert_near(at(&summary, lines).ratio, fmax(0, 1 - lines / (tables * LINES)), 0.08);
    mrc_segment_free(&summary);
}

static void a_shared_table_counts_once(void **state)
{
    (void)state;
    check_tables(BLAME_SAW_DATA, true, 1);
}

static void other_files_and_private_copies_count_for_each_process(void **state)
{
    (void)state;
    check_tables(BLAME_SAW_DATA, false, PROCESSES);
    check_tables(BLAME_SAW_COPIED_DATA, true, PROCESSES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_shared_table_counts_once),
        cmocka_unit_test(other_files_and_private_copies_count_for_each_process),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
