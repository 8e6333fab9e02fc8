#include "analysis/aggregator/estimate.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

/* What the donors together, and the default, are worth beside a burst's own samples. */
static const float DONORS_WORTH = 24, DEFAULT_WORTH = 0.3F;
static const float TOLERATED_DEVIATIONS = 3;
/* How alike any two bursts through spread-out code are taken to be. */
static const double SPRAWL_WORTH = 0.02;
/* Code as spread out as this is taken to use many data structures. */
static const double FULL_VARIETY_SPRAWL = 0.4;
/* Many programs miss half as often in a cache four times the size. This is that, for one bin. */
static const double SQUARE_ROOT_RULE = 0.042;
/* The part of its resident memory that a program typically has in use at one time. */
static const double PART_IN_USE = 0.7;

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
    const double most = 10, pace_tolerance = 0.4, ratio_tolerance = 1, halving_ns = 3e9;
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

static void pool_donors(struct mrc_pool *pool, const struct mrc_burst *burst, enum mrc_model model,
                        const struct mrc_donors *donors)
{
    const double negligible = 1e-4;
    float sprawl = (float)(SPRAWL_WORTH * mrc_sprawl(burst->evidence[MRC_MODEL_FOOTPRINT]));
    for (size_t size = 0; size < MRC_SIZES; size++) {
        pool->at_risk[size] = sprawl * donors->sprawl.at_risk[size];
        pool->reused[size] = sprawl * donors->sprawl.reused[size];
    }
    for (size_t at = 0; at < donors->count; at++) {
        const struct mrc_burst *donor = donors->bursts[at];
        const struct mrc_evidence *evidence = donor->evidence[model];
        float weight = donor == burst ? 0 : (float)relevance(donor, burst);
        for (size_t size = 0; weight > negligible && size < evidence->size_count; size++) {
            pool->at_risk[size] += weight * evidence->sizes[size].at_risk;
            pool->reused[size] += weight * evidence->sizes[size].reused;
        }
    }
}

/* Four guesses at what nobody measured: the likeliest, the least and the most that may miss, and
 * that next to nothing does. They are worked out side by side, in the lanes of a vector. */
enum { LIKELY, LEAST, MOST, MEASURED };
typedef float guesses __attribute__((vector_size(4 * sizeof(float))));
typedef int32_t choices __attribute__((vector_size(sizeof(guesses))));

static guesses at_least(guesses values, float least)
{
    choices is_above = values > least;
    return (guesses)(((choices)values & is_above) | ((choices)((guesses){0} + least) & ~is_above));
}

static guesses at_most(guesses values, float most)
{
    return -at_least(-values, -most);
}

/* With nothing else known, the share of reuses beyond c lines is taken as 1 - sqrt(c / in use):
 * between uniform use of all memory and the same share in every octave. `left` is that share at one
 * size and at the next. A curve that was falling faster goes on falling. */
static float likely_chance(float left, float left_next, float trend)
{
    return left_next > 0 ? MAX(1 - left_next / left, trend) : 1;
}

/* A small loop works on one or two arrays, and its misses can end at any one size. Spread-out code
 * works on many structures, which do not all end together, so its curve strays less far. */
static guesses default_chances(float likely, float variety, bool is_past_bound)
{
    const float at_once = 0.25F, steep = 0.05F, gentle = 0.07F, part_of_likely = 0.6F;
    float faster = at_once + variety * (steep - at_once);
    float slower = variety * MIN(likely * part_of_likely, gentle);
    return (guesses){likely, MIN(likely + faster, 1), is_past_bound ? 1 : slower,
                     MIN(likely + at_once, 1)};
}

static guesses chances_of_reuse(const struct mrc_size_evidence *own, const struct mrc_pool *pool,
                                size_t size, guesses by_default)
{
    float at_risk = pool->at_risk[size] + DEFAULT_WORTH;
    guesses by_donors = (pool->reused[size] + DEFAULT_WORTH * by_default) / at_risk;
    if (own->at_risk <= 0 && own->reused <= 0)
        return at_most(by_donors, 1);
    guesses worth = (guesses){0} + MIN(at_risk, DONORS_WORTH);
    /* Donors that the burst's own longer reuses contradict were not so like it after all. */
    guesses expected = own->at_risk * by_donors, surprise = own->reused - expected;
    guesses tolerated =
        TOLERATED_DEVIATIONS * TOLERATED_DEVIATIONS * (expected * at_least(1 - by_donors, 0) + 1);
    if (own->judged.reuse_misses > 0)
        worth *= tolerated / (tolerated + surprise * surprise);
    return at_most((own->reused + worth * by_donors) / (own->at_risk + worth), 1);
}

/* The mean chance of reuse over the last ten bins that were measured. A cliff is no trend. */
static float follow_trend(float trend, const struct mrc_size_evidence *own,
                          const struct mrc_pool *pool, size_t size)
{
    const float memory = 10, steepest = 0.2F, enough = 16;
    float at_risk = own->at_risk + pool->at_risk[size], reused = own->reused + pool->reused[size];
    float pull = 1 / ((at_risk + enough) * memory);
    return trend * (1 - at_risk * pull) + MIN(reused, steepest * at_risk) * pull;
}

/* First touches come one for each line of footprint, so those made below a size are spread evenly
 * over the sizes up to it. `alive[s]` is how many of those from below size s still miss at the size
 * being looked at, divided by `scale`. */
struct survivors {
    guesses alive[MRC_SIZES + 1];
    guesses scale;
};

static void survive(struct survivors *survivors, size_t size, float width, guesses chances)
{
    const float tiny = 1e-9F;
    survivors->scale *= at_least(1 - chances, tiny);
    if (MIN(survivors->scale[MEASURED], survivors->scale[MOST]) < tiny * tiny) {
        for (size_t at = 0; at <= size; at++)
            survivors->alive[at] = at_least(survivors->alive[at] * survivors->scale, tiny);
        survivors->scale = (guesses){0} + 1;
    }
    survivors->alive[size + 1] =
        survivors->alive[size] + width * (1 - chances / 2) / survivors->scale;
}

static guesses first_touch_misses(const struct survivors *survivors, size_t size, float footprint)
{
    float lines = (float)mrc_boundary(size);
    if (footprint >= lines)
        return footprint - lines + survivors->alive[size] * survivors->scale;
    size_t bin = mrc_bin_of(MRC_SAMPLED_K, (uint32_t)footprint);
    float below = (float)mrc_boundary(bin);
    float part = (footprint - below) / ((float)mrc_boundary(bin + 1) - below);
    return (survivors->alive[bin] * (1 - part) + survivors->alive[bin + 1] * part) *
           survivors->scale;
}

static guesses misses_in(const struct mrc_prefix *prefix, const struct survivors *survivors,
                         size_t size)
{
    return prefix->reuse_misses + first_touch_misses(survivors, size, prefix->footprint);
}

void mrc_estimate_curve(const struct mrc_burst *burst, enum mrc_model model,
                        const struct mrc_donors *donors, struct mrc_point *points)
{
    const struct mrc_evidence *evidence = burst->evidence[model];
    struct mrc_pool pool;
    pool_donors(&pool, burst, model, donors);
    double least_resident = 1.25 * evidence->footprint + 1;
    double bound = MAX(1.25 * MAX(burst->resident_lines, least_resident), burst->faulted_lines);
    double cold = MIN(1, burst->cold_lines / burst->accesses);
    float trend = (float)SQUARE_ROOT_RULE, left = 1;
    float per_line_in_use = (float)(1 / MAX(PART_IN_USE * burst->resident_lines, least_resident));
    float variety = (float)MIN(mrc_sprawl(evidence) / FULL_VARIETY_SPRAWL, 1);
    struct survivors survivors;
    survivors.alive[0] = (guesses){0};
    survivors.scale = (guesses){0} + 1;
    for (size_t size = 0; size + 1 < MRC_SIZES; size++) {
        double lines = mrc_boundary(size), next = mrc_boundary(size + 1);
        if (lines > 2 * bound && size > evidence->size_count) { /* only cold misses are left */
            points[size] = points[size - 1];
            points[size].lines = next;
            continue;
        }
        const struct mrc_size_evidence *own = &evidence->sizes[MIN(size, evidence->size_count - 1)];
        const struct mrc_size_evidence *judged =
            &evidence->sizes[MIN(size + 1, evidence->size_count - 1)];
        float left_next = 1 - sqrtf((float)next * per_line_in_use);
        guesses by_default =
            default_chances(likely_chance(left, left_next, trend), variety, next > bound);
        left = left_next;
        trend = follow_trend(trend, own, &pool, size);
        survive(&survivors, size, (float)(next - lines),
                chances_of_reuse(own, &pool, size, by_default));
        guesses misses = misses_in(&judged->judged, &survivors, size + 1) -
                         misses_in(&judged->warm_up, &survivors, size + 1);
        guesses ratios =
            at_most(at_least(misses, 0) / (judged->judged.accesses - judged->warm_up.accesses), 1);
        double spread = ratios[MOST] - ratios[MEASURED];
        points[size] = (struct mrc_point){
            .lines = next,
            .ratio = MAX(ratios[LIKELY], cold),
            .low = MAX(ratios[LEAST], cold / 2),
            .high = MAX(ratios[MOST], MIN(1, 2 * cold)),
            .unreached = ratios[LIKELY] <= cold ? 1 : MIN(1, spread / (ratios[MOST] + 1e-30))};
    }
}
