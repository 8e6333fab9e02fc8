/* Long bursts of different processes, kept until they can be read as if they had run side by side.
 * They can be, because every long burst tracks the same lines. */
#ifndef ANALYSIS_SERVICE_HELD_BURST_H
#define ANALYSIS_SERVICE_HELD_BURST_H

#include "analysis/blame/collector.h"
#include "analysis/estimator/distances.h"

/* All zeros is empty. */
struct mrc_held_burst {
    double accesses;
    size_t stretch_count, stretch_capacity, sample_count, sample_capacity;
    struct mrc_held_stretch {
        uint32_t accesses, level, sample_count;
    } * stretches;
    struct sample *samples;
};

/* One thread's part in an interleaving. */
struct mrc_strand {
    const struct mrc_held_burst *burst;
    double pace; /* its accesses in a time that is the same for all strands */
    /* These start at 0. */
    size_t stretch, sample;
    double time;
};

/* False when memory runs out. */
bool mrc_held_burst_add(struct mrc_held_burst *burst, uint32_t accesses, uint32_t level,
                        const struct sample *samples, size_t count);
/* Turns its addresses into numbers of lines, which only common memory has in two processes. */
void mrc_held_burst_place(struct mrc_held_burst *burst, struct mrc_collector *collector,
                          uint32_t image, unsigned line_shift);
size_t mrc_held_burst_bytes(const struct mrc_held_burst *burst);
void mrc_held_burst_free(struct mrc_held_burst *burst);

/* Reads placed bursts, each at its pace, until the first ends. The reading's lines are one byte. */
void mrc_interleave(struct mrc_reading *reading, struct mrc_strand *strands, size_t count);

#endif
