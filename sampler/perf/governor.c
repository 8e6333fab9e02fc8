#include "sampler/perf/governor.h"

#include <math.h>

enum { GREATEST_PERIOD = 1 << 26, GREATEST_SPE_PERIOD = 1 << 23 };

static void follow(double *mean, double value, double speed)
{
    *mean = *mean ? *mean + speed * (value - *mean) : value;
}

void perf_governor_update(struct perf_governor *governor, double cost_ns, double period,
                          double ran_ns)
{
    /* The cost is noisy but steady; the access rate changes at once with the program's phase. */
    follow(&governor->cost_ns, cost_ns, 1.0 / 32);
    follow(&governor->period, period, 1.0 / 8);
    follow(&governor->ran_ns, fmax(ran_ns, 1), 1.0 / 8);
}

uint64_t perf_governor_period(const struct perf_governor *governor, const struct perf_plan *plan,
                              double random)
{
    double period = governor->period / governor->ran_ns * governor->cost_ns / governor->overhead;
    double greatest = plan->sampler == PERF_SPE_SAMPLES ? GREATEST_SPE_PERIOD : GREATEST_PERIOD;
    period = fmin(fmax(period * 0.75, plan->least_period), greatest) * (1 + random * 2 / 3);
    return (uint64_t)ceil(period / plan->period_step) * plan->period_step;
}
