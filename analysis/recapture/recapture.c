#include "analysis/recapture/recapture.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/recapture/history.h"
#include "protocol/tunables.h"

double mrc_tail_interval(size_t step)
{
    _Static_assert(MRC_TAIL_STEPS_PER_OCTAVE == 2, "a step is the root of two");
    return (double)((int64_t)1 << step / 2) * (step % 2 ? M_SQRT2 : 1);
}

/* The rates run from one that nearly every occasion meets, to less than once in the whole run. */
static void lay_out_rates(struct mrc_fit *fit)
{
    const struct mrc_captures *captures = fit->captures;
    double span = 0;
    for (size_t at = 0; at < captures->occasion_count; at++) {
        span = MAX(span, captures->occasions[at].time);
        fit->exposure += captures->occasions[at].exposure;
    }
    double highest = MRC_RATES * (double)captures->occasion_count / fit->exposure;
    double lowest = 0.5 / MAX(span, fit->exposure);
    for (int rate = 0; rate < MRC_RATES; rate++)
        fit->rates[rate] = (float)(lowest * pow(highest / lowest, rate / (MRC_RATES - 1.0)));
}

/* Every octave of rates is as likely, until the group would need more lines than there are. */
static void set_prior(const struct mrc_fit *fit, double share, float *shares)
{
    float sum = 0;
    for (int rate = 0; rate < MRC_RATES; rate++) {
        double room = fit->captures->most_lines > 0
                          ? fit->rates[rate] * fit->captures->most_lines / share
                          : 1;
        sum += shares[rate] = (float)MIN(room * room + 1e-9, 1);
    }
    for (int rate = 0; rate < MRC_RATES; rate++)
        shares[rate] /= sum;
}

/* The integral of the lag profile. */
static float effective_length(const struct mrc_fit *fit, double length)
{
    double sum = 0, from = 0;
    for (size_t lag = 0; lag < MRC_LAGS && from < length; lag++) {
        double to = MIN(from ? 4 * from : 4, length);
        sum += fit->profile[lag] * (to - from);
        from = to;
    }
    return (float)sum;
}

/* A line is due rate * length times in a window. If it comes at random it stays away with the
 * chance exp(-due), and if it comes regularly, until it is due once, give or take a step of rates.
 */
static float share_surviving(const struct mrc_fit *fit, const float *shares, float length,
                             bool is_regular)
{
    float away[MRC_RATES];
    for (int rate = 0; rate < MRC_RATES; rate++)
        away[rate] = mrc_decay(fit->rates[rate] * length);
    for (int rate = 0; rate < MRC_RATES && is_regular; rate++)
        away[rate] = MIN(MAX(2.5F - 2 * fit->rates[rate] * length, 0), 1);
    return mrc_sum_of_products(shares, away);
}

static void fit_group(struct mrc_fit *fit, size_t group, struct mrc_tail *tail)
{
    const bool *is_regular = fit->captures->is_regular;
    float shares[MRC_RATES];
    size_t count = mrc_gather_histories(fit, group, tail);
    set_prior(fit, tail->share, shares);
    mrc_fit_mixture(fit->histories, count, tunables.mixture_rounds, shares);
    for (size_t step = 0; step < MRC_TAIL_STEPS && (!step || tail->surviving[step - 1] > 1e-6F);
         step++)
        tail->surviving[step] =
            share_surviving(fit, shares, effective_length(fit, mrc_tail_interval(step)),
                            is_regular && is_regular[group]);
}

/* The Denning recursion, for the mixture of groups in the occasions where this one is seen.
 * `shares` is by occasion and group. */
static void add_footprint(const struct mrc_fit *fit, const float *shares, struct mrc_tail *tails,
                          size_t group)
{
    const struct mrc_captures *captures = fit->captures;
    float slopes[MRC_TAIL_STEPS] = {0};
    for (size_t other = 0; other < captures->group_count; other++) {
        double beside = 0;
        for (size_t at = 0; at < captures->occasion_count; at++) {
            const float *there = shares + at * captures->group_count;
            beside += there[other] * there[group] * captures->occasions[at].exposure;
        }
        float share = (float)(beside / fit->exposure / tails[group].share);
        for (size_t step = 0; step < MRC_TAIL_STEPS; step++)
            slopes[step] += share * tails[other].surviving[step];
    }
    double lines = tails[group].lines[0] = slopes[0];
    for (size_t step = 1; step < MRC_TAIL_STEPS; step++) {
        lines += (mrc_tail_interval(step) - mrc_tail_interval(step - 1)) *
                 (slopes[step - 1] + slopes[step]) / 2;
        tails[group].lines[step] = (float)lines;
    }
}

static void fit_groups(struct mrc_fit *fit, float *shares, struct mrc_tail *tails)
{
    const struct mrc_captures *captures = fit->captures;
    lay_out_rates(fit);
    for (size_t at = 0; at < captures->sighting_count; at++) {
        const struct mrc_sighting *sighting = &captures->sightings[at];
        shares[sighting->occasion * captures->group_count + sighting->group] += sighting->share;
        tails[sighting->group].share +=
            sighting->share * captures->occasions[sighting->occasion].exposure / fit->exposure;
    }
    for (size_t group = 0; group < captures->group_count; group++)
        if (tails[group].share > 0)
            fit_group(fit, group, &tails[group]);
    for (size_t group = 0; group < captures->group_count; group++)
        if (tails[group].share > 0)
            add_footprint(fit, shares, tails, group);
}

int mrc_recapture(const struct mrc_captures *captures, struct mrc_tail *tails)
{
    memset(tails, 0, captures->group_count * sizeof *tails);
    if (!captures->sighting_count)
        return 0;
    struct mrc_fit fit = {captures, .links = malloc(captures->sighting_count * sizeof *fit.links),
                          .histories = malloc(MRC_MOST_FITTED * sizeof *fit.histories)};
    float *shares = calloc(captures->occasion_count * captures->group_count, sizeof *shares);
    bool has_memory = fit.links && fit.histories && shares && mrc_link_sightings(&fit);
    if (has_memory)
        fit_groups(&fit, shares, tails);
    free(fit.links);
    free(fit.histories);
    free(shares);
    return has_memory ? 0 : -1;
}
