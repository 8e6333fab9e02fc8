/* Where probes begin their logs and what those weigh, in a program that alternates a slow phase
 * with a fast one. Ticks fall evenly in time, and the result must be even in accesses. */
#include <sys/param.h>

#include "base/random.h"
#include "sampler/burst/probe.h"
#include "tests/unit/support/checks.h"

enum { TICKS = 1000, LOG = 48 * 1024 };
static const double FAST_NS = 0.5;

struct cycle {
    double slow, fast; /* accesses */
    double slow_ns;
    bool slow_is_string;
};

static double slow_before(const struct cycle *cycle, double position)
{
    double period = cycle->slow + cycle->fast;
    return floor(position / period) * cycle->slow + MIN(fmod(position, period), cycle->slow);
}

static double time_at(const struct cycle *cycle, double position)
{
    return position * FAST_NS + slow_before(cycle, position) * (cycle->slow_ns - FAST_NS);
}

/* Translated code comes back at the limit, or after a whole string. */
static struct stretch run_from(const struct cycle *cycle, double position, uint64_t limit)
{
    double period = cycle->slow + cycle->fast, into = fmod(position, period);
    double to_string = into < cycle->slow ? 0 : period - into;
    struct stretch stretch = {.accesses = limit};
    if (cycle->slow_is_string && to_string < (double)limit) {
        stretch.accesses = (uint64_t)to_string;
        stretch.in_string = (uint64_t)(cycle->slow - (to_string > 0 ? 0 : into));
    }
    double end = position + (double)(stretch.accesses + stretch.in_string);
    stretch.traced_ns = (uint64_t)(time_at(cycle, end) - time_at(cycle, position));
    return stretch;
}

static double estimated_over_true_share(const struct cycle *cycle)
{
    double period = cycle->slow + cycle->fast, slow_time = cycle->slow * cycle->slow_ns;
    double weights = 0, slow = 0;
    uint64_t seed = 1;
    for (int tick = 0; tick < TICKS; tick++) {
        double time = time_at(cycle, period) * tick / TICKS;
        double position = floor(time < slow_time ? time / cycle->slow_ns
                                                 : cycle->slow + (time - slow_time) / FAST_NS);
        struct probe probe = {.random = mrc_draw(&seed)};
        while (!probe_is_done(&probe)) {
            struct stretch stretch = run_from(cycle, position, probe_next_stretch(&probe));
            position += (double)probe_add(&probe, &stretch);
        }
        double weight = (double)probe_pace(&probe).accesses / (double)probe_pace(&probe).ns;
        weights += weight;
        slow += weight * (slow_before(cycle, position + LOG) - slow_before(cycle, position)) / LOG;
    }
    return slow / weights / (cycle->slow / period);
}

static void logs_do_not_lock_on_to_a_cycle(void **state)
{
    (void)state;
    double squares = 0, cycles = 0;
    for (int slow = 500; slow < 500000; slow = slow * 3 / 2)
        for (int slow_ns = 2; slow_ns <= 8; slow_ns *= 2)
            for (int fast = 3; fast <= 24; fast *= 2, cycles++) {
                struct cycle cycle = {slow, (double)fast * slow, slow_ns, false};
                double bias = estimated_over_true_share(&cycle) - 1;
                assert_near(bias, 0, 0.4);
                squares += bias * bias;
            }
    assert_near(sqrt(squares / cycles), 0, 0.08);
}

static void logs_begin_inside_long_strings(void **state)
{
    (void)state;
    for (int slow = 16384; slow < 5000000; slow *= 2)
        assert_near(estimated_over_true_share(&(struct cycle){slow, 4.0 * slow, 1, true}), 1, 0.2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(logs_do_not_lock_on_to_a_cycle),
        cmocka_unit_test(logs_begin_inside_long_strings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
