#include "analysis/aggregator/recent.h"

#include <math.h>
#include <sys/param.h>

void mrc_recent_add(struct mrc_recent *recent, const struct mrc_point *points, double accesses)
{
    const double memory = 0.92, noise_memory = 0.85;
    recent->accesses = recent->accesses * memory + accesses;
    recent->all_accesses += accesses;
    float share_of_all = (float)(accesses / recent->all_accesses);
    /* Differences between curves that are next to nothing do not matter. */
    const float negligible_total = 0.01F;
    float share = (float)(accesses / recent->accesses), distance = 0, total = negligible_total;
    for (size_t at = 0; at < MRC_POINTS; at++) {
        float step = (float)points[at].ratio - recent->ratios[at];
        recent->ratios[at] += share * step;
        recent->deviations[at] += share * (fabsf(step) * (1 - share) - recent->deviations[at]);
        recent->overall[at] += share_of_all * ((float)points[at].ratio - recent->overall[at]);
        distance += at >= MRC_SMALLEST_CACHE ? fabsf(step) : 0;
        total += at >= MRC_SMALLEST_CACHE ? recent->ratios[at] : 0;
    }
    double pull = MIN(share / (1 - memory) * distance / total, 2);
    recent->noise += (pull * pull - recent->noise) * (1 - noise_memory);
}

double mrc_recent_steadiness(const struct mrc_recent *recent)
{
    const double steady = 0.2, erratic = 1.1;
    return MIN(MAX((erratic - sqrt(recent->noise)) / (erratic - steady), 0), 1);
}
