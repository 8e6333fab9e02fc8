#include "analysis/store/codec.h"

#include "analysis/store/words.h"

enum { POINT_NUMBERS = 6, ROW_NUMBERS = 3 + MRC_BLAME_SIZES, MAX_K = 24 };

#define MAX_SUM (MRC_MAX_COUNT * 0x1p64)

/* Sizes and lengths rise strictly. One that does not is left out, so that the file still opens. */
static bool rises(double value, double last)
{
    return value > last && value <= MRC_MAX_COUNT;
}

static void put_curve(struct encoder *encoder, const struct mrc_curve *curve)
{
    struct mrc_point last = {0};
    size_t count = 0;
    for (size_t at = 0; at < curve->count; at++)
        if (rises(curve->points[at].lines, last.lines)) {
            last.lines = curve->points[at].lines;
            count++;
        }
    put_word(encoder, count);
    last.lines = 0;
    for (size_t at = 0; at < curve->count; at++) {
        const struct mrc_point *point = &curve->points[at];
        if (!rises(point->lines, last.lines))
            continue;
        bool tight = last.low == last.high;
        last.lines = put_exact(encoder, point->lines, last.lines, MRC_MAX_COUNT);
        last.ratio = put_number(encoder, point->ratio, last.ratio, 1);
        last.low = put_number(encoder, point->low, tight ? last.ratio : last.low, 1);
        last.high = put_number(encoder, point->high, tight ? last.ratio : last.high, 1);
        last.variance = put_number(encoder, point->variance, last.variance, 1);
        last.unreached = put_number(encoder, point->unreached, last.unreached, 1);
    }
}

static void get_curve(struct decoder *decoder, struct mrc_curve *curve)
{
    struct mrc_point last = {0};
    curve->points = get_array(decoder, &curve->count, POINT_NUMBERS, sizeof last);
    for (size_t at = 0; at < curve->count; at++) {
        bool tight = last.low == last.high;
        double lines = get_number(decoder, last.lines, MRC_MAX_COUNT);
        decoder->failed |= !rises(lines, last.lines);
        last.lines = lines;
        last.ratio = get_number(decoder, last.ratio, 1);
        last.low = get_number(decoder, tight ? last.ratio : last.low, 1);
        last.high = get_number(decoder, tight ? last.ratio : last.high, 1);
        last.variance = get_number(decoder, last.variance, 1);
        last.unreached = get_number(decoder, last.unreached, 1);
        curve->points[at] = last;
    }
}

static void put_footprint(struct encoder *encoder, const struct mrc_footprint *footprint)
{
    struct mrc_window last = {0};
    size_t count = 0;
    for (size_t at = 0; at < footprint->count; at++)
        if (rises(footprint->windows[at].length, last.length)) {
            last.length = footprint->windows[at].length;
            count++;
        }
    put_word(encoder, count);
    last.length = 0;
    for (size_t at = 0; at < footprint->count; at++) {
        const struct mrc_window *window = &footprint->windows[at];
        if (!rises(window->length, last.length))
            continue;
        last.length = put_exact(encoder, window->length, last.length, MRC_MAX_COUNT);
        last.lines = put_number(encoder, window->lines, last.lines, MRC_MAX_COUNT);
    }
}

static void get_footprint(struct decoder *decoder, struct mrc_footprint *footprint)
{
    struct mrc_window last = {0};
    footprint->windows = get_array(decoder, &footprint->count, 2, sizeof last);
    for (size_t at = 0; at < footprint->count; at++) {
        double length = get_number(decoder, last.length, MRC_MAX_COUNT);
        decoder->failed |= !rises(length, last.length);
        last = (struct mrc_window){length, get_number(decoder, last.lines, MRC_MAX_COUNT)};
        footprint->windows[at] = last;
    }
}

static void put_histogram(struct encoder *encoder, const struct mrc_histogram *histogram)
{
    struct mrc_bin last = {0};
    size_t used = mrc_histogram_used(histogram);
    put_word(encoder, histogram->k);
    put_number(encoder, histogram->infinite, 0, MRC_MAX_COUNT);
    put_word(encoder, used);
    for (size_t bin = 0; bin < used; bin++) {
        last.count = put_number(encoder, histogram->bins[bin].count, last.count, MRC_MAX_COUNT);
        last.sum = put_number(encoder, histogram->bins[bin].sum, last.sum, MAX_SUM);
    }
}

static void get_histogram(struct decoder *decoder, struct mrc_histogram *histogram)
{
    struct mrc_bin last = {0};
    uint64_t k = get_word(decoder);
    histogram->k = k <= MAX_K ? (unsigned)k : 0;
    histogram->infinite = get_number(decoder, 0, MRC_MAX_COUNT);
    histogram->bins = get_array(decoder, &histogram->bin_count, 2, sizeof last);
    decoder->failed |= k > MAX_K || histogram->bin_count > mrc_bin_of(histogram->k, UINT64_MAX) + 1;
    for (size_t bin = 0; bin < histogram->bin_count; bin++) {
        last.count = get_number(decoder, last.count, MRC_MAX_COUNT);
        last.sum = get_number(decoder, last.sum, MAX_SUM);
        histogram->bins[bin] = last;
    }
}

static void put_blame(struct encoder *encoder, const struct mrc_segment *segment)
{
    put_word(encoder, segment->blame_count);
    for (size_t at = 0; at < segment->blame_count; at++) {
        const struct mrc_blame *row = &segment->blame[at];
        put_word(encoder, row->frame);
        put_word(encoder, row->previous);
        put_word(encoder, row->object);
        double last = 0;
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            last = put_number(encoder, row->misses[size], last, MRC_MAX_COUNT);
    }
}

static void get_blame(struct decoder *decoder, struct mrc_segment *segment,
                      const struct mrc_profile *profile)
{
    segment->blame = get_array(decoder, &segment->blame_count, ROW_NUMBERS, sizeof *segment->blame);
    for (size_t at = 0; at < segment->blame_count; at++) {
        struct mrc_blame *row = &segment->blame[at];
        row->frame = get_id(decoder, profile->frame_count);
        row->previous = get_id(decoder, profile->frame_count);
        row->object = get_id(decoder, profile->object_count);
        double last = 0;
        for (int size = 0; size < MRC_BLAME_SIZES; size++) {
            last = get_number(decoder, last, MRC_MAX_COUNT);
            row->misses[size] = (float)last;
        }
    }
}

static void put_real_sets(struct encoder *encoder, const struct mrc_set_misses *sets)
{
    double last = put_exact(encoder, sets->accesses, 0, MRC_MAX_COUNT);
    for (size_t at = 0; at < MRC_REAL_WAYS; at++)
        last = put_exact(encoder, sets->misses[at], last, last);
}

static void get_real_sets(struct decoder *decoder, struct mrc_set_misses *sets)
{
    double last = sets->accesses = get_number(decoder, 0, MRC_MAX_COUNT);
    for (size_t at = 0; at < MRC_REAL_WAYS; at++)
        last = sets->misses[at] = get_number(decoder, last, last);
}

size_t mrc_segment_encoded_bound(const struct mrc_segment *segment)
{
    size_t numbers = 16 + MRC_REAL_WAYS + 1 + ROW_NUMBERS * segment->blame_count +
                     2 * segment->footprint.count +
                     2 * (segment->intervals.bin_count + segment->distances.bin_count);
    for (int model = 0; model < MRC_MODELS; model++)
        numbers += POINT_NUMBERS * segment->curves[model].count;
    return numbers * NUMBER_BYTES;
}

size_t mrc_segment_encode(const struct mrc_segment *segment, uint8_t *bytes)
{
    struct encoder encoder = {bytes, segment->samples > 0};
    put_curve(&encoder, &segment->curves[MRC_MODEL_FOOTPRINT]);
    put_curve(&encoder, &segment->curves[MRC_MODEL_DISTANCE]);
    put_footprint(&encoder, &segment->footprint);
    put_histogram(&encoder, &segment->intervals);
    put_histogram(&encoder, &segment->distances);
    put_blame(&encoder, segment);
    if (segment->real_sets.accesses > 0)
        put_real_sets(&encoder, &segment->real_sets);
    return (size_t)(encoder.next - bytes);
}

bool mrc_segment_decode(struct mrc_segment *segment, const struct mrc_profile *profile,
                        const uint8_t *bytes, size_t length)
{
    if (!length)
        return false;
    struct decoder decoder = {bytes, bytes + length, false};
    get_curve(&decoder, &segment->curves[MRC_MODEL_FOOTPRINT]);
    get_curve(&decoder, &segment->curves[MRC_MODEL_DISTANCE]);
    get_footprint(&decoder, &segment->footprint);
    get_histogram(&decoder, &segment->intervals);
    get_histogram(&decoder, &segment->distances);
    get_blame(&decoder, segment, profile);
    if (decoder.next < decoder.end)
        get_real_sets(&decoder, &segment->real_sets);
    return !decoder.failed;
}
