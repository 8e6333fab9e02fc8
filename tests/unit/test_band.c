/* `low` and `high` of a curve from bursts, against made-up programs whose curves are known. */
#include "base/random.h"
#include "tests/unit/support/bursts.h"
#include "tests/unit/support/checks.h"

static double width(struct mrc_point point)
{
    return point.high - point.low;
}

/* Two loops, of which one misses more and is slower, take turns too quickly for the bursts to
 * follow. Gives the point for 64 lines. */
static struct mrc_point sample_mixture(uint64_t seed, int bursts, double *truth)
{
    struct rig rig = rig_with((struct mrc_aggregator_options){0});
    rig.seed = seed;
    uint64_t slow_percent = 20 + mrc_draw(&rig.seed) % 60;
    const struct pattern slow = {1 << 20, 100000, 4, false, 1 + (double)(seed % 4)},
                         fast = {1 << 24, 100000, 32, false, 1};
    for (int burst = 0; burst < bursts; burst++)
        run_burst(&rig, mrc_draw(&rig.seed) % 100 < slow_percent ? &slow : &fast, SHORT / 4, true);
    double in_slow = (double)slow_percent / slow.ns_per_access,
           in_fast = 100 - (double)slow_percent;
    *truth = (in_slow / 4 + in_fast / 32) / (in_slow + in_fast);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    struct mrc_point point = at(&summary, 64);
    mrc_segment_free(&summary);
    return point;
}

/* Returns the mean width, over the truth. */
static double check_coverage(int bursts, int least_held)
{
    enum { RUNS = 50 };
    int held = 0;
    double widths = 0;
    for (uint64_t seed = 1; seed <= RUNS; seed++) {
        double truth;
        struct mrc_point point = sample_mixture(seed, bursts, &truth);
        held += point.low <= truth && truth <= point.high;
        widths += width(point) / truth;
    }
    assert_in_range(held, least_held, RUNS);
    return widths / RUNS;
}

static void the_band_holds_a_mixture_and_narrows_with_more_bursts(void **state)
{
    (void)state;
    double of_few = check_coverage(30, 37), of_many = check_coverage(240, 45);
    assert_true(of_many < 0.7 * of_few);
}

/* The probe misjudges the pace of one of two long phases by a fifth. */
static void the_band_allows_for_wrong_weights_between_phases(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    const struct pattern hits = {1 << 20, 10, 1, false, 1},
                         misses = {1 << 24, 100000, 2, false, 1.2};
    for (int burst = 0; burst < 400; burst++)
        run_burst(&rig, burst % 200 < 100 ? &hits : &misses, SHORT / 4, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_near(at(&summary, 64).ratio, 0.5 / 2.2, 0.005);
    assert_true(at(&summary, 64).high > 0.25);
    mrc_segment_free(&summary);
}

static void a_steady_loop_has_a_narrow_band(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    for (int burst = 0; burst < 30; burst++)
        run_burst(&rig, &(struct pattern){1 << 20, 200000, 8, false, 2}, SHORT, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    struct mrc_point point = at(&summary, 256);
    assert_true(point.low < 0.125 && 0.125 < point.high && width(point) < 0.125 / 8);
    mrc_segment_free(&summary);
}

static void sizes_that_no_burst_reached_are_only_bounded(void **state)
{
    (void)state;
    struct rig rig = new_rig(false);
    const struct pattern pattern = {1 << 20, 200000, 1, false, 2};
    for (int burst = 0; burst < 30; burst++)
        run_burst(&rig, &pattern, SHORT, true);
    struct mrc_segment summary = finish(&rig, MRC_VIEW_PRIVATE);
    assert_true(at(&summary, 4096).low > 0.9 && at(&summary, 4096).unreached < 0.1);
    assert_true(at(&summary, 131072).high == 1 && at(&summary, 131072).unreached > 0.9);
    assert_true(at(&summary, 262144).low < 0.01);
    assert_true(at(&summary, 1 << 22).high < 0.01); /* four times the resident size */
    mrc_segment_free(&summary);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_band_holds_a_mixture_and_narrows_with_more_bursts),
        cmocka_unit_test(the_band_allows_for_wrong_weights_between_phases),
        cmocka_unit_test(a_steady_loop_has_a_narrow_band),
        cmocka_unit_test(sizes_that_no_burst_reached_are_only_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
