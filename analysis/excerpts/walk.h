/* How one instruction moves through memory during an excerpt. */
#ifndef ANALYSIS_EXCERPTS_WALK_H
#define ANALYSIS_EXCERPTS_WALK_H

#include "analysis/excerpts/trace.h"

/* A value that holds the majority of a stream, if any does (Boyer and Moore). */
struct excerpt_vote {
    int64_t value;
    uint32_t lead;
};

/* It begins with all zeros but for the highest possible `low`. */
struct excerpt_walk {
    uint64_t recent[MRC_SITE_OFFSETS]; /* addresses, in a ring */
    uint32_t steps;
    uint32_t steady_at; /* the place in the trace of a step that was like the one before */
    uint64_t low, high;
    struct excerpt_vote stride, jump;
    uint64_t origin; /* where the present run of strides would have had step 0 */
    uint32_t breaks, broke_at, run;
};

static inline void excerpt_walk_step(struct excerpt_walk *walk, uint64_t address)
{
    walk->recent[walk->steps++ % MRC_SITE_OFFSETS] = address;
    walk->low = address < walk->low ? address : walk->low;
    walk->high = address > walk->high ? address : walk->high;
}

static inline uint64_t excerpt_walk_address(const struct excerpt_walk *walk, unsigned steps_ago)
{
    return walk->recent[(walk->steps - 1 - steps_ago) % MRC_SITE_OFFSETS];
}

/* Looks at the latest step. It is enough to do so for those that reach another line. */
void excerpt_walk_examine(struct excerpt_walk *walk, size_t place);
/* MRC_COUNT_SEQUENTIAL, STRIDED or IRREGULAR, for the latest step. */
enum mrc_site_count excerpt_walk_pattern(const struct excerpt_walk *walk);
/* Fills in a site's range, stride and breaks, and its last addresses as offsets from 0. */
void excerpt_walk_describe(const struct excerpt_walk *walk, struct mrc_site *site);

#endif
