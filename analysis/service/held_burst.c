#include "analysis/service/held_burst.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/random.h"

enum { PAGE_SHIFT = 12, CACHED_PAGES = 256 };

bool mrc_held_burst_add(struct mrc_held_burst *burst, uint32_t accesses, uint32_t level,
                        const struct sample *samples, size_t count)
{
    if (!mrc_reserve(&burst->stretches, &burst->stretch_capacity, burst->stretch_count,
                     sizeof *burst->stretches) ||
        !mrc_reserve(&burst->samples, &burst->sample_capacity, burst->sample_count + count,
                     sizeof *samples))
        return false;
    memcpy(burst->samples + burst->sample_count, samples, count * sizeof *samples);
    burst->stretches[burst->stretch_count++] =
        (struct mrc_held_stretch){accesses, level, (uint32_t)count};
    burst->sample_count += count;
    burst->accesses += accesses;
    return true;
}

/* A line keeps the low 32 bits of its number, which decide whether it is tracked. Above them goes a
 * hash of the rest, and of whose memory it is. */
void mrc_held_burst_place(struct mrc_held_burst *burst, struct mrc_collector *collector,
                          uint32_t image, unsigned line_shift)
{
    struct {
        uint64_t page, owner; /* the page's number plus one */
    } cache[CACHED_PAGES] = {0}, *known;
    for (size_t at = 0; at < burst->sample_count; at++) {
        uint64_t *tagged = &burst->samples[at].address, address = *tagged & ADDRESS_MASK;
        uint64_t page = address >> PAGE_SHIFT, line = address >> line_shift;
        known = &cache[page % CACHED_PAGES];
        if (known->page != page + 1) {
            known->page = page + 1;
            known->owner = mrc_collector_common_memory(collector, image, address) ?: image;
        }
        uint64_t upper = mrc_scramble(known->owner ^ (line >> 32 << 32)) << 32;
        *tagged = (*tagged & ~ADDRESS_MASK) | (upper & ADDRESS_MASK) | (uint32_t)line;
    }
}

size_t mrc_held_burst_bytes(const struct mrc_held_burst *burst)
{
    return burst->sample_count * sizeof *burst->samples +
           burst->stretch_count * sizeof *burst->stretches;
}

void mrc_held_burst_free(struct mrc_held_burst *burst)
{
    free(burst->stretches);
    free(burst->samples);
    *burst = (struct mrc_held_burst){0};
}

void mrc_interleave(struct mrc_reading *reading, struct mrc_strand *strands, size_t count)
{
    for (;;) {
        struct mrc_strand *next = strands;
        for (struct mrc_strand *strand = strands; strand < strands + count; strand++)
            next = strand->time < next->time ? strand : next;
        if (!count || next->stretch == next->burst->stretch_count)
            return;
        struct mrc_held_stretch stretch = next->burst->stretches[next->stretch++];
        mrc_reading_add(reading, stretch.accesses, stretch.level,
                        next->burst->samples + next->sample, stretch.sample_count);
        next->sample += stretch.sample_count;
        next->time += stretch.accesses / next->pace;
    }
}
