#include "analysis/recapture/history.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/random.h"
#include "protocol/tunables.h"

static const struct mrc_occasion *occasion_of(const struct mrc_fit *fit, size_t sighting)
{
    return &fit->captures->occasions[fit->captures->sightings[sighting].occasion];
}

static size_t lag_between(const struct mrc_occasion *earlier, const struct mrc_occasion *later)
{
    return (size_t)(63 -
                    __builtin_clzll((uint64_t)MIN(MAX(later->time - earlier->time, 1), 0x1p62))) /
           2;
}

bool mrc_link_sightings(struct mrc_fit *fit)
{
    const struct mrc_sighting *sightings = fit->captures->sightings;
    size_t count = fit->captures->sighting_count,
           mask = SIZE_MAX >> __builtin_clzl(count + count / 2);
    uint32_t *latest = calloc(mask + 1, sizeof *latest);
    for (size_t at = 0; latest && at < count; at++) {
        uint32_t stream = occasion_of(fit, at)->stream, last;
        size_t slot = mrc_scramble(sightings[at].line + ((uint64_t)stream << 40)) & mask;
        while ((last = latest[slot]) && (sightings[last - 1].line != sightings[at].line ||
                                         occasion_of(fit, last - 1)->stream != stream))
            slot = (slot + 1) & mask;
        bool is_repeat = last && sightings[last - 1].occasion == sightings[at].occasion;
        fit->links[at].earlier = is_repeat ? fit->links[last - 1].earlier : last;
        latest[slot] = (uint32_t)at + 1;
    }
    for (size_t at = count; latest && at--;)
        if (sightings[at].share > 0) {
            fit->links[at].next_of_group = fit->first_of_group[sightings[at].group];
            fit->first_of_group[sightings[at].group] = (uint32_t)at + 1;
        }
    bool has_memory = latest;
    free(latest);
    return has_memory;
}

/* Sightings of one occasion and level could have been made on the same earlier ones. */
static uint64_t cohort_of(const struct mrc_fit *fit, uint32_t sighting)
{
    const struct mrc_sighting *at = &fit->captures->sightings[sighting];
    return (uint64_t)at->occasion << 40 | (uint64_t)at->level << 32;
}

static int by_value(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Takes those of the highest levels, since the most occasions watched their lines. Gives each as
 * its cohort with its index in the lower half. */
static size_t choose_sightings(const struct mrc_fit *fit, size_t group, uint64_t *chosen)
{
    const struct mrc_sighting *sightings = fit->captures->sightings;
    size_t by_level[UINT8_MAX + 1] = {0}, least = UINT8_MAX, room = MRC_MOST_FITTED, count = 0;
    for (uint32_t at = fit->first_of_group[group]; at; at = fit->links[at - 1].next_of_group)
        by_level[sightings[at - 1].level]++;
    for (; least && by_level[least] <= room; least--)
        room -= by_level[least];
    /* Those of the last level that there is room for are taken evenly. */
    size_t seen = 0, taken = 0;
    for (uint32_t at = fit->first_of_group[group]; at; at = fit->links[at - 1].next_of_group) {
        size_t level = sightings[at - 1].level;
        bool is_taken = level == least && ++seen * room >= (taken + 1) * by_level[least];
        taken += is_taken;
        if (is_taken || level > least)
            chosen[count++] = cohort_of(fit, at - 1) | (at - 1);
    }
    qsort(chosen, count, sizeof *chosen, by_value);
    return count;
}

static bool begins_cohort(const uint64_t *chosen, size_t at)
{
    return !at || chosen[at] >> 32 != chosen[at - 1] >> 32;
}

/* By lag, the exposure in which a sighting's line could have been seen before. */
static void find_exposures(const struct mrc_fit *fit, uint32_t sighting, double *by_lag)
{
    const struct mrc_occasion *own = occasion_of(fit, sighting);
    memset(by_lag, 0, MRC_LAGS * sizeof *by_lag);
    for (const struct mrc_occasion *other = fit->captures->occasions; other < own; other++)
        if (other->stream == own->stream &&
            other->level <= fit->captures->sightings[sighting].level)
            by_lag[lag_between(other, own)] += other->exposure;
}

/* Lines that are met time and again would drown out the rest, so each sighting has one vote. */
static size_t vote_for_lags(const struct mrc_fit *fit, uint32_t own, double *votes)
{
    size_t times = 0;
    for (uint32_t other = fit->links[own].earlier; other; other = fit->links[other - 1].earlier)
        times++;
    for (uint32_t other = fit->links[own].earlier; other; other = fit->links[other - 1].earlier)
        votes[lag_between(occasion_of(fit, other - 1), occasion_of(fit, own))] += 1 / (double)times;
    return times;
}

/* Programs come back to recent lines more often than to old ones, or only after a whole pass. */
static void fit_profile(struct mrc_fit *fit, const uint64_t *chosen, size_t count,
                        struct mrc_tail *tail)
{
    double votes[MRC_LAGS] = {0}, exposed[MRC_LAGS] = {0}, by_lag[MRC_LAGS] = {0}, all_votes = 0,
           all_exposed = 1;
    for (size_t at = 0; at < count; at++) {
        tail->recaptures += vote_for_lags(fit, (uint32_t)chosen[at], votes) == 1;
        if (begins_cohort(chosen, at))
            find_exposures(fit, (uint32_t)chosen[at], by_lag);
        for (size_t lag = 0; lag < MRC_LAGS; lag++)
            exposed[lag] += by_lag[lag];
    }
    for (size_t lag = 0; lag < MRC_LAGS; lag++) {
        all_votes += votes[lag];
        all_exposed += exposed[lag];
    }
    /* A lag shorter than any between occasions is taken to be like the shortest of those. */
    double worth = tunables.prior_samples, factor = 1;
    for (size_t lag = MRC_LAGS; lag--;) {
        if (exposed[lag] > 0)
            factor = (votes[lag] + worth) / (all_votes * exposed[lag] / all_exposed + worth);
        fit->profile[lag] = factor;
    }
}

/* An occasion passes a line over with the chance exp(-rate * profile * exposure). */
static void describe(const struct mrc_fit *fit, uint32_t own, double exposure,
                     struct mrc_history *history)
{
    double met_chances[MRC_RATES], most = 1e-300;
    for (int rate = 0; rate < MRC_RATES; rate++)
        met_chances[rate] = 1;
    for (uint32_t other = fit->links[own].earlier; other; other = fit->links[other - 1].earlier) {
        const struct mrc_occasion *met = occasion_of(fit, other - 1);
        float there =
            (float)(met->exposure * fit->profile[lag_between(met, occasion_of(fit, own))]);
        exposure -= there;
        for (int rate = 0; rate < MRC_RATES; rate++)
            met_chances[rate] *= 1 - mrc_decay(fit->rates[rate] * there);
    }
    for (int rate = 0; rate < MRC_RATES; rate++) {
        double due = fit->rates[rate] * MAX(exposure, 0);
        met_chances[rate] *= due < 500 ? exp(-due) : 0;
        most = MAX(most, met_chances[rate]);
    }
    history->count = 0;
    for (int rate = 0; rate < MRC_RATES; rate++) /* denormal numbers are slow */
        history->likelihoods[rate] = (float)(met_chances[rate] / most + 1e-12);
}

size_t mrc_gather_histories(struct mrc_fit *fit, size_t group, struct mrc_tail *tail)
{
    uint64_t chosen[MRC_MOST_FITTED] = {0};
    size_t count = choose_sightings(fit, group, chosen);
    tail->sightings = (double)count;
    fit_profile(fit, chosen, count, tail);
    /* Most lines were never seen before, and those of one cohort share a history. */
    struct mrc_history *next = fit->histories, *unseen = NULL;
    double by_lag[MRC_LAGS], exposure = 0;
    for (size_t at = 0; at < count; at++) {
        uint32_t own = (uint32_t)chosen[at];
        if (begins_cohort(chosen, at)) {
            find_exposures(fit, own, by_lag);
            unseen = NULL;
            exposure = 0;
            for (size_t lag = 0; lag < MRC_LAGS; lag++)
                exposure += by_lag[lag] * fit->profile[lag];
        }
        struct mrc_history *history = fit->links[own].earlier ? NULL : unseen;
        if (!history)
            describe(fit, own, exposure, history = next++);
        unseen = fit->links[own].earlier ? unseen : history;
        history->count++;
    }
    return (size_t)(next - fit->histories);
}
