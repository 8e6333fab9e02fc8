#include "analysis/estimator/survival.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "protocol/tunables.h"

/* A sample is at risk from the least size that its level resolves, until it ends or is censored. */
static void count(struct mrc_life_table *table, const struct mrc_use *use, size_t from)
{
    size_t size = use->sizes[MRC_MODEL_FOOTPRINT];
    table->joined[from]++;
    table->joined[size + !use->is_first]--;
    table->ended[size] += (float)!use->is_first;
}

static void count_burst(struct mrc_period *period, struct mrc_life_table *pooled,
                        const struct mrc_reading *reading)
{
    for (const struct mrc_use *use = reading->uses; use < reading->uses + reading->use_count;
         use++) {
        size_t from = reading->parts[use->part].from;
        struct mrc_life_table **table = &period->tables[use->stratum];
        if (use->sizes[MRC_MODEL_FOOTPRINT] < from ||
            (!*table && !(*table = calloc(1, sizeof **table))))
            continue;
        count(*table, use, from);
        if (pooled)
            count(pooled, use, from);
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

/* Never 0, since it is divided by. */
static double surviving(float hazard)
{
    return MAX(1 - hazard, 0.03F);
}

static void add_up(const struct mrc_life_table *table, float *at_risk)
{
    float sum = 0;
    for (size_t size = 0; size < MRC_POINTS; size++)
        at_risk[size] = sum += table->joined[size];
}

/* All groups together, for one that has few samples of its own. With nothing known, a distance is
 * as likely to lie in one octave as in any other that the resident size allows. */
static void pool(struct mrc_population *population)
{
    const struct mrc_tails *tails = &population->tails;
    float at_risk[MRC_POINTS];
    size_t last = mrc_bin_among(population->resident_lines, MRC_SIZES);
    add_up(&population->pooled, at_risk);
    for (size_t size = 0; size < MRC_POINTS; size++) {
        float flat = population->flat_hazards[size] =
            size < last ? 1.0F / (float)(last - size + 1) : 1;
        float prior = shrink(tails->pooled.ended[size], tails->pooled.alive[size], flat, 1);
        population->pooled_hazards[size] =
            shrink(population->pooled.ended[size], at_risk[size], prior, tunables.prior_samples);
        population->reach =
            at_risk[size] >= tunables.prior_samples || !size ? size + 1 : population->reach;
    }
    memset(population->known_for, 0, sizeof population->known_for);
}

static void add_long_burst(struct mrc_population *population, const struct mrc_reading *reading,
                           uint32_t stream, double time)
{
    if (begin_period(population))
        count_burst(population->period, NULL, reading);
    if (mrc_tails_add(&population->tails, reading, stream, time)) {
        halve(&population->pooled);
        for (size_t stratum = 0; stratum < MRC_STRATA; stratum++)
            halve(population->all.tables[stratum]);
    }
    mrc_tails_fit(&population->tails, &population->strata, population->resident_lines, false);
}

struct mrc_period *mrc_population_add(struct mrc_population *population,
                                      const struct mrc_reading *reading, bool is_long,
                                      uint32_t stream, double time)
{
    if (!population->period && !begin_period(population))
        return NULL;
    struct mrc_period *period = population->period;
    period->references++;
    count_burst(&population->all, &population->pooled, reading);
    count_burst(period, NULL, reading);
    if (is_long)
        add_long_burst(population, reading, stream, time);
    /* One more short burst changes little, unless there have been few. */
    if (is_long || __builtin_popcountll(++population->short_bursts) == 1)
        pool(population);
    return period;
}

void mrc_population_refit(struct mrc_population *population)
{
    mrc_tails_fit(&population->tails, &population->strata, population->resident_lines, true);
    pool(population);
}

/* Recapture sees no reuse at lags that fall between two long bursts, so its hazard can be too low.
 * Until enough lines have come back, the flat one makes up the difference. */
static float prior_hazard(const struct mrc_population *population,
                          const struct mrc_group_tail *tail, size_t size)
{
    float pooled = population->pooled_hazards[size];
    float prior = shrink(tail->hazards[size] * tail->sightings, tail->sightings, pooled,
                         tunables.prior_samples);
    return shrink(prior * tail->recaptures, tail->recaptures,
                  MAX(prior, population->flat_hazards[size]), tunables.flat_recaptures);
}

static void estimate(const struct mrc_population *population, const struct mrc_period *period,
                     size_t stratum, struct mrc_survival *survival)
{
    static const struct mrc_life_table empty;
    const struct mrc_life_table *all = population->all.tables[stratum] ?: &empty,
                                *near = period->tables[stratum] ?: &empty;
    const struct mrc_group_tail *tail = &population->tails.groups[mrc_group_of(stratum)];
    float at_risk[MRC_POINTS], near_at_risk[MRC_POINTS], hazards[MRC_POINTS], doubts[MRC_POINTS];
    add_up(all, at_risk);
    add_up(near, near_at_risk);
    for (size_t size = 0; size < MRC_POINTS; size++) {
        float overall = shrink(all->ended[size], at_risk[size],
                               prior_hazard(population, tail, size), tunables.prior_samples);
        hazards[size] =
            shrink(near->ended[size], near_at_risk[size], overall, tunables.period_samples);
        doubts[size] = shrink(0, at_risk[size], 1, tunables.period_samples);
    }
    float guessed = shrink(0, tail->recaptures, 1, tunables.prior_samples);
    mrc_estimates beyond = survival->beyond[0] = (mrc_estimates){1, 1, 1, 1};
    for (size_t size = 0; size < MRC_POINTS; size++) {
        /* The fewer samples reach this far, the further the hazard may be off. Without recaptures
         * either, it may be anything. */
        float hazard = hazards[size], factor = 1 + doubts[size] * tunables.tail_doubt;
        float unknown = size < population->reach ? 0 : guessed;
        float most = hazard * factor + doubts[size] * population->flat_hazards[size] + unknown;
        float least = hazard / factor * (1 - unknown);
        beyond *= (mrc_estimates){surviving(hazard), surviving(most), surviving(least),
                                  surviving(size < population->reach ? hazard : 1)};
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
