#include "analysis/estimator/curve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/table.h"

static size_t place_first_touches(const struct mrc_reading *reading, size_t *starts)
{
    size_t count = 0;
    for (const struct mrc_use *use = reading->uses; use < reading->uses + reading->use_count; use++)
        starts[use->stratum] += use->is_first;
    for (size_t stratum = 0; stratum < MRC_STRATA; stratum++)
        starts[stratum] = (count += starts[stratum]) - starts[stratum];
    return count;
}

/* Those of one stratum come in order of size, so equal ones are neighbours but for the dither. */
static void merge_first_touches(struct mrc_burst *burst)
{
    size_t kept = 0;
    for (size_t at = 0; at < burst->censored_count; at++) {
        struct mrc_censored next = burst->censored[at], *same = NULL;
        for (size_t back = 1; back <= MIN(kept, 2); back++) {
            struct mrc_censored *old = &burst->censored[kept - back];
            if (old->stratum == next.stratum && old->size == next.size && old->from == next.from &&
                old->to == next.to)
                same = old;
        }
        if (same)
            same->weight += next.weight;
        else if (next.size < next.to)
            burst->censored[kept++] = next;
    }
    burst->censored_count = kept;
}

static void take_uses(struct mrc_burst *burst, const struct mrc_reading *reading, size_t *starts)
{
    enum { CODE_SHIFT = 6, CODE_BITS = 6 };
    size_t code[MRC_CODE_BUCKETS] = {0};
    for (const struct mrc_use *use = reading->uses; use < reading->uses + reading->use_count;
         use++) {
        const struct mrc_burst_part *part = &reading->parts[use->part];
        float weight = (float)(1U << part->level);
        code[mrc_slot_among(use->pc >> CODE_SHIFT, CODE_BITS)]++;
        if (use->is_first)
            burst->censored[starts[use->stratum]++] =
                (struct mrc_censored){weight, use->stratum, use->sizes[0], part->from, part->to};
        for (int model = 0; model < MRC_MODELS && !use->is_first; model++)
            if (use->sizes[model] >= part->from && use->sizes[model] < part->to)
                burst->reuses[model][use->sizes[model]] += weight;
    }
    for (size_t bucket = 0; bucket < MRC_CODE_BUCKETS; bucket++)
        burst->code[bucket] = (uint8_t)(code[bucket] * UINT8_MAX / MAX(reading->use_count, 1));
}

struct mrc_burst *mrc_burst_new(const struct mrc_reading *reading, struct mrc_period *period)
{
    size_t starts[MRC_STRATA] = {0}, count = place_first_touches(reading, starts);
    struct mrc_burst *burst =
        period ? malloc(sizeof *burst + count * sizeof *burst->censored) : NULL;
    if (!burst) {
        mrc_period_release(period);
        return NULL;
    }
    *burst = (struct mrc_burst){.observed = reading->accesses,
                                .footprint = reading->footprint,
                                .period = period,
                                .length_count = reading->length_count,
                                .censored_count = count,
                                .references = 1};
    for (size_t size = 0; size < MRC_SIZES; size++)
        burst->per_access[size] = reading->exposure[size] > 0 ? 1 / reading->exposure[size] : 0;
    take_uses(burst, reading, starts);
    merge_first_touches(burst);
    size_t longer_bytes = burst->length_count * sizeof *burst->longer;
    struct mrc_burst *fitted = realloc(
        burst, sizeof *burst + burst->censored_count * sizeof *burst->censored + longer_bytes);
    if (!fitted) {
        mrc_burst_release(burst);
        return NULL;
    }
    fitted->longer =
        memcpy(&fitted->censored[fitted->censored_count], reading->longer, longer_bytes);
    return fitted;
}

void mrc_burst_release(struct mrc_burst *burst)
{
    if (!burst || --burst->references)
        return;
    mrc_period_release(burst->period);
    free(burst);
}

double mrc_common_code(const struct mrc_burst *a, const struct mrc_burst *b)
{
    int common = 0;
    for (size_t bucket = 0; bucket < MRC_CODE_BUCKETS; bucket++)
        common += MIN(a->code[bucket], b->code[bucket]);
    return common / (double)UINT8_MAX;
}

/* The first size that holds all of the program's memory, or all that it has ever had. */
static size_t bound_of(const struct mrc_burst *burst, bool ever)
{
    double lines = MAX(burst->weight.resident_lines, 1.25 * burst->footprint);
    return mrc_bin_among(ever ? MAX(1.25 * lines, burst->weight.faulted_lines) : lines,
                         MRC_POINTS) +
           1;
}

/* A first touch known to reach size c ends in a later bin s with the chance (S(s) - S(s + 1)) /
 * S(c). Adds those of the stratum that begins at `first` to `ending`, and returns where the next
 * begins. */
static const struct mrc_censored *spread(const struct mrc_burst *burst,
                                         const struct mrc_censored *first,
                                         const struct mrc_survival *survival, size_t bound,
                                         mrc_estimates *ending)
{
    mrc_estimates changes[MRC_SIZES + 1], sum = {0};
    const struct mrc_censored *next = first;
    memset(changes, 0, (bound + 1) * sizeof *changes);
    for (; next < burst->censored + burst->censored_count && next->stratum == first->stratum;
         next++) {
        mrc_estimates scaled = (double)next->weight / survival->beyond[MIN(next->size, bound)];
        changes[MIN(MAX(next->size, next->from), bound)] += scaled;
        if (next->to <= bound)
            changes[next->to] -= scaled;
    }
    for (size_t size = 0; size < bound; size++)
        ending[size] +=
            (sum += changes[size]) * (survival->beyond[size] - survival->beyond[size + 1]);
    ending[bound] += (sum + changes[bound]) * survival->beyond[bound];
    return next;
}

void mrc_burst_curve(const struct mrc_burst *burst, struct mrc_population *population,
                     enum mrc_model model, struct mrc_point *points)
{
    mrc_estimates ending[MRC_SIZES] = {0}, ratios = {0};
    size_t bound = bound_of(burst, false), outer_bound = bound_of(burst, true);
    for (const struct mrc_censored *next = burst->censored;
         next < burst->censored + burst->censored_count;) {
        const struct mrc_survival *survival =
            mrc_survival_of(population, burst->period, next->stratum);
        next = survival ? spread(burst, next, survival, outer_bound - 1, ending) : next + 1;
    }
    double cold = MIN(1, burst->weight.cold_lines / burst->weight.accesses);
    double least_cold = MIN(1, burst->weight.sure_cold_lines / burst->weight.accesses) / 2;
    for (size_t size = MRC_POINTS; size > 0; size--) {
        ratios +=
            (ending[size] + (double)burst->reuses[model][size]) * (double)burst->per_access[size];
        mrc_estimates bounded = size < bound ? ratios : (mrc_estimates){0, 0, ratios[MRC_MOST], 0};
        double ratio = MAX(bounded[MRC_LIKELY], cold);
        points[size - 1] = (struct mrc_point){
            .lines = mrc_boundary(size),
            .ratio = ratio,
            .low = MIN(MAX(bounded[MRC_LEAST], least_cold), ratio),
            .high = MAX(MAX(bounded[MRC_MOST], MIN(1, 2 * cold)), ratio),
            .unreached = ratio > 0 ? MIN(MAX(1 - bounded[MRC_MEASURED] / ratio, 0), 1) : 1};
    }
}
