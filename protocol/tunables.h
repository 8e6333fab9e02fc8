/* The numbers that shape how bursts are taken and read, each with its reason. The times are orders
 * of magnitude for any current processor. docs/how-it-works.md describes the steps, and `make
 * bench-replay` judges a change. The agent has no floating point, so its numbers are whole. */
#ifndef PROTOCOL_TUNABLES_H
#define PROTOCOL_TUNABLES_H

#include <stdint.h>

enum { LONG_KINDS = 2 };

static const struct {
    uint64_t short_percent, long_percent, repayment_ns, least_throttle_percent, part_of_run;
    uint64_t first_long_ns, long_growth_percent[LONG_KINDS], short_budget_ns;
    uint64_t eviction_percent, hook_ns, counting_percent;
    uint64_t warm_up_ns, timed_ns, cold_accesses, short_accesses;
    uint64_t unfiltered_accesses, sparsest_level, short_level_lines, long_level_lines;

    unsigned resolution;
    int mixture_rounds;
    float warm_up_ratio, conversion_worth, busy_share, prior_samples, period_samples;
    float flat_recaptures, tail_doubt, model_error;
} tunables = {
    /* The governor. The shares leave room for reading the bursts, which costs almost as much. */
    .short_percent = 27,
    .long_percent = 36,
    /* Start-up is repaid over about a short run, so that its first second still has bursts. */
    .repayment_ns = 3000000000,
    /* Any slower, and the time after a thread's last burst is a large part of a short recording. */
    .least_throttle_percent = 33,
    /* A burst is one point on the timeline, so it and its gap stay a small part of the run. */
    .part_of_run = 12,
    /* One that costs less reaches little further than a short burst. */
    .first_long_ns = 500000,
    /* Of what its kind has cost so far. Many must cover the phases, and a few reach far. */
    .long_growth_percent = {8, 100},
    /* Several times the usual cost: only new code makes a short burst cost as much. */
    .short_budget_ns = 700000,
    /* For what a burst evicts from the caches and predictors, which no clock shows. */
    .eviction_percent = 25,
    /* A malloc and its free pass through about twenty instructions of the hooks. */
    .hook_ns = 2,
    /* The part of a probe's time that goes to the instructions which counting adds. */
    .counting_percent = 15,

    /* The probe. An interpreter's copy has left the caches between bursts, and needs this long. */
    .warm_up_ns = 140000,
    /* About as long as a short log runs. Timed for longer, it would weigh other code than that. */
    .timed_ns = 20000,
    /* With fewer accesses than these between translations, the time is that of cold code. */
    .cold_accesses = 512,

    /* The log. This about fills a first-level cache, and then more bursts beat longer ones. */
    .short_accesses = 24576,
    /* Enough for the sizes that a quarter of the lines cannot resolve. */
    .unfiltered_accesses = 256,
    /* The samples then cost far less than the logging, and recapture needs all it can get. */
    .sparsest_level = 7,
    /* So many lines tell a share to 9%, and to 4%. More would only cost. */
    .short_level_lines = 128,
    .long_level_lines = 512,

    /* Distances. With fewer tracked lines in a size, chance decides whether a reuse fits it. */
    .resolution = 12,
    /* The first touches of a burst's start are mostly of hot lines, and would only add noise. */
    .warm_up_ratio = 4,
    /* The footprint tells a distance to about a sixth, as a count of this many lines does. */
    .conversion_worth = 40,

    /* Strata and survival. A rarer instruction would have too few samples to stand alone. */
    .busy_share = 0.06F,
    /* A mean of fewer samples than these says less than its prior does. */
    .prior_samples = 8,
    /* A few percent end in each bin, so it takes this many at risk to see a few do so. */
    .period_samples = 64,

    /* Recapture. Enough to find the rates that the data tell apart, and too few to fit noise. */
    .mixture_rounds = 160,
    /* With fewer, lags that no pair of bursts spans matter more than those that some do. */
    .flat_recaptures = 128,

    /* The band. A hazard that no sample measured may be double or half. */
    .tail_doubt = 1,
    /* What is left on steady loops, where the sampling error is nil. */
    .model_error = 0.03F,
};

#endif
