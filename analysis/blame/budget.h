/* CPU time that optional work may take: a little at once, and a share of the time since. */
#ifndef ANALYSIS_BLAME_BUDGET_H
#define ANALYSIS_BLAME_BUDGET_H

#include <time.h>

struct blame_budget {
    double start_s, share, balance_s; /* the balance is the advance, less what was spent */
    double target_cpu_s;              /* if known, it counts instead of the time since the start */
};

static inline double blame_clock_s(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static inline double blame_budget_left_s(const struct blame_budget *budget)
{
    double elapsed_s = budget->target_cpu_s > 0
                           ? budget->target_cpu_s
                           : blame_clock_s(CLOCK_MONOTONIC) - budget->start_s + 1e-9;
    return budget->balance_s + budget->share * elapsed_s;
}

static inline double blame_cpu_s(void)
{
    return blame_clock_s(CLOCK_THREAD_CPUTIME_ID);
}

/* `since_s` is an earlier value of blame_cpu_s. */
static inline void blame_budget_charge(struct blame_budget *budget, double since_s)
{
    budget->balance_s -= blame_cpu_s() - since_s;
}

#endif
