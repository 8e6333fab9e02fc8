/* Step 1: the reuse distances within one burst, from a falling share of its lines. */
#ifndef ANALYSIS_ESTIMATOR_DISTANCES_H
#define ANALYSIS_ESTIMATOR_DISTANCES_H

#include "analysis/estimator/grid.h"
#include "analysis/profile/profile.h"
#include "analysis/trace/line_stack.h"

enum { MRC_MOST_PARTS = 64 };

/* A part ends where the level rises or the burst's length has doubled. It counts towards the sizes
 * from `from` up to `to`: smaller ones hold too few of its lines, and for larger ones it is only
 * the warm-up. */
struct mrc_burst_part {
    double end; /* in accesses */
    uint8_t level, from, to;
};

/* An access to a tracked line. */
struct mrc_use {
    uint64_t address, pc, previous_pc;
    uint32_t others;    /* tracked lines used since the last use of this one */
    uint32_t footprint; /* of the burst so far */
    uint16_t length;    /* the bin of its interval */
    uint8_t part;
    bool is_first;
    /* The bin of its distance less one. A first touch is censored: it has the least possible. */
    uint8_t sizes[MRC_MODELS];
    uint8_t stratum; /* for step 2 */
};

struct mrc_reading {
    struct line_hash hash;
    unsigned line_shift;
    bool failed; /* memory ran out */
    double accesses, footprint;
    size_t part_count, use_count, use_capacity;
    struct mrc_burst_part parts[MRC_MOST_PARTS];
    struct mrc_use *uses;

    /* By length: the weight of the intervals less one, and the share of accesses with a longer. */
    double intervals[MRC_LENGTHS];
    float longer[MRC_LENGTHS];
    size_t length_count, lengths_fixed;
    float exposure[MRC_SIZES]; /* by size: the accesses that count towards it */
    struct mrc_line_stack lines;
    struct mrc_line_budget budget;
};

/* `reading` is all zeros, or has been used before. */
void mrc_reading_begin(struct mrc_reading *reading, struct line_hash hash, unsigned line_shift);
/* Any values are safe, and each of `samples` is read once. */
void mrc_reading_add(struct mrc_reading *reading, uint32_t accesses, unsigned level,
                     const struct sample *samples, size_t count);
/* Fills in the sizes of the uses, what the parts count towards, and `longer`. */
void mrc_reading_finish(struct mrc_reading *reading);
void mrc_reading_free(struct mrc_reading *reading);

static inline unsigned mrc_reading_level(const struct mrc_reading *reading)
{
    return reading->parts[reading->part_count - 1].level;
}

#endif
