#include "analysis/estimator/distances.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/array.h"
#include "base/random.h"
#include "protocol/tunables.h"

/* Past these limits on memory, the reader raises the level by itself. */
enum { MOST_TRACKED_LINES = 48 * 1024, MOST_USES_IN_PART = 64 * 1024, BATCH = 128 };

void mrc_reading_begin(struct mrc_reading *reading, struct line_hash hash, unsigned line_shift)
{
    *reading = (struct mrc_reading){hash,
                                    line_shift,
                                    .part_count = 1,
                                    .uses = reading->uses,
                                    .use_capacity = reading->use_capacity,
                                    .lines = reading->lines};
    reading->failed = !mrc_tracked_clear(&reading->lines);
}

void mrc_reading_free(struct mrc_reading *reading)
{
    mrc_tracked_free(&reading->lines);
    free(reading->uses);
}

/* Only an access at least x into the burst can tell whether its interval exceeds x. */
static void estimate_lengths(struct mrc_reading *reading)
{
    reading->length_count = mrc_bin_among(reading->accesses / 2, MRC_LENGTHS) + 1;
    double longer = 0;
    for (size_t length = mrc_bin_among(reading->accesses, MRC_LENGTHS) + 1;
         length-- > reading->lengths_fixed;) {
        longer += reading->intervals[length];
        if (length < reading->length_count)
            reading->longer[length] =
                (float)MIN(1, longer / (reading->accesses - mrc_boundary(length)));
    }
}

static void begin_part(struct mrc_reading *reading, unsigned level)
{
    if (reading->part_count == MRC_MOST_PARTS || level > MAX_LEVEL || !(reading->accesses > 0)) {
        reading->failed = true;
        return;
    }
    if (level > mrc_reading_level(reading)) {
        /* Short intervals are those of a few hot lines, which the new level may not track. */
        estimate_lengths(reading);
        reading->lengths_fixed = mrc_bin_among(
            MAX(reading->accesses / 16, MIN(NEAR_INTERVAL << level, reading->accesses / 2)),
            MRC_LENGTHS);
        reading->failed |= !mrc_tracked_rebuild(&reading->lines, reading->hash, level);
    }
    reading->parts[reading->part_count++] =
        (struct mrc_burst_part){reading->accesses, .level = (uint8_t)level};
}

/* A reuse with far fewer tracked lines in between than the level resolves needs no distance. */
static void keep(struct mrc_reading *reading, const struct mrc_touch *touches, size_t count)
{
    unsigned level = mrc_reading_level(reading), least = level ? tunables.resolution / 3 : 0;
    reading->failed |= !mrc_reserve(&reading->uses, &reading->use_capacity,
                                    reading->use_count + count, sizeof *reading->uses);
    for (const struct mrc_touch *touch = touches; touch < touches + count && !reading->failed;
         touch++) {
        bool is_first = !touch->previous_position;
        size_t length =
            MIN(mrc_bin_of(MRC_SAMPLED_K, touch->position - touch->previous_position - 1),
                MRC_LENGTHS - 1);
        bool is_near = !is_first & !!(touch->pc & SAMPLE_NEAR);
        reading->intervals[length] += !is_near << level;
        reading->uses[reading->use_count] =
            (struct mrc_use){touch->address,
                             touch->pc & ADDRESS_MASK,
                             touch->previous_pc & ADDRESS_MASK,
                             touch->others,
                             (uint32_t)MIN(reading->footprint, UINT32_MAX),
                             (uint16_t)length,
                             (uint8_t)(reading->part_count - 1),
                             .is_first = is_first};
        reading->use_count += is_first | (!is_near & (touch->others >= least));
        reading->footprint += is_first << level;
    }
}

static bool is_crowded(const struct mrc_reading *reading)
{
    return reading->lines.count >= MOST_TRACKED_LINES ||
           reading->use_count >= MOST_USES_IN_PART * (mrc_reading_level(reading) + 1U);
}

void mrc_reading_add(struct mrc_reading *reading, uint32_t accesses, unsigned level,
                     const struct sample *samples, size_t count)
{
    level = MAX(level, mrc_reading_level(reading) + is_crowded(reading));
    double start = reading->part_count > 1 ? reading->parts[reading->part_count - 2].end : 0;
    if (!reading->failed && (level > mrc_reading_level(reading) || reading->accesses > 2 * start))
        begin_part(reading, level);
    for (uint64_t at = 0, next_index = 0; at < count && !reading->failed;) {
        if (!mrc_tracked_room(&reading->lines) &&
            (reading->failed = !mrc_tracked_rebuild(&reading->lines, reading->hash, level)))
            return;
        struct mrc_touch touches[BATCH];
        size_t room = mrc_tracked_room(&reading->lines), taken = 0;
        for (; at < count && taken < MIN(room, BATCH); at++) {
            struct sample sample = *(const volatile struct sample *)&samples[at];
            uint64_t index = sample.address >> TAG_SHIFT, address = sample.address & ADDRESS_MASK;
            if (index < next_index || index >= accesses ||
                hash_line(reading->hash, address >> reading->line_shift) > level_threshold(level))
                continue;
            next_index = index + 1;
            touches[taken++] =
                (struct mrc_touch){.address = address,
                                   .position = (uint64_t)reading->accesses + next_index,
                                   .pc = sample.pc};
        }
        mrc_tracked_touch(&reading->lines, reading->line_shift, touches, taken);
        keep(reading, touches, taken);
    }
    reading->parts[reading->part_count - 1].end = reading->accesses += accesses;
}

static void assign_parts(struct mrc_reading *reading)
{
    struct mrc_burst_part *parts = reading->parts, *end = parts + reading->part_count;
    for (struct mrc_burst_part *part = end; part-- > parts;) {
        part->from =
            part->level ? (uint8_t)mrc_bin_among(tunables.resolution << part->level, MRC_SIZES) : 0;
        part->to = MRC_SIZES;
        /* Position alone ends the warm-up. To end it at some footprint would favour misses. */
        for (const struct mrc_burst_part *later = end - 1;
             later > part && later->end >= tunables.warm_up_ratio * part->end; later--)
            part->to = later->from;
        for (size_t size = part->from; size < part->to; size++)
            reading->exposure[size] += (float)(part->end - (part > parts ? part[-1].end : 0));
    }
}

/* The Denning recursion: the footprint of a window of each length. */
static void convert_lengths(const struct mrc_reading *reading, float *footprints)
{
    double footprint = 0;
    for (size_t length = 0; length <= mrc_bin_among(reading->accesses, MRC_LENGTHS); length++) {
        double growth = reading->longer[MIN(length, reading->length_count - 1)] *
                        (mrc_boundary(length + 1) - mrc_boundary(length));
        footprints[length] = (float)MAX(footprint + growth / 2, 1);
        footprint += growth;
    }
}

/* The lines between two accesses, when some tracked ones were seen: the mean of a Poisson rate,
 * given a gamma prior of so much worth around the footprint of the interval. */
static uint8_t size_between(const struct mrc_use *use, float seen, unsigned level, float footprint,
                            float worth)
{
    float lines = fabsf(seen + worth) * footprint / (footprint / (float)(1U << level) + worth);
    return (uint8_t)mrc_bin_among(MIN(lines, (float)use->footprint), MRC_SIZES);
}

void mrc_reading_finish(struct mrc_reading *reading)
{
    float footprints[MRC_LENGTHS];
    uint64_t random = reading->hash.salt;
    estimate_lengths(reading);
    assign_parts(reading);
    convert_lengths(reading, footprints);
    for (struct mrc_use *use = reading->uses; use < reading->uses + reading->use_count; use++) {
        unsigned level = reading->parts[use->part].level;
        float dither = (float)mrc_draw_fraction(&random);
        uint8_t *sizes = use->sizes;
        if (use->is_first || !level) {
            /* A first touch has passed part of a bin, so it passes the whole of it that often. */
            size_t size =
                mrc_bin_among(use->is_first ? use->footprint : use->others, MRC_SIZES - 1);
            size += use->is_first && use->footprint - mrc_boundary(size) >
                                         dither * (mrc_boundary(size + 1) - mrc_boundary(size));
            sizes[MRC_MODEL_FOOTPRINT] = sizes[MRC_MODEL_DISTANCE] = (uint8_t)size;
            continue;
        }
        float seen = (float)use->others + dither - 0.5F;
        sizes[MRC_MODEL_FOOTPRINT] =
            size_between(use, seen, level, footprints[use->length], tunables.conversion_worth);
        sizes[MRC_MODEL_DISTANCE] = size_between(use, seen, level, 1, 0);
    }
}
