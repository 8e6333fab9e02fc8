#include "analysis/aggregator/donors.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

/* How alike any two bursts through spread-out code are taken to be. */
static const double SPRAWL_WORTH = 0.02;

void mrc_burst_release(struct mrc_burst *burst)
{
    if (!burst || --burst->references)
        return;
    for (int model = 0; model < MRC_MODELS; model++)
        free(burst->evidence[model]);
    free(burst);
}

static double overlap(const uint8_t *a, const uint8_t *b)
{
    int shared = 0;
    for (size_t bucket = 0; bucket < MRC_SIGNATURE_BUCKETS; bucket++)
        shared += MIN(a[bucket], b[bucket]);
    return MIN(shared, UINT8_MAX) / (double)UINT8_MAX;
}

double mrc_common_code(const struct mrc_burst *a, const struct mrc_burst *b)
{
    return overlap(a->evidence[MRC_MODEL_FOOTPRINT]->signature.code,
                   b->evidence[MRC_MODEL_FOOTPRINT]->signature.code);
}

static double similarity(const struct mrc_burst *a, const struct mrc_burst *b)
{
    double common_data = overlap(a->evidence[MRC_MODEL_FOOTPRINT]->signature.data,
                                 b->evidence[MRC_MODEL_FOOTPRINT]->signature.data);
    return mrc_common_code(a, b) * (0.1 + 0.9 * common_data);
}

/* From 1 for equal values towards 0. A quarter when their logarithms are `tolerance` apart. */
static double closeness(double a, double b, double tolerance)
{
    double apart = a > 0 && b > 0 ? log(a / b) / tolerance : 0;
    return 1 / ((1 + apart * apart) * (1 + apart * apart));
}

static double small_cache_ratio(const struct mrc_burst *burst)
{
    return mrc_most_ratio(burst->evidence[MRC_MODEL_FOOTPRINT], 128);
}

/* What a donor's samples count for. The same code, as in a merge sort, can work on little data or
 * on much. It is then slower for much, even where a short burst sees no other difference. */
static double relevance(const struct mrc_burst *donor, const struct mrc_burst *burst)
{
    const double most = 20, pace_tolerance = 0.4, ratio_tolerance = 1.5, halving_ns = 3e9;
    double apart_ns = fabs((double)donor->time_ns - (double)burst->time_ns);
    return most * similarity(donor, burst) / (1 + apart_ns / halving_ns) *
           closeness(donor->cpu_s * burst->accesses, burst->cpu_s * donor->accesses,
                     pace_tolerance) *
           closeness(small_cache_ratio(donor), small_cache_ratio(burst), ratio_tolerance);
}

static double reach(const struct mrc_burst *burst)
{
    return burst->evidence[MRC_MODEL_FOOTPRINT]->footprint;
}

/* When there are too many, the one to go is old, short, and like the newcomer. */
void mrc_donors_add(struct mrc_donors *donors, struct mrc_burst *burst)
{
    const double young_ns = 1e9;
    size_t place = donors->count;
    if (place == MRC_MOST_DONORS) {
        double least = INFINITY;
        for (size_t at = 0; at < donors->count; at++) {
            const struct mrc_burst *donor = donors->bursts[at];
            double age = fabs((double)burst->time_ns - (double)donor->time_ns) + young_ns;
            double worth = sqrt(reach(donor)) / age / (0.1 + similarity(donor, burst));
            if (worth < least || place == MRC_MOST_DONORS) {
                least = worth;
                place = at;
            }
        }
        mrc_burst_release(donors->bursts[place]);
    } else {
        donors->count++;
    }
    donors->bursts[place] = burst;
    burst->references++;
}

void mrc_donors_free(struct mrc_donors *donors)
{
    for (size_t at = 0; at < donors->count; at++)
        mrc_burst_release(donors->bursts[at]);
    donors->count = 0;
}

bool mrc_lacks_donor(const struct mrc_donors *donors, const struct mrc_burst *burst)
{
    const double least_tail = 0.004, least_similarity = 0.1;
    if (reach(burst) < least_tail * burst->evidence[MRC_MODEL_FOOTPRINT]->accesses)
        return false;
    for (size_t at = 0; at < donors->count; at++)
        if (similarity(donors->bursts[at], burst) >= least_similarity)
            return false;
    return true;
}

void mrc_donors_observe(struct mrc_donors *donors, const struct mrc_burst *burst)
{
    const float memory = 0.99F;
    const struct mrc_evidence *evidence = burst->evidence[MRC_MODEL_FOOTPRINT];
    /* A burst that met a stream reaches further than the rest, and must not speak for them there.
     */
    const double streaming = 0.02;
    float weight =
        (float)(mrc_sprawl(evidence) / (1 + evidence->footprint / evidence->accesses / streaming));
    struct mrc_pool *pool = &donors->sprawl;
    for (size_t size = 0; size < MRC_SIZES; size++) {
        pool->at_risk[size] *= memory;
        pool->reused[size] *= memory;
    }
    for (size_t size = 0; size < evidence->size_count; size++) {
        pool->at_risk[size] += weight * evidence->sizes[size].at_risk;
        pool->reused[size] += weight * evidence->sizes[size].reused;
    }
}

void mrc_loan_begin(struct mrc_loan *loan, const struct mrc_donors *donors,
                    const struct mrc_burst *burst, enum mrc_model model)
{
    const double negligible = 1e-4;
    loan->sprawl = &donors->sprawl;
    loan->sprawl_relevance =
        (float)(SPRAWL_WORTH * mrc_sprawl(burst->evidence[MRC_MODEL_FOOTPRINT]));
    loan->count = 0;
    for (size_t at = 0; at < donors->count; at++) {
        const struct mrc_burst *donor = donors->bursts[at];
        double worth = donor == burst ? 0 : relevance(donor, burst);
        if (worth > negligible) {
            loan->evidence[loan->count] = donor->evidence[model];
            loan->relevance[loan->count++] = (float)worth;
        }
    }
}

/* The donors that reach furthest are those that missed most, so on their own they would keep every
 * curve too high. They count for less once the burst's ratio has fallen below theirs. */
static float discount_for_reach(const struct mrc_evidence *donor, size_t size, float ratio)
{
    const float tolerance = 0.3F, least_ratio = 1e-5F;
    float excess =
        (float)mrc_most_ratio(donor, (uint64_t)mrc_boundary(size)) / MAX(ratio, least_ratio);
    if (excess <= 1)
        return 1;
    float apart_squared = (excess - 1) * (excess - 1) / (excess * tolerance * tolerance);
    return 1 / ((1 + apart_squared) * (1 + apart_squared));
}

void mrc_loan_pool(const struct mrc_loan *loan, size_t first, size_t end, float ratio,
                   struct mrc_pool *pool)
{
    for (size_t size = first; size < end; size++) {
        pool->at_risk[size] = loan->sprawl_relevance * loan->sprawl->at_risk[size];
        pool->reused[size] = loan->sprawl_relevance * loan->sprawl->reused[size];
    }
    for (size_t at = 0; at < loan->count; at++) {
        const struct mrc_evidence *donor = loan->evidence[at];
        if (first >= donor->size_count)
            continue;
        float weight = loan->relevance[at] * discount_for_reach(donor, first, ratio);
        for (size_t size = first; size < MIN(end, donor->size_count); size++) {
            pool->at_risk[size] += weight * donor->sizes[size].at_risk;
            pool->reused[size] += weight * donor->sizes[size].reused;
        }
    }
}
