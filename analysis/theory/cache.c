#include <math.h>
#include <string.h>

#include "mrcprof/theory.h"

void mrc_miss_ratios_from_rd(const uint32_t *rd, size_t n, size_t largest, double *ratios)
{
    memset(ratios, 0, (largest + 1) * sizeof *ratios);
    for (size_t i = 0; i < n; i++)
        if (rd[i] != MRC_INFINITE && rd[i] <= largest)
            ratios[rd[i]]++;
    double misses = (double)n;
    for (size_t size = 0; n && size <= largest; size++) {
        misses -= ratios[size];
        ratios[size] = misses / (double)n;
    }
}

double mrc_time_to_reach(const double *function, size_t longest, double size)
{
    if (size <= 0)
        return 0;
    for (size_t length = 1; length <= longest; length++)
        if (function[length] >= size)
            return (double)length -
                   (function[length] - size) / (function[length] - function[length - 1]);
    return INFINITY;
}

double mrc_share_longer_than(const struct mrc_reuse_times *times, double time)
{
    size_t longer = times->n;
    for (size_t interval = 1; interval <= times->n && (double)interval <= time; interval++)
        longer -= times->intervals[interval];
    return times->n ? (double)longer / (double)times->n : 0;
}

double mrc_shen_chance(const double *working_set, size_t m, size_t window)
{
    return m > 1 ? fmin(1, working_set[window] / (double)(m - 1)) : 0;
}

/* The chance of at least `least` successes. */
static double binomial_tail(double trials, double chance, double least)
{
    enum { NORMAL_FROM_VARIANCE = 400, NEGLIGIBLE_DEVIATIONS = 10 };
    if (least <= 0 || least > trials || chance <= 0 || chance >= 1)
        return least <= 0 || (least <= trials && chance >= 1);
    double mean = trials * chance, variance = mean * (1 - chance);
    double reach = NEGLIGIBLE_DEVIATIONS * (sqrt(variance) + 1);
    if (fabs(least - mean) > reach)
        return least < mean;
    if (variance > NORMAL_FROM_VARIANCE)
        return erfc((least - 0.5 - mean) / sqrt(2 * variance)) / 2;
    int sign;
    double term = exp(lgamma_r(trials + 1, &sign) - lgamma_r(least + 1, &sign) -
                      lgamma_r(trials - least + 1, &sign) + least * log(chance) +
                      (trials - least) * log1p(-chance));
    double tail = 0;
    for (size_t count = (size_t)least; (double)count <= fmin(trials, mean + reach); count++) {
        tail += term;
        term *= (trials - (double)count) / (double)(count + 1) * chance / (1 - chance);
    }
    return fmin(tail, 1);
}

double mrc_shen_miss_ratio(const struct mrc_reuse_times *times, const double *working_set,
                           size_t size)
{
    double misses = times->intervals[MRC_INFINITE];
    for (size_t interval = 1; interval <= times->n; interval++)
        if (times->intervals[interval])
            misses +=
                times->intervals[interval] *
                binomial_tail((double)(times->m - 1),
                              mrc_shen_chance(working_set, times->m, interval - 1), (double)size);
    return times->n ? misses / (double)times->n : 0;
}

double mrc_easton_fagin_fill_time(const double *ratios, size_t size)
{
    double time = 0;
    for (size_t smaller = 0; smaller < size; smaller++)
        time += 1 / ratios[smaller];
    return time;
}
