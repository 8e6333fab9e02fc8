/* Blames misses on an unknown frame. */
#include "analysis/blame/collector.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct mrc_collector {
    struct mrc_profile *profile;
};

struct mrc_tally {
    size_t count;
    struct mrc_blame rows[MRC_BLAME_MAX_ROWS];
};

struct mrc_collector *mrc_collector_new(struct mrc_profile *profile)
{
    struct mrc_collector *collector = calloc(1, sizeof *collector);
    if (collector)
        collector->profile = profile;
    return collector;
}

void mrc_collector_free(struct mrc_collector *collector)
{
    free(collector);
}

void mrc_collector_begin_image(struct mrc_collector *collector, uint32_t image, uint32_t pid,
                               uint32_t forked_from)
{
    (void)collector, (void)image, (void)pid, (void)forked_from;
}

void mrc_collector_end_image(struct mrc_collector *collector, uint32_t image)
{
    (void)collector, (void)image;
}

void mrc_collector_add_record(struct mrc_collector *collector, const struct record *record,
                              const void *payload)
{
    (void)collector, (void)record, (void)payload;
}

void mrc_collector_add_mapping(struct mrc_collector *collector, uint32_t image,
                               const struct mrc_mapping *mapping)
{
    (void)collector, (void)image, (void)mapping;
}

mrc_id mrc_collector_marker(struct mrc_collector *collector, uint32_t image, uint64_t time_ns)
{
    (void)collector, (void)image, (void)time_ns;
    return 0;
}

void mrc_collector_add_batch(struct mrc_collector *collector, struct mrc_tally **tally,
                             const struct mrc_batch *batch)
{
    (void)collector;
    if (!*tally && !(*tally = calloc(1, sizeof **tally)))
        return;
    for (size_t i = 0; i < batch->count && (*tally)->count < MRC_BLAME_MAX_ROWS; i++) {
        const struct mrc_reuse_sample *sample = &batch->samples[i];
        struct mrc_blame *row = &(*tally)->rows[(*tally)->count++];
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            if (sample->first_touch || sample->distance > ldexp(1, size))
                row->misses[size] = (float)sample->weight;
    }
}

int mrc_collector_fill(struct mrc_collector *collector, const struct mrc_tally *tally,
                       struct mrc_segment *segment)
{
    (void)collector;
    size_t count = tally ? tally->count : 0;
    struct mrc_blame *rows = calloc(count + 1, sizeof *rows);
    if (!rows)
        return -1;
    for (size_t i = 0; i < count; i++)
        rows[i] = tally->rows[i];
    free(segment->blame);
    segment->blame = rows;
    segment->blame_count = count;
    mrc_blame_rescale(segment);
    return 0;
}

void mrc_tally_free(struct mrc_tally *tally)
{
    free(tally);
}
