/* Step 2: sorts accesses into strata whose reuse distances are alike, by their instruction and by
 * whether their line is a hot one. */
#ifndef ANALYSIS_ESTIMATOR_STRATA_H
#define ANALYSIS_ESTIMATOR_STRATA_H

#include "analysis/estimator/distances.h"

/* An instruction that makes many first touches is a group of its own, and group 0 has the rest. */
enum { MRC_GROUPS = 64, MRC_STRATA = 2 * MRC_GROUPS, MRC_RECENT_BITS = 14 };

/* All zeros is a start. */
struct mrc_strata {
    size_t busy_count;
    struct mrc_busy {
        uint64_t pc;
        uint8_t group;
    } busy[2 * MRC_GROUPS]; /* a hash table */
    /* By group: its first touches, and those of them that lay next to the one before. */
    double first_touches[MRC_GROUPS], in_order[MRC_GROUPS];
    uint16_t recent[1 << MRC_RECENT_BITS]; /* tags of lines that short bursts have met */
};

static inline size_t mrc_group_of(size_t stratum)
{
    return stratum / 2;
}

/* Sets the stratum of each use. Returns how many first touches were part of a sweep. */
double mrc_stratify(struct mrc_strata *strata, struct mrc_reading *reading, bool is_long);

#endif
