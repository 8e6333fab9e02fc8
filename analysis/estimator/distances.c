#include "analysis/estimator/distances.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/array.h"
#include "base/random.h"
#include "protocol/tunables.h"

/* Past these limits on memory, the reader raises the level by itself. */
enum { MOST_TRACKED_LINES = 48 * 1024, MOST_USES_IN_PART = 64 * 1024, ROOM_BITS = 17 };
enum { KEPT_BITS = 12 }; /* more room would only have to be cleared for each short burst */

void mrc_reading_begin(struct mrc_reading *reading, struct line_hash hash, unsigned line_shift)
{
    *reading = (struct mrc_reading){hash,
                                    line_shift,
                                    .part_count = 1,
                                    .uses = reading->uses,
                                    .use_capacity = reading->use_capacity,
                                    .lines = reading->lines,
                                    .budget = {reading->budget.used, SIZE_MAX}};
    reading->lines.budget = &reading->budget;
    reading->lines.most_bits = ROOM_BITS;
    if (reading->lines.bits > KEPT_BITS)
        mrc_line_stack_empty(&reading->lines);
    mrc_line_stack_restart(&reading->lines, hash, 0);
}

void mrc_reading_free(struct mrc_reading *reading)
{
    if (reading->lines.budget)
        mrc_line_stack_empty(&reading->lines);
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
        reading->failed |= mrc_line_stack_shed(&reading->lines, level) != 0;
    }
    reading->parts[reading->part_count++] =
        (struct mrc_burst_part){reading->accesses, .level = (uint8_t)level};
}

/* A reuse with far fewer tracked lines in between than the level resolves needs no distance. */
static void keep(struct mrc_reading *reading, const struct sample *sample, uint64_t position,
                 const struct mrc_line_reuse *reuse)
{
    unsigned level = mrc_reading_level(reading), least = level ? tunables.resolution / 3 : 0;
    bool is_first = !reuse->interval, is_near = !is_first & !!(sample->pc & SAMPLE_NEAR);
    size_t length = MIN(mrc_bin_of(MRC_SAMPLED_K, (is_first ? position : reuse->interval) - 1),
                        MRC_LENGTHS - 1);
    reading->intervals[length] += !is_near << level;
    reading->uses[reading->use_count] =
        (struct mrc_use){sample->address,
                         sample->pc & ADDRESS_MASK,
                         reuse->previous_pc,
                         reuse->between,
                         (uint32_t)MIN(reading->footprint, UINT32_MAX),
                         (uint16_t)length,
                         (uint8_t)(reading->part_count - 1),
                         .is_first = is_first};
    reading->use_count += is_first | (!is_near & (reuse->between >= least));
    reading->footprint += is_first << level;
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
        struct sample copies[MRC_USES_AT_ONCE];
        struct mrc_line_run runs[MRC_USES_AT_ONCE];
        struct mrc_line_reuse reuses[MRC_USES_AT_ONCE];
        size_t taken = 0;
        for (; at < count && taken < MRC_USES_AT_ONCE; at++) {
            struct sample sample = *(const volatile struct sample *)&samples[at];
            uint64_t index = sample.address >> TAG_SHIFT, address = sample.address & ADDRESS_MASK;
            if (index < next_index || index >= accesses)
                continue;
            next_index = index + 1;
            copies[taken] = (struct sample){address, sample.pc};
            uint64_t time = (uint64_t)reading->accesses + next_index;
            runs[taken++] = (struct mrc_line_run){
                time, {address >> reading->line_shift, time, sample.pc & ADDRESS_MASK}};
        }
        reading->failed = mrc_line_stack_use(&reading->lines, runs, taken, reuses) ||
                          !mrc_reserve(&reading->uses, &reading->use_capacity,
                                       reading->use_count + taken, sizeof *reading->uses);
        for (size_t use = 0; use < taken && !reading->failed; use++)
            if (reuses[use].is_followed)
                keep(reading, &copies[use], runs[use].first_time, &reuses[use]);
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
