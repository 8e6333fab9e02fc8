#include "analysis/aggregator/burst_reader.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/aggregator/tracked_lines.h"

/* A level judges only sizes that hold this many of its lines, and lengths that are this large a
 * part of the burst so far. Below those, chance decides which hot lines are tracked. */
enum { LEVEL_RESOLUTION = 12, WINDOWS = 16 };
enum { MOST_TRACKED_LINES = 48 * 1024, CHECKPOINTS = 3, BATCH = 128 };

/* How many tracked lines the footprint's conversion of an interval is worth. */
static const double CONVERSION_WORTH = 40;

/* The burst as it was at one moment. */
struct checkpoint {
    uint64_t position;
    double footprint;
    float reuse_misses[MRC_SIZES + MRC_FAR_BINS];
};

struct counts {
    /* By distance less one. A first touch is at the least distance that it could have. */
    struct by_distance {
        uint64_t samples, weight, sum;
    } by_distance[MRC_SIZES][2]; /* reuses, and first touches */
    /* By interval less one, in the same way: RTL's Algorithm 2 also puts the two together. */
    double interval_weight[MRC_LENGTHS];
    uint32_t code[MRC_SIGNATURE_BUCKETS], data[MRC_SIGNATURE_BUCKETS];
    uint64_t first_code[MRC_SIGNATURE_BUCKETS / 64];
    size_t size_top, length_top; /* bins in use */
    double footprint, footprint_at_raise;
    uint64_t position;
    unsigned level;
    bool is_stream;
    size_t sizes_judged, lengths_judged;
    struct checkpoint checkpoints[CHECKPOINTS]; /* at each doubling of the length, latest first */
};

struct mrc_burst_reader {
    struct line_hash hash;
    unsigned line_shift;
    double conversion_worth;
    bool failed;
    struct counts counts;
    struct mrc_size_evidence sizes[MRC_SIZES];
    float longer[MRC_LENGTHS];
    /* By interval: how many lines each tracked one stands for, the conversion's own included. */
    float conversion[MRC_LENGTHS];
    struct mrc_tracked_lines lines;
    struct mrc_picks picks;
};

struct mrc_burst_reader *mrc_burst_reader_new(void)
{
    return calloc(1, sizeof(struct mrc_burst_reader));
}

void mrc_burst_reader_free(struct mrc_burst_reader *reader)
{
    if (reader)
        mrc_tracked_free(&reader->lines);
    free(reader);
}

void mrc_burst_reader_begin(struct mrc_burst_reader *reader, struct line_hash hash,
                            unsigned line_shift, enum mrc_model model)
{
    reader->hash = hash;
    reader->line_shift = line_shift;
    reader->conversion_worth = model == MRC_MODEL_FOOTPRINT ? CONVERSION_WORTH : 0;
    reader->counts = (struct counts){0};
    reader->failed = !mrc_tracked_clear(&reader->lines);
    mrc_picks_clear(&reader->picks);
}

uint64_t mrc_burst_reader_accesses(const struct mrc_burst_reader *reader)
{
    return reader->counts.position;
}

static size_t bin_below(uint64_t value, size_t bins)
{
    return MIN(mrc_bin_of(MRC_SAMPLED_K, value), bins - 1);
}

static void take_checkpoint(struct checkpoint *checkpoint, const struct counts *counts)
{
    *checkpoint = (struct checkpoint){.position = counts->position, .footprint = counts->footprint};
    double misses = 0;
    for (size_t size = counts->size_top; size--;)
        checkpoint->reuse_misses[size] =
            (float)(misses += (double)counts->by_distance[size][0].weight);
}

static void add_checkpoint(struct counts *counts)
{
    struct checkpoint *latest = counts->checkpoints;
    memmove(latest + 1, latest, (CHECKPOINTS - 1) * sizeof *latest);
    take_checkpoint(latest, counts);
}

static struct mrc_prefix prefix_at(const struct checkpoint *checkpoint, size_t size)
{
    return (struct mrc_prefix){(float)checkpoint->position, (float)checkpoint->footprint,
                               checkpoint->reuse_misses[size],
                               checkpoint->reuse_misses[size + MRC_FAR_BINS]};
}

/* About a sixth of the burst so far. Position alone decides this. To end the warm-up at
 * some footprint would favour misses. */
static const struct checkpoint *end_of_warm_up(const struct counts *counts)
{
    size_t at = 0;
    while (at + 1 < CHECKPOINTS && counts->checkpoints[at].position > counts->position / 5)
        at++;
    return &counts->checkpoints[at];
}

static void judge_sizes(struct mrc_burst_reader *reader, size_t end)
{
    struct counts *counts = &reader->counts;
    const struct checkpoint *warm = end_of_warm_up(counts);
    struct checkpoint now;
    take_checkpoint(&now, counts);
    double beyond = 0;
    for (size_t size = MAX(counts->size_top, end); size-- > counts->sizes_judged;) {
        const struct by_distance *reuses = counts->by_distance[size], *firsts = reuses + 1;
        beyond += (double)(reuses->samples + firsts->samples);
        /* A first touch was at risk only for the part of its bin that it had passed. */
        double next = mrc_boundary(size + 1), width = next - mrc_boundary(size);
        double unpassed = MAX((double)firsts->samples * next - (double)firsts->sum, 0) / width;
        if (size < end)
            reader->sizes[size] = (struct mrc_size_evidence){.judged = prefix_at(&now, size),
                                                             .warm_up = prefix_at(warm, size),
                                                             .at_risk = (float)(beyond - unpassed),
                                                             .reused = (float)reuses->samples};
    }
    counts->sizes_judged = MAX(counts->sizes_judged, end);
}

/* Only an access at least x into the burst can tell whether its interval exceeds x. Returns how
 * many lengths have enough such accesses. */
static size_t estimate_lengths(struct mrc_burst_reader *reader)
{
    const struct counts *counts = &reader->counts;
    size_t end = bin_below(counts->position / 2, MRC_LENGTHS) + 1;
    double longer = 0;
    for (size_t length = MAX(counts->length_top, end); length-- > counts->lengths_judged;) {
        longer += counts->interval_weight[length];
        if (length < end)
            reader->longer[length] =
                (float)MIN(1, longer / ((double)counts->position - mrc_boundary(length)));
    }
    return end;
}

/* The Denning recursion, on the burst so far, for the intervals that may come next. */
static void convert_intervals(struct mrc_burst_reader *reader, size_t estimated)
{
    const double decline = 0.96; /* for each bin past those measured, as in most programs */
    double footprint = 0, slope = 1, rate = 1.0 / (1 << reader->counts.level);
    size_t end = MIN(estimated + (6 << MRC_SAMPLED_K), MRC_LENGTHS);
    for (size_t length = 0; length < end; length++) {
        slope = length < estimated ? reader->longer[length] : slope * decline;
        double width = mrc_boundary(length + 1) - mrc_boundary(length);
        double middle = footprint + slope * width / 2 + 0.01;
        reader->conversion[length] = (float)(middle / (middle * rate + reader->conversion_worth));
        footprint += slope * width;
    }
    for (size_t length = end; length < MRC_LENGTHS; length++)
        reader->conversion[length] = reader->conversion[end - 1];
}

/* Sizes below a level's resolution are judged before it begins, unless a footprint that is still
 * growing has not passed them: a blurred distance is better than none. */
static uint64_t least_size_left(const struct counts *counts, unsigned level)
{
    uint64_t resolved = (uint64_t)LEVEL_RESOLUTION << level;
    bool growing = counts->footprint > 1.3 * counts->footprint_at_raise;
    return growing ? MAX(MIN(resolved, (uint64_t)counts->footprint / 2), resolved / 8) : resolved;
}

static void raise_level(struct mrc_burst_reader *reader, unsigned level)
{
    struct counts *counts = &reader->counts;
    if (!counts->level)
        counts->is_stream = mrc_tracked_neighbours(&reader->lines) > counts->position / 2;
    counts->level = level;
    if (counts->position) {
        judge_sizes(reader, bin_below(least_size_left(counts, level), MRC_SIZES));
        counts->footprint_at_raise = counts->footprint;
        convert_intervals(reader, estimate_lengths(reader));
        uint64_t near = MIN((uint64_t)NEAR_INTERVAL << level, counts->position / 2);
        counts->lengths_judged = bin_below(MAX(counts->position / WINDOWS, near), MRC_LENGTHS);
    }
    reader->failed |=
        !counts->position || !mrc_tracked_rebuild(&reader->lines, reader->hash, level);
}

/* The lines between two accesses, when `tracked` of them were seen: the mean of a Poisson rate,
 * given a gamma prior around the footprint of the interval. */
static double lines_between(struct mrc_burst_reader *reader, uint32_t tracked, size_t length)
{
    double dither = mrc_next_uniform(&reader->picks.random) - 0.5;
    double seen = tracked + (dither + reader->conversion_worth);
    return fabs(seen) * reader->conversion[length];
}

static size_t signature_bucket(uint64_t value)
{
    return (value * 0x9e3779b97f4a7c15U >> 40) % MRC_SIGNATURE_BUCKETS;
}

static size_t code_bucket(uint64_t pc)
{
    enum { CODE_SHIFT = 6 };
    return signature_bucket((pc & ADDRESS_MASK) >> CODE_SHIFT);
}

/* Samples go through the steps below a batch at a time. Each step leaves out those that the next
 * has no use for, which is much faster than a branch that goes either way at random. */
struct batch {
    struct mrc_touch touches[BATCH];
    struct wanted {
        uint16_t index, size;
        uint32_t between;
    } wanted[BATCH];
    size_t count;
};

static void leave_out_near_reuses(struct batch *batch)
{
    size_t kept = 0;
    for (size_t at = 0; at < batch->count; at++) {
        const struct mrc_touch *touch = &batch->touches[at];
        batch->wanted[kept].index = (uint16_t)at;
        kept += !(touch->pc & SAMPLE_NEAR) | !touch->previous_position;
    }
    batch->count = kept;
}

static void count_intervals(struct mrc_burst_reader *reader, struct batch *batch)
{
    struct counts *counts = &reader->counts;
    double weight = 1 << counts->level, footprint = counts->footprint;
    size_t kept = 0, length_top = counts->length_top;
    for (size_t at = 0; at < batch->count; at++) {
        uint16_t index = batch->wanted[at].index;
        const struct mrc_touch *touch = &batch->touches[index];
        size_t length = bin_below(touch->position - touch->previous_position - 1, MRC_LENGTHS);
        counts->interval_weight[length] += weight;
        length_top = MAX(length_top, length + 1);
        uint32_t between = touch->others;
        if (counts->level) {
            double estimate = lines_between(reader, between, length);
            between = (uint32_t)MIN(estimate, footprint);
        } else {
            size_t code = code_bucket(touch->pc);
            counts->first_code[code / 64] |= (uint64_t)1 << code % 64;
        }
        size_t size = bin_below(between, MRC_SIZES);
        bool is_first = !touch->previous_position;
        footprint += is_first << counts->level;
        batch->wanted[kept] = (struct wanted){index, (uint16_t)size, between};
        kept += is_first | (size >= counts->sizes_judged);
    }
    counts->footprint = footprint;
    counts->length_top = length_top;
    batch->count = kept;
}

static void count_distances(struct mrc_burst_reader *reader, const struct batch *batch)
{
    enum { DATA_SHIFT = 21 };
    struct counts *counts = &reader->counts;
    uint32_t weight = 1U << counts->level;
    for (size_t at = 0; at < batch->count; at++) {
        struct wanted wanted = batch->wanted[at];
        const struct mrc_touch *touch = &batch->touches[wanted.index];
        uint32_t is_first = !touch->previous_position;
        struct by_distance *bin = &counts->by_distance[wanted.size][is_first];
        bin->samples++;
        bin->weight += weight;
        bin->sum += wanted.between;
        counts->size_top = MAX(counts->size_top, wanted.size + 1U);
        counts->code[code_bucket(touch->pc)] += is_first * weight;
        counts->data[signature_bucket(touch->address >> DATA_SHIFT)] += is_first * weight;
        size_t group = mrc_pick_class(wanted.between + 1, is_first);
        if (mrc_picks_want(&reader->picks, group, weight))
            mrc_picks_take(&reader->picks, group,
                           &(struct mrc_reuse_sample){
                               touch->pc & ADDRESS_MASK, touch->previous_pc & ADDRESS_MASK,
                               touch->address, (double)wanted.between + 1, 0, is_first});
    }
}

static bool make_room(struct mrc_burst_reader *reader)
{
    struct counts *counts = &reader->counts;
    if (reader->lines.count < MOST_TRACKED_LINES)
        reader->failed |= !mrc_tracked_rebuild(&reader->lines, reader->hash, counts->level);
    else if (counts->level < MAX_LEVEL)
        raise_level(reader, counts->level + 1);
    else
        reader->failed = true;
    return !reader->failed;
}

void mrc_burst_reader_add(struct mrc_burst_reader *reader, uint32_t accesses, unsigned level,
                          const struct sample *samples, size_t count)
{
    struct counts *counts = &reader->counts;
    if (!reader->failed && level > counts->level)
        raise_level(reader, MIN(level, MAX_LEVEL));
    if (reader->failed)
        return;
    for (uint64_t at = 0, next_index = 0; at < count;) {
        if (!mrc_tracked_room(&reader->lines) && !make_room(reader))
            return;
        struct batch batch;
        size_t room = mrc_tracked_room(&reader->lines), taken = 0;
        for (; at < count && taken < MIN(room, BATCH); at++) {
            struct sample sample = *(const volatile struct sample *)&samples[at];
            uint64_t index = sample.address >> TAG_SHIFT, address = sample.address & ADDRESS_MASK;
            if (index < next_index || index >= accesses ||
                hash_line(reader->hash, address >> reader->line_shift) >
                    level_threshold(counts->level))
                continue;
            next_index = index + 1;
            batch.touches[taken++] = (struct mrc_touch){
                .address = address, .position = counts->position + next_index, .pc = sample.pc};
        }
        batch.count = taken;
        mrc_tracked_touch(&reader->lines, reader->line_shift, batch.touches, taken);
        leave_out_near_reuses(&batch);
        count_intervals(reader, &batch);
        count_distances(reader, &batch);
    }
    counts->position += accesses;
    if (counts->position > 2 * counts->checkpoints[0].position)
        add_checkpoint(counts);
}

static void normalize(uint8_t *signature, const uint32_t *weights, double total)
{
    float scale = total > 0 ? (float)(UINT8_MAX / total) : 0;
    for (size_t bucket = 0; bucket < MRC_SIGNATURE_BUCKETS; bucket++)
        signature[bucket] = (uint8_t)MIN((float)weights[bucket] * scale + 0.5F, UINT8_MAX);
}

struct mrc_evidence *mrc_burst_reader_finish(struct mrc_burst_reader *reader)
{
    struct counts *counts = &reader->counts;
    if (reader->failed || !counts->position)
        return NULL;
    size_t size_count = MIN(MAX(counts->size_top, counts->sizes_judged) + 1, MRC_SIZES);
    judge_sizes(reader, size_count);
    size_t length_count = estimate_lengths(reader);
    struct mrc_evidence *evidence = malloc(sizeof *evidence + size_count * sizeof *evidence->sizes +
                                           length_count * sizeof *evidence->longer);
    if (!evidence)
        return NULL;
    *evidence = (struct mrc_evidence){.accesses = (double)counts->position,
                                      .footprint = counts->footprint,
                                      .is_stream = counts->is_stream,
                                      .length_count = length_count,
                                      .longer = (float *)&evidence->sizes[size_count],
                                      .size_count = size_count};
    for (size_t word = 0; word < MRC_SIGNATURE_BUCKETS / 64; word++)
        evidence->code_spread += __builtin_popcountll(counts->first_code[word]);
    memcpy(evidence->sizes, reader->sizes, size_count * sizeof *evidence->sizes);
    memcpy(evidence->longer, reader->longer, length_count * sizeof *evidence->longer);
    normalize(evidence->signature.code, counts->code, counts->footprint);
    normalize(evidence->signature.data, counts->data, counts->footprint);
    return evidence;
}

size_t mrc_burst_reader_picks(const struct mrc_burst_reader *reader, struct mrc_reuse_sample *picks)
{
    const struct counts *counts = &reader->counts;
    size_t count = mrc_picks_list(&reader->picks, picks);
    for (size_t at = 0; at < count; at++) {
        size_t size = bin_below((uint64_t)picks[at].distance - 1, counts->sizes_judged);
        picks[at].weight /=
            picks[at].first_touch ? (double)counts->position : reader->sizes[size].judged.accesses;
    }
    return count;
}
