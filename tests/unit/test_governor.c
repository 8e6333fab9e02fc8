/* The governor, on a made-up clock and with bursts of a known cost. */
#include <stdio.h>
#include <sys/param.h>

#include "tests/unit/support/checks.h"

#ifdef __x86_64__
#include "sampler/burst/chance.h"
#include "sampler/burst/group.h"
#include "sampler/burst/levels.h"
#include "sampler/sender.h"

struct sender sender;
static uint64_t delay_ns;
static uint32_t busy_threads;

void thread_set_timer(struct thread *thread, uint64_t ns)
{
    (void)thread;
    delay_ns = ns;
}

void groups_reset(void) {}

uint32_t group_size(const struct thread *leader)
{
    (void)leader;
    return busy_threads;
}

bool group_awaits(const struct thread *thread)
{
    (void)thread;
    return false;
}

bool group_join(struct thread *thread, struct plan *plan)
{
    (void)plan;
    return group_awaits(thread);
}

bool group_summon(const struct thread *leader, const struct plan *plan)
{
    (void)plan;
    return group_awaits(leader);
}

static struct channel channel;

struct run {
    struct thread thread;
    uint64_t native_ns, added_ns, longest_ns, longest_gap_ns;
    unsigned shorts, longs;
};

static struct run start(uint32_t overhead_ppm, uint32_t threads, uint64_t startup_ns)
{
    channel.balance_ns = 0;
    sender = (struct sender){.channel = &channel, .settings.overhead_ppm = overhead_ppm};
    busy_threads = threads;
    governor_reset(startup_ns);
    chance_seed(1);
    delay_ns = 1000000;
    return (struct run){.added_ns = startup_ns};
}

/* Hooks and the profiler's process take `billed` of the time beside the bursts. */
static void go_on(struct run *run, double seconds, double billed)
{
    for (uint64_t end_ns = run->native_ns + (uint64_t)(seconds * 1e9); run->native_ns < end_ns;) {
        run->native_ns += delay_ns;
        run->added_ns += (uint64_t)(billed * (double)delay_ns);
        run->longest_gap_ns = MAX(run->longest_gap_ns, delay_ns);
        governor_bill((uint64_t)(billed * (double)delay_ns));
        struct plan plan =
            governor_plan(&run->thread, run->thread.cpu_ns + run->thread.added_ns + delay_ns);
        run->shorts += !plan.is_long;
        run->longs += plan.is_long || governor_plan_long(&run->thread, &plan);
        struct costs costs = {.engine_ns = 120000 + plan.reserved_ns};
        run->added_ns += costs_added_ns(&costs);
        run->longest_ns = MAX(run->longest_ns, plan.reserved_ns);
        governor_settle(&run->thread, &plan, &costs);
    }
}

static double overhead_of(const struct run *run)
{
    return (double)run->added_ns / (double)run->native_ns;
}

static void it_spends_what_it_is_allowed_with_all_that_is_billed(void **state)
{
    (void)state;
    for (uint32_t ppm = 5000; ppm <= 80000; ppm *= 4)
        for (int tenths = 0; tenths <= 8; tenths += 4) {
            struct run run = start(ppm, 1 + tenths / 8, 0);
            go_on(&run, 900, tenths * 1e-7 * ppm);
            /* Each kind of long burst may still be saving for its next. */
            uint64_t earned_ns = run.native_ns / 1000000 * ppm;
            assert_in_range(run.added_ns, earned_ns * 995 / 1000 - LONGEST_BURST_NS / 2,
                            earned_ns * 1005 / 1000);
            assert_true(run.longs > 10);
        }
}

static void long_bursts_grow_with_the_recording(void **state)
{
    (void)state;
    for (uint32_t threads = 1; threads <= 2; threads++) {
        struct run run = start(20000, threads, 0);
        go_on(&run, 5, 0);
        uint64_t early_ns = run.longest_ns;
        assert_true(run.longs > 20 / threads && early_ns > 4000000);
        go_on(&run, 35, 0);
        assert_true(run.longest_ns > 4 * early_ns);
    }
}

/* A gap that grows through the run leaves its end to a few bursts, which then decide the error. */
static void the_pace_is_even_when_reading_costs_as_much_as_bursts(void **state)
{
    (void)state;
    struct run run = start(20000, 1, 10000000);
    go_on(&run, 1, 0.01);
    unsigned before = run.shorts;
    go_on(&run, 2, 0.01);
    unsigned early = run.shorts - before;
    go_on(&run, 5, 0.01);
    before = run.shorts;
    go_on(&run, 2, 0.01);
    assert_near((double)(run.shorts - before) / early, 1, 0.25);
}

static void a_debt_is_repaid_without_a_hole_in_the_timeline(void **state)
{
    (void)state;
    struct run run = start(20000, 1, 400000000);
    go_on(&run, 10, 0);
    assert_int_equal(run.longs, 0);
    assert_true(run.added_ns < 425000000 && run.shorts > 50 && run.longest_gap_ns < 250000000);
    go_on(&run, 290, 0);
    assert_near(overhead_of(&run), 0.02, 0.001);
    assert_true(run.longs > 10);
}

static void a_new_process_inherits_the_debt_of_the_recording(void **state)
{
    (void)state;
    struct run run = start(20000, 1, 0);
    for (int process = 0; process < 600; process++) {
        governor_reset(1500000);
        run.added_ns += 1500000;
        go_on(&run, 0.1, 0);
    }
    assert_true(run.shorts >= 600 && overhead_of(&run) < 0.02);
}

static void any_balance_that_a_target_writes_gives_a_sane_gap(void **state)
{
    (void)state;
    const int64_t balances[] = {INT64_MAX / 2, INT64_MIN / 2};
    for (size_t at = 0; at < 2; at++) {
        struct run run = start(20000, 1, 0);
        channel.balance_ns = balances[at];
        go_on(&run, 60, 0);
        assert_true(overhead_of(&run) < 0.022 && run.longest_gap_ns < 250000000);
    }
}

/* Gives the position at which a long burst over so many lines stops, or `most`. */
static uint64_t end_of_sweep(uint64_t lines, uint64_t most)
{
    enum { STRETCH = 4096 };
    struct levels levels = {0};
    uint64_t position = 0;
    while (position < most && !levels_have_settled(&levels, position)) {
        for (uint64_t end = position + STRETCH; position < end; position++)
            if (hash_line(RECAPTURE_HASH, position % lines) <= level_threshold(levels.current))
                levels_note_line(&levels, position % lines);
        levels_update(&levels, position, true);
    }
    return position;
}

/* Otherwise the cliff of a small working set would be known only from the start of each burst. */
static void a_long_burst_tracks_enough_lines_to_resolve_its_own_footprint(void **state)
{
    (void)state;
    enum { LINES = 1300, STRETCH = 3072 };
    struct levels levels = {0};
    for (uint64_t position = 0; position < 1000000; levels_update(&levels, position, true))
        for (uint64_t end = position + STRETCH; position < end; position++)
            if (hash_line(RECAPTURE_HASH, position % LINES) <= level_threshold(levels.current))
                levels_note_line(&levels, position % LINES);
    assert_in_range(LINES >> levels.current, 20, 50);
}

static void a_long_burst_stops_once_it_has_passed_the_working_set(void **state)
{
    (void)state;
    assert_in_range(end_of_sweep(1 << 20, 1 << 24), 2 << 20, 6 << 20);
    assert_int_equal(end_of_sweep(1 << 30, 1 << 23), 1 << 23);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_spends_what_it_is_allowed_with_all_that_is_billed),
        cmocka_unit_test(long_bursts_grow_with_the_recording),
        cmocka_unit_test(the_pace_is_even_when_reading_costs_as_much_as_bursts),
        cmocka_unit_test(a_debt_is_repaid_without_a_hole_in_the_timeline),
        cmocka_unit_test(a_new_process_inherits_the_debt_of_the_recording),
        cmocka_unit_test(any_balance_that_a_target_writes_gives_a_sane_gap),
        cmocka_unit_test(a_long_burst_tracks_enough_lines_to_resolve_its_own_footprint),
        cmocka_unit_test(a_long_burst_stops_once_it_has_passed_the_working_set),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void)
{
    puts("the governor is for x86-64");
    return 77;
}
#endif
