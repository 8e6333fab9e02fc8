/* What one tier of one thread has measured of the reuses whose intervals are its to measure. */
#ifndef ANALYSIS_CONTINUOUS_STRATUM_H
#define ANALYSIS_CONTINUOUS_STRATUM_H

#include "analysis/continuous/reservoir.h"
#include "analysis/continuous/sampling_error.h"
#include "analysis/profile/profile.h"
#include "analysis/trace/line_stack.h"
#include "base/random.h"
#include "protocol/visits.h"

enum { MRC_CONTINUOUS_K = 4, MRC_KEPT_FINDINGS = 8 };

/* Counts are weighted up to `exposure`, the accesses that they stand for. */
struct mrc_findings {
    mrc_id marker;
    double exposure, observed;
    struct mrc_histogram intervals, distances; /* each distance minus one */
    struct mrc_reservoir reservoir;
    double squared_periods; /* of the stretches */
    double line_steps;      /* the lines that a followed one stands for, times the exposure */
};

struct mrc_stratum {
    unsigned tier;
    uint64_t clock, warm_at; /* in the accesses that the tier has seen */
    uint64_t random;
    struct mrc_line_stack stack;
    struct mrc_findings findings; /* since the last cut */
    /* For segments that no stretch falls into: the last findings of some markers, latest first. */
    struct mrc_findings kept[MRC_KEPT_FINDINGS];
    struct mrc_stretch_spread stretches;
    struct mrc_group_spread *groups; /* of the whole-run tier */
};

/* A record whose header has been checked. */
struct mrc_visits {
    unsigned flags, level;
    uint32_t accesses;
    uint64_t period;
    struct line_hash hash;
    size_t count;
    const struct visit *visits;
    unsigned line_shift;
};

/* Is told of every run of visits, whether or not it is the stratum's to measure. */
struct mrc_visit_observer {
    int (*see)(void *context, const struct mrc_line_run *runs, const struct mrc_line_reuse *reuses,
               size_t count);
    void *context;
};

/* Functions that return int give -1 when memory runs out. */
int mrc_stratum_init(struct mrc_stratum *stratum, unsigned tier, struct mrc_line_budget *budget,
                     uint64_t seed);
/* `observer` may be NULL. */
int mrc_stratum_add(struct mrc_stratum *stratum, const struct mrc_visits *visits,
                    const struct mrc_visit_observer *observer);
/* The findings since the last cut, or failing those the best of the kept ones, or NULL. */
const struct mrc_findings *mrc_stratum_findings(const struct mrc_stratum *stratum, mrc_id marker);
void mrc_stratum_cut(struct mrc_stratum *stratum, mrc_id marker);
void mrc_stratum_free(struct mrc_stratum *stratum);

/* The lines between two uses, from the followed ones among them. The hash spreads an array's lines
 * evenly, so that the count is more often rounded down than up: a random fraction makes up for it,
 * and keeps the curve from coming in steps. */
static inline uint64_t mrc_scale_up(uint64_t between, unsigned level, uint32_t random_bits)
{
    return between << level | (uint64_t)random_bits >> (32 - level);
}

#endif
