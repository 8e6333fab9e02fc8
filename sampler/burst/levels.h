/* Decides what share of the lines a burst tracks as it goes on, and when it has met them all. */
#ifndef SAMPLER_BURST_LEVELS_H
#define SAMPLER_BURST_LEVELS_H

#include <stdbool.h>
#include <stdint.h>

enum { SKETCH_BITS = 8192 };

/* All zeros is the start of a burst. */
struct levels {
    unsigned current;
    /* Counts the distinct lines met since the level rose, roughly. */
    uint64_t sketch[SKETCH_BITS / 64];
    uint32_t lines;
    uint64_t last_new_line; /* the position by which the count last changed */
    uint32_t lines_by_then;
};

static inline void levels_note_line(struct levels *levels, uint64_t line)
{
    unsigned bit = (unsigned)((line ^ line >> 13) * 0xd6e8feb86659fd93U >> 40) % SKETCH_BITS;
    levels->lines += !(levels->sketch[bit / 64] >> bit % 64 & 1);
    levels->sketch[bit / 64] |= (uint64_t)1 << bit % 64;
}

/* `position` is the number of accesses logged. */
void levels_update(struct levels *levels, uint64_t position, bool is_long);
/* Whether a long burst has passed the working set: its second half met no new line. */
bool levels_have_settled(const struct levels *levels, uint64_t position);

#endif
