/* The lines that a burst tracks, in order of their last use. */
#ifndef ANALYSIS_ESTIMATOR_TRACKED_LINES_H
#define ANALYSIS_ESTIMATOR_TRACKED_LINES_H

#include <stdbool.h>
#include <stddef.h>

#include "protocol/records.h"

struct mrc_tracked_line {
    uint64_t line;
    uint64_t position, pc; /* of its last access; a position of 0 means none */
    uint32_t stamp;
};

/* All zeros is empty. Each access takes the next stamp, and a bitmap holds each line's latest, so
 * the lines used since are a count of bits. */
struct mrc_tracked_lines {
    size_t count, capacity, allocated;
    struct mrc_tracked_line *entries; /* from 1; the first stands for any line not yet met */
    uint32_t *slots;                  /* a hash table of indices */
    uint64_t *latest;
    uint32_t *per_block; /* bits set in each stretch of the bitmap */
    uint32_t next_stamp;
};

struct mrc_touch {
    uint64_t address, position, pc;
    /* The rest is filled in. */
    uint64_t previous_position, previous_pc; /* zeros for a first touch */
    uint32_t others; /* tracked lines used since then: all of them for a first touch */
};

/* Functions that return bool are false when memory runs out. */

bool mrc_tracked_clear(struct mrc_tracked_lines *lines);
/* How many more accesses there is room for; if none, rebuild. */
size_t mrc_tracked_room(const struct mrc_tracked_lines *lines);
/* Keeps the lines that `level` tracks, and makes room. */
bool mrc_tracked_rebuild(struct mrc_tracked_lines *lines, struct line_hash hash, unsigned level);
void mrc_tracked_touch(struct mrc_tracked_lines *lines, unsigned line_shift,
                       struct mrc_touch *touches, size_t count);
void mrc_tracked_free(struct mrc_tracked_lines *lines);

#endif
