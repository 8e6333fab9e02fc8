#include "analysis/continuous/stratum.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* The most room in a stack: 512 Ki lines for the whole run, all of a stretch that follows every
 * line, and 16 Ki of one that follows a share. */
enum { WHOLE_RUN_BITS = 19, EVERY_LINE_BITS = 16, SHARE_BITS = 14 };
enum { KEPT_SAMPLES = 32 };

static const struct mrc_findings NO_FINDINGS = {.intervals.k = MRC_CONTINUOUS_K,
                                                .distances.k = MRC_CONTINUOUS_K};

int mrc_stratum_init(struct mrc_stratum *stratum, unsigned tier, struct mrc_line_budget *budget,
                     uint64_t seed)
{
    bool is_whole_run = tier == WHOLE_RUN_TIER;
    *stratum = (struct mrc_stratum){.tier = tier,
                                    .random = mrc_scramble(seed * TIERS + tier),
                                    .stack = {.budget = budget,
                                              .most_bits = is_whole_run          ? WHOLE_RUN_BITS
                                                           : tier_at(tier).level ? SHARE_BITS
                                                                                 : EVERY_LINE_BITS},
                                    .findings = NO_FINDINGS};
    return is_whole_run && !(stratum->groups = calloc(1, sizeof *stratum->groups)) ? -1 : 0;
}

/* Shedding lines is slow, so a stretch begins with as few as its forerunner had room for. */
static unsigned next_level(const struct mrc_line_stack *stack, unsigned lowest)
{
    unsigned level = MAX(stack->level, lowest);
    for (size_t lines = stack->count; level > lowest && 5 * lines < (size_t)2 << stack->bits;
         lines *= 2)
        level--;
    return level;
}

/* A thread's first stretch needs no warming up, since nothing came before it. */
static void begin_stretch(struct mrc_stratum *stratum, const struct mrc_visits *visits)
{
    struct tier tier = tier_at(stratum->tier);
    if (stratum->groups && stratum->clock)
        return;
    mrc_line_stack_restart(&stratum->stack, visits->hash,
                           next_level(&stratum->stack, visits->level));
    stratum->warm_at = stratum->clock ? stratum->clock + tier.longest : 0;
    mrc_stretch_spread_begin(&stratum->stretches);
}

/* The accesses that one measured access of the present stretch stands for. */
static double stretch_weight(const struct mrc_stratum *stratum, uint64_t period)
{
    struct tier tier = tier_at(stratum->tier);
    if (stratum->groups)
        return 1;
    return (double)MIN(MAX(period, tier.stretch), tier.period << MOST_PERIOD_DOUBLINGS) /
           (double)(tier.stretch - (stratum->warm_at ? tier.longest : 0));
}

static inline int measure(struct mrc_stratum *stratum, struct visit visit, uint64_t line,
                          const struct mrc_line_reuse *reuse, double weight)
{
    struct mrc_findings *findings = &stratum->findings;
    unsigned level = stratum->stack.level;
    uint64_t bits = mrc_draw(&stratum->random);
    uint64_t between = mrc_scale_up(reuse->interval ? reuse->between : stratum->stack.count, level,
                                    (uint32_t)(bits >> 32));
    weight *= (double)(1U << level);
    findings->observed++;
    size_t bin = reuse->interval ? mrc_spread_bin(between) : MRC_SPREAD_BINS - 1;
    if (stratum->groups)
        stratum->groups->recent[bin][mrc_line_stack_group(&stratum->stack, line)] += weight;
    else
        stratum->stretches.counts[bin] += weight;
    struct mrc_reservoir_class *class =
        mrc_reservoir_class_of(&findings->reservoir, between + 1, !reuse->interval);
    if (mrc_reservoir_wants(class, weight, (uint32_t)bits))
        mrc_reservoir_add(class,
                          &(struct mrc_reuse_sample){visit.pc & ADDRESS_MASK, reuse->previous_pc,
                                                     visit.address & ADDRESS_MASK,
                                                     (double)between + 1, weight, !reuse->interval},
                          &stratum->random);
    if (reuse->interval)
        return mrc_histogram_add(&findings->distances, between, weight) |
               mrc_histogram_add(&findings->intervals, reuse->interval, weight);
    findings->distances.infinite = findings->intervals.infinite += weight;
    return 0;
}

/* Lists the runs that are this stratum's to measure. */
static size_t choose(const struct mrc_stratum *stratum, const struct mrc_line_run *runs,
                     const struct mrc_line_reuse *reuses, size_t count, uint8_t *chosen)
{
    uint64_t shortest = tier_shortest(stratum->tier), warm_at = stratum->warm_at;
    uint64_t span =
        stratum->groups ? UINT64_MAX - shortest : tier_at(stratum->tier).longest - shortest - 1;
    size_t found = 0;
    for (size_t at = 0; at < count; at++) {
        chosen[found] = (uint8_t)at;
        /* A first use wraps round to the longest interval of all, and a short one past that. */
        found += reuses[at].is_followed & (runs[at].first_time > warm_at) &
                 (reuses[at].interval - 1 - shortest <= span);
    }
    return found;
}

struct batch {
    struct mrc_line_run runs[MRC_USES_AT_ONCE];
    const struct visit *firsts[MRC_USES_AT_ONCE]; /* of each run */
    size_t count;
    uint32_t place; /* of the last visit */
};

/* Nearly half of the visits follow one to the same line, and too soon to be measured here. */
static void gather_runs(struct batch *batch, const struct mrc_stratum *stratum,
                        const struct mrc_visits *visits, const struct visit *first, size_t count)
{
    uint64_t shortest = tier_shortest(stratum->tier), last_line = UINT64_MAX, first_time = 0;
    const struct visit *run_first = first;
    uint32_t last_place = batch->place;
    size_t runs = 0;
    for (const struct visit *visit = first; visit < first + count; visit++) {
        uint32_t place = MIN(MAX(visit_place(*visit), last_place), visits->accesses - 1);
        uint64_t line = (visit->address & ADDRESS_MASK) >> visits->line_shift;
        uint64_t time = stratum->clock + 1 + place;
        size_t begins = (line != last_line) | (place - last_place > shortest);
        /* Masks, since a branch would go either way at random. */
        first_time += (time - first_time) & -begins;
        run_first += (size_t)(visit - run_first) & -begins;
        runs += begins;
        batch->runs[runs - 1] =
            (struct mrc_line_run){first_time, {line, time, visit->pc & ADDRESS_MASK}};
        batch->firsts[runs - 1] = run_first;
        last_line = line;
        last_place = place;
    }
    batch->count = runs;
    batch->place = last_place;
}

static int follow(struct mrc_stratum *stratum, const struct mrc_visits *visits, double weight,
                  const struct mrc_visit_observer *observer)
{
    struct batch batch;
    struct mrc_line_reuse reuses[MRC_USES_AT_ONCE];
    uint8_t chosen[MRC_USES_AT_ONCE];
    batch.place = 0;
    for (size_t done = 0; done < visits->count; done += MRC_USES_AT_ONCE) {
        gather_runs(&batch, stratum, visits, visits->visits + done,
                    MIN(visits->count - done, MRC_USES_AT_ONCE));
        if (mrc_line_stack_use(&stratum->stack, batch.runs, batch.count, reuses) ||
            (observer && observer->see(observer->context, batch.runs, reuses, batch.count)))
            return -1;
        size_t found = choose(stratum, batch.runs, reuses, batch.count, chosen);
        for (const uint8_t *at = chosen; at < chosen + found; at++)
            if (measure(stratum, *batch.firsts[*at], batch.runs[*at].last.line, &reuses[*at],
                        weight))
                return -1;
    }
    return 0;
}

int mrc_stratum_add(struct mrc_stratum *stratum, const struct mrc_visits *visits,
                    const struct mrc_visit_observer *observer)
{
    if (visits->flags & VISITS_BEGIN_STRETCH || !stratum->clock)
        begin_stretch(stratum, visits);
    if (visits->level > stratum->stack.level && mrc_line_stack_shed(&stratum->stack, visits->level))
        return -1;
    double weight = stretch_weight(stratum, visits->period);
    int status = follow(stratum, visits, weight, observer);
    uint64_t from = MAX(stratum->clock, stratum->warm_at);
    stratum->clock += visits->accesses;
    double exposure = stratum->clock > from ? weight * (double)(stratum->clock - from) : 0;
    stratum->findings.exposure += exposure;
    stratum->findings.squared_periods += exposure * (double)visits->period;
    stratum->findings.line_steps += ldexp(exposure, (int)stratum->stack.level);
    stratum->stretches.exposure += exposure;
    if (visits->flags & VISITS_END_STRETCH)
        mrc_stretch_spread_end(&stratum->stretches);
    return status;
}

const struct mrc_findings *mrc_stratum_findings(const struct mrc_stratum *stratum, mrc_id marker)
{
    if (stratum->findings.exposure > 0)
        return &stratum->findings;
    for (size_t at = 0; at < MRC_KEPT_FINDINGS && stratum->kept[at].exposure > 0; at++)
        if (stratum->kept[at].marker == marker)
            return &stratum->kept[at];
    return stratum->kept[0].exposure > 0 ? &stratum->kept[0] : NULL;
}

static void free_findings(struct mrc_findings *findings)
{
    mrc_histogram_free(&findings->intervals);
    mrc_histogram_free(&findings->distances);
    mrc_reservoir_free(&findings->reservoir);
    *findings = NO_FINDINGS;
}

void mrc_stratum_cut(struct mrc_stratum *stratum, mrc_id marker)
{
    if (stratum->groups || !(stratum->findings.exposure > 0)) {
        free_findings(&stratum->findings);
        return;
    }
    size_t oldest = 0;
    while (oldest < MRC_KEPT_FINDINGS - 1 && stratum->kept[oldest].marker != marker)
        oldest++;
    free_findings(&stratum->kept[oldest]);
    memmove(stratum->kept + 1, stratum->kept, oldest * sizeof *stratum->kept);
    stratum->kept[0] = stratum->findings;
    stratum->kept[0].marker = marker;
    mrc_reservoir_shrink(&stratum->kept[0].reservoir, KEPT_SAMPLES, &stratum->random);
    stratum->findings = NO_FINDINGS;
}

void mrc_stratum_free(struct mrc_stratum *stratum)
{
    if (stratum->stack.budget)
        mrc_line_stack_empty(&stratum->stack);
    free_findings(&stratum->findings);
    for (size_t at = 0; at < MRC_KEPT_FINDINGS; at++)
        free_findings(&stratum->kept[at]);
    free(stratum->groups);
}
