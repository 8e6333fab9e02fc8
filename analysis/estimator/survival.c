#include "analysis/estimator/survival.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "protocol/tunables.h"

/* A sample is at risk from the least size that its level resolves, until it ends or is censored. */
static void count_burst(struct mrc_period *period, const struct mrc_reading *reading)
{
    for (const struct mrc_use *use = reading->uses; use < reading->uses + reading->use_count;
         use++) {
        size_t from = reading->parts[use->part].from, size = use->sizes[MRC_MODEL_FOOTPRINT];
        struct mrc_life_table **table = &period->tables[use->stratum];
        if (size < from || (!*table && !(*table = calloc(1, sizeof **table))))
            continue;
        (*table)->joined[from]++;
        (*table)->joined[size + !use->is_first]--;
        (*table)->ended[size] += (float)!use->is_first;
    }
}

static void halve(struct mrc_life_table *table)
{
    for (size_t size = 0; table && size < MRC_SIZES; size++) {
        table->joined[size] /= 2;
        table->ended[size] /= 2;
    }
}

static bool begin_period(struct mrc_population *population)
{
    struct mrc_period *period = calloc(1, sizeof *period);
    if (!period)
        return false;
    period->references = 1;
    period->number = population->period ? population->period->number + 1 : 1;
    mrc_period_release(population->period);
    population->period = period;
    return true;
}

/* What was counted, drawn towards a prior that is worth so many samples. */
static float shrink(float ended, float at_risk, float prior, float worth)
{
    return (ended + worth * prior) / (at_risk + worth);
}

/* For each size in turn; `at_risk` is 0 at first. The prior is a smooth curve, so it counts for
 * less where most samples end at once. Otherwise a part of every cliff would be left standing. */
static float next_hazard(const struct mrc_life_table *table, size_t size, float *at_risk,
                         float prior, float worth)
{
    if (!table)
        return prior;
    float ended = table->ended[size], count = *at_risk += table->joined[size];
    return shrink(ended, count, prior, worth * (MAX(count - ended, 0) + 1) / (count + 1));
}

static void fit_tails(struct mrc_population *population, bool is_last)
{
    mrc_tails_fit(&population->tails, &population->strata, population->resident_lines, is_last);
    memset(population->known_for, 0, sizeof population->known_for);
}

struct mrc_period *mrc_population_add(struct mrc_population *population,
                                      const struct mrc_reading *reading, bool is_long,
                                      uint32_t stream, double time)
{
    if (!population->period && !begin_period(population))
        return NULL;
    struct mrc_period *period = population->period;
    period->references++;
    population->reached_lines = MAX(population->reached_lines, reading->footprint);
    count_burst(&population->all, reading);
    count_burst(period, reading);
    if (is_long && begin_period(population))
        count_burst(population->period, reading);
    if (is_long && mrc_tails_add(&population->tails, reading, stream, time))
        for (size_t stratum = 0; stratum < MRC_STRATA; stratum++)
            halve(population->all.tables[stratum]);
    /* One more short burst changes little, unless there have been few. */
    if (is_long || __builtin_popcountll(++population->short_bursts) == 1)
        fit_tails(population, false);
    return period;
}

void mrc_population_refit(struct mrc_population *population)
{
    fit_tails(population, true);
}

/* With nothing known, a distance is as likely to lie in one octave as in any other that the
 * resident size allows: that is the `flat` hazard. Recapture sees no reuse at lags that fall
 * between two long bursts, so its own can be too low until enough lines have come back. */
static float with_recapture(const struct mrc_group_tail *tail, size_t size, float prior, float flat)
{
    prior = shrink(tail->hazards[size] * tail->sightings, tail->sightings, prior,
                   tunables.prior_samples);
    return shrink(prior * tail->recaptures, tail->recaptures, MAX(prior, flat),
                  tunables.flat_recaptures);
}

static void estimate(const struct mrc_population *population, const struct mrc_period *period,
                     size_t stratum, struct mrc_survival *survival)
{
    /* A busy instruction with few samples is taken to be like the rest of the code. */
    const struct mrc_life_table *all = population->all.tables[stratum],
                                *near = period->tables[stratum],
                                *rest = mrc_group_of(stratum) ? population->all.tables[stratum % 2]
                                                              : NULL;
    const struct mrc_group_tail *tail = &population->tails.groups[mrc_group_of(stratum)];
    size_t last = mrc_bin_among(population->resident_lines, MRC_SIZES),
           reach = mrc_bin_among(population->reached_lines, MRC_SIZES);
    float at_risk = 0, near_at_risk = 0, rest_at_risk = 0;
    float guessed = shrink(0, tail->recaptures, 1, tunables.prior_samples);
    mrc_estimates beyond = survival->beyond[0] = (mrc_estimates){1, 1, 1, 1};
    for (size_t size = 0; size < MRC_POINTS; size++) {
        float flat = size < last ? 1.0F / (float)(last - size + 1) : 1;
        float hazard = next_hazard(rest, size, &rest_at_risk, flat, tunables.prior_samples);
        hazard = with_recapture(tail, size, hazard, flat);
        hazard = next_hazard(all, size, &at_risk, hazard, tunables.prior_samples);
        hazard = next_hazard(near, size, &near_at_risk, hazard, tunables.period_samples);
        /* The fewer samples reach this far, the further the hazard may be off. Without recaptures
         * either, it may be anything. */
        float doubt = shrink(0, at_risk, 1, tunables.period_samples);
        float factor = 1 + doubt * tunables.tail_doubt, unknown = size < reach ? 0 : guessed;
        mrc_estimates hazards = {hazard, hazard * factor + doubt * flat + unknown,
                                 hazard / factor * (1 - unknown), size < reach ? hazard : 1};
        /* It is divided by, so it must not underflow. */
        for (int kind = MRC_LIKELY; kind <= MRC_MEASURED; kind++)
            beyond[kind] *= MAX(1 - hazards[kind], beyond[kind] > 1e-30 ? 1e-4 : 0.05);
        survival->beyond[size + 1] = beyond;
    }
}

const struct mrc_survival *mrc_survival_of(struct mrc_population *population,
                                           const struct mrc_period *period, size_t stratum)
{
    struct mrc_survival **known = &population->known[stratum];
    if (population->known_for[stratum] == period->number)
        return *known;
    if (!*known && !(*known = malloc(sizeof **known)))
        return NULL;
    estimate(population, period, stratum, *known);
    population->known_for[stratum] = period->number;
    return *known;
}

static void free_tables(struct mrc_period *period)
{
    for (size_t stratum = 0; stratum < MRC_STRATA; stratum++)
        free(period->tables[stratum]);
}

void mrc_period_release(struct mrc_period *period)
{
    if (!period || --period->references)
        return;
    free_tables(period);
    free(period);
}

void mrc_population_free(struct mrc_population *population)
{
    if (!population)
        return;
    mrc_tails_free(&population->tails);
    free_tables(&population->all);
    mrc_period_release(population->period);
    for (size_t stratum = 0; stratum < MRC_STRATA; stratum++)
        free(population->known[stratum]);
    free(population);
}
