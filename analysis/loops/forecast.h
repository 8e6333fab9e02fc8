/* The miss ratio of an evaluated kernel in a cache of any size.
 *
 * One recursion over a whole run dilutes a demanding phase with the others, and puts its cliff at
 * too small a size (Zhu et al., section 2.5). So each phase converts its own short intervals, and
 * only those longer than the phase go by the working set of the whole run. */
#ifndef ANALYSIS_LOOPS_FORECAST_H
#define ANALYSIS_LOOPS_FORECAST_H

#include "analysis/loops/distribution.h"

struct loop_phase {
    double accesses;
    struct loop_distribution distribution;
};

struct loop_forecast {
    const struct loop_evaluation *evaluation;
    struct loop_distribution whole;
    size_t phase_count; /* 0 when the whole run is converted as one */
    struct loop_phase *phases;
    bool sampled; /* the ratios rest on a sample of the intervals */
};

/* The evaluation must have every size set. */
int loop_forecast_init(struct loop_forecast *forecast, const struct loop_evaluation *evaluation,
                       struct mrc_error *error);
void loop_forecast_free(struct loop_forecast *forecast);
double loop_forecast_at(const struct loop_forecast *forecast, double lines);

#endif
