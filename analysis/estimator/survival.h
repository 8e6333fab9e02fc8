/* Step 3: the Kaplan-Meier estimate of each stratum's reuse distances, over many bursts. */
#ifndef ANALYSIS_ESTIMATOR_SURVIVAL_H
#define ANALYSIS_ESTIMATOR_SURVIVAL_H

#include "analysis/estimator/tails.h"

/* Four estimates side by side: the likeliest, the least and the most that may miss, and that
 * nothing misses beyond what some burst has measured. */
enum { MRC_LIKELY, MRC_LEAST, MRC_MOST, MRC_MEASURED };
typedef double mrc_estimates
    __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double))));

/* By size: samples that come to be at risk less those that cease to be, and those that end there.
 */
struct mrc_life_table {
    float joined[MRC_SIZES + 1], ended[MRC_SIZES];
};

/* The bursts from one long burst to the next, both included. */
struct mrc_period {
    uint64_t number; /* from 1 */
    unsigned references;
    struct mrc_life_table *tables[MRC_STRATA];
};

/* What the bursts of one address space have told, in one view. */
struct mrc_population {
    struct mrc_strata strata;
    struct mrc_tails tails;
    struct mrc_period all, *period;
    double resident_lines, reached_lines; /* the latter is the largest footprint of a burst */
    uint64_t short_bursts;
    /* By stratum, the estimate last asked for, and its period's number. */
    struct mrc_survival *known[MRC_STRATA];
    uint64_t known_for[MRC_STRATA];
};

/* By size: the share of accesses whose distance exceeds it. */
struct mrc_survival {
    mrc_estimates beyond[MRC_SIZES];
};

/* Counts a stratified burst, and gives a reference to its period; NULL when memory runs out. `time`
 * is on the stream's clock of accesses. */
struct mrc_period *mrc_population_add(struct mrc_population *population,
                                      const struct mrc_reading *reading, bool is_long,
                                      uint32_t stream, double time);
/* Takes in every long burst so far, which adding them does only now and then. */
void mrc_population_refit(struct mrc_population *population);
/* Valid until the next call for this stratum. NULL when memory runs out. */
const struct mrc_survival *mrc_survival_of(struct mrc_population *population,
                                           const struct mrc_period *period, size_t stratum);
void mrc_period_release(struct mrc_period *period);
void mrc_population_free(struct mrc_population *population);

#endif
