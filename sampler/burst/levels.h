/* Decides what share of the lines a burst tracks as it goes on, and when it has met them all. */
#ifndef SAMPLER_BURST_LEVELS_H
#define SAMPLER_BURST_LEVELS_H

#include <stdbool.h>
#include <stdint.h>

enum { SKETCH_BITS = 8192, SKETCH_LEVEL = 7 };
enum { FIRST_STRETCH = 512 }; /* of a burst, in which every line is tracked */

/* Counts distinct lines, roughly. */
struct sketch {
    uint64_t bits[SKETCH_BITS / 64];
    uint32_t count;
};

static inline void sketch_add(struct sketch *sketch, uint64_t line)
{
    unsigned bit = (unsigned)(line * 0x9e3779b97f4a7c15U >> 32) % SKETCH_BITS;
    sketch->count += !(sketch->bits[bit / 64] >> bit % 64 & 1);
    sketch->bits[bit / 64] |= (uint64_t)1 << bit % 64;
}

/* All zeros is the start of a burst. */
struct levels {
    unsigned current;
    struct sketch at_level; /* the lines met since the level rose */
    /* All that were met. A long burst counts only those of SKETCH_LEVEL, to tell when it stops. */
    struct sketch footprint;
    uint32_t footprint_at_checkpoint;
    unsigned checkpoints;
    uint64_t position;
    uint32_t lines_counted; /* of the footprint, up to that position */
    uint64_t warm_accesses,
        warm_first_touches; /* of a short burst, once it has met the hot lines */
};

/* `position` is the number of accesses logged. */
void levels_update(struct levels *levels, uint64_t position, bool is_long);
/* Whether the second half of the burst met no new line. */
bool levels_have_settled(struct levels *levels, uint64_t position);

#endif
