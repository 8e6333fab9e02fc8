#include "analysis/aggregator/estimate.h"

#include <math.h>
#include <sys/param.h>

/* What the donors together, and the default, are worth beside a burst's own samples. */
static const float DONORS_WORTH = 24, DEFAULT_WORTH = 0.3F;
static const float TOLERATED_DEVIATIONS = 3;
/* Code as spread out as this is taken to use many data structures. */
static const double FULL_VARIETY_SPRAWL = 0.4;
/* Many programs miss half as often in a cache four times the size. This is that, for one bin. */
static const double SQUARE_ROOT_RULE = 0.042;
/* The part of its resident memory that a program typically has in use at one time. */
static const double PART_IN_USE_BY_LOOP = 0.7, PART_IN_USE_IF_VARIED = 0.5;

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

static inline guesses first_touch_misses(const struct survivors *survivors, size_t size,
                                         float footprint)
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

/* The miss ratio at `size` of the part of the burst that `part` was judged from. Unless that is the
 * same size, it is the far one. */
static inline guesses ratio_in(const struct mrc_size_evidence *part, bool is_far,
                               const struct survivors *survivors, size_t size)
{
    const struct mrc_prefix *judged = &part->judged, *warm_up = &part->warm_up;
    guesses misses = first_touch_misses(survivors, size, judged->footprint) -
                     first_touch_misses(survivors, size, warm_up->footprint) +
                     (is_far ? judged->far_reuse_misses - warm_up->far_reuse_misses
                             : judged->reuse_misses - warm_up->reuse_misses);
    return at_least(misses, 0) / (judged->accesses - warm_up->accesses);
}

/* Point i is for size i + 1. */
struct rough_curve {
    size_t count;
    guesses ratios[MRC_POINTS];
    /* A small size is judged from the start of the burst alone, which may have met more or less of
     * a stream than the rest. This is how many more misses the rest had at the far size. */
    guesses shortfalls[MRC_POINTS];
};

static const struct mrc_size_evidence *evidence_at(const struct mrc_evidence *evidence, size_t size)
{
    return &evidence->sizes[MIN(size, evidence->size_count - 1)];
}

static void add_ratio(struct rough_curve *curve, const struct mrc_evidence *evidence,
                      const struct survivors *survivors)
{
    size_t point = curve->count++, size = point + 1;
    const struct mrc_size_evidence *part = evidence_at(evidence, size);
    curve->ratios[point] = ratio_in(part, false, survivors, size);
    curve->shortfalls[point] = (guesses){0};
    if (point < MRC_FAR_BINS)
        return;
    const struct mrc_size_evidence *start = evidence_at(evidence, size - MRC_FAR_BINS);
    if (start->judged.accesses < part->judged.accesses)
        curve->shortfalls[point - MRC_FAR_BINS] =
            curve->ratios[point] - ratio_in(start, true, survivors, size);
}

/* Past all that the burst met, the ratio only falls by the chance of reuse. */
static bool is_past_evidence(const struct mrc_evidence *evidence, size_t size)
{
    return size >= evidence->size_count && mrc_boundary(size) > evidence->footprint &&
           evidence_at(evidence, size - MIN(size, MRC_FAR_BINS))->judged.accesses ==
               evidence_at(evidence, size)->judged.accesses;
}

static void extend(struct rough_curve *curve, guesses chances)
{
    const float tiny = 1e-15F; /* denormal numbers are slow */
    size_t point = curve->count++;
    curve->ratios[point] = at_least(curve->ratios[point - 1] * (1 - chances), tiny);
    curve->shortfalls[point] = (guesses){0};
}

static void estimate_ratios(const struct mrc_burst *burst, enum mrc_model model,
                            const struct mrc_donors *donors, struct rough_curve *curve)
{
    enum { OCTAVE = 1 << MRC_SAMPLED_K };
    const struct mrc_evidence *evidence = burst->evidence[model];
    struct mrc_loan loan;
    struct mrc_pool pool;
    mrc_loan_begin(&loan, donors, burst, model);
    double least_resident = 1.25 * evidence->footprint + 1;
    double bound = MAX(1.25 * MAX(burst->resident_lines, least_resident), burst->faulted_lines);
    float trend = (float)SQUARE_ROOT_RULE, left = 1;
    float variety = (float)MIN(mrc_sprawl(evidence) / FULL_VARIETY_SPRAWL, 1);
    double in_use = PART_IN_USE_BY_LOOP + variety * (PART_IN_USE_IF_VARIED - PART_IN_USE_BY_LOOP);
    float per_line_in_use = (float)(1 / MAX(in_use * burst->resident_lines, least_resident));
    struct survivors survivors;
    survivors.alive[0] = (guesses){0};
    survivors.scale = (guesses){0} + 1;
    curve->count = 0;
    bool is_past = false;
    for (size_t size = 0; size < MRC_POINTS; size++) {
        double lines = mrc_boundary(size), next = mrc_boundary(size + 1);
        if (lines > 2 * bound && size > evidence->size_count) /* only cold misses are left */
            return;
        if (size % OCTAVE == 0)
            mrc_loan_pool(&loan, size, size + OCTAVE, size ? curve->ratios[size - 1][LIKELY] : 1,
                          &pool);
        const struct mrc_size_evidence *own = evidence_at(evidence, size);
        float left_next = 1 - sqrtf((float)next * per_line_in_use);
        guesses by_default =
            default_chances(likely_chance(left, left_next, trend), variety, next > bound);
        left = left_next;
        trend = follow_trend(trend, own, &pool, size);
        guesses chances = chances_of_reuse(own, &pool, size, by_default);
        if ((is_past = is_past || is_past_evidence(evidence, size))) {
            extend(curve, chances);
        } else {
            survive(&survivors, size, (float)(next - lines), chances);
            add_ratio(curve, evidence, &survivors);
        }
    }
}

void mrc_estimate_curve(const struct mrc_burst *burst, enum mrc_model model,
                        const struct mrc_donors *donors, struct mrc_point *points)
{
    struct rough_curve curve;
    estimate_ratios(burst, model, donors, &curve);
    double cold = MIN(1, burst->cold_lines / burst->accesses);
    double least_cold = MIN(1, burst->sure_cold_lines / burst->accesses) / 2;
    for (size_t at = curve.count; at--;) {
        if (at + MRC_FAR_BINS < curve.count)
            curve.shortfalls[at] += curve.shortfalls[at + MRC_FAR_BINS];
        guesses ratios = at_most(at_least(curve.ratios[at] + curve.shortfalls[at], 0), 1);
        double spread = MAX(ratios[MOST] - ratios[MEASURED], 0);
        points[at] = (struct mrc_point){
            .lines = mrc_boundary(at + 1),
            .ratio = MAX(ratios[LIKELY], cold),
            .low = MAX(ratios[LEAST], least_cold),
            .high = MAX(ratios[MOST], MIN(1, 2 * cold)),
            .unreached = ratios[LIKELY] <= cold ? 1 : MIN(1, spread / (ratios[MOST] + 1e-30))};
    }
    for (size_t at = curve.count; at < MRC_POINTS; at++) {
        points[at] = points[at - 1];
        points[at].lines = mrc_boundary(at + 1);
    }
}
