/* An excerpt as bytes. Lists of counts carry their length, so that later releases can add some. */
#include <sys/param.h>

#include "analysis/store/words.h"

enum { HEAD_NUMBERS = 96, SITE_NUMBERS = 16 + MRC_SITE_OFFSETS + MRC_SITE_COUNTS };
enum { CONTENTION_NUMBERS = 9, LEAST_SITE_NUMBERS = 14, MOST_ROWS = 4096 };

/* Beyond any address, and small enough that sums and products of a few do not overflow. */
#define MOST_BYTES ((uint64_t)1 << 56)

static void put_counts(struct encoder *encoder, const float *counts, size_t count)
{
    put_word(encoder, count);
    for (size_t at = 0; at < count; at++)
        put_exact(encoder, counts[at], 0, UINT32_MAX);
}

static void get_counts(struct decoder *decoder, float *counts, size_t count)
{
    uint64_t stored = get_word(decoder);
    for (size_t at = 0; at < stored && !decoder->failed; at++) {
        double value = get_number(decoder, 0, UINT32_MAX);
        if (at < count)
            counts[at] = (float)value;
    }
}

static uint64_t get_bounded(struct decoder *decoder, uint64_t most)
{
    uint64_t value = get_word(decoder);
    decoder->failed |= value > most;
    return MIN(value, most);
}

/* The sign goes in the lowest bit, which keeps small negative numbers short. */
static void put_signed(struct encoder *encoder, int64_t value)
{
    put_word(encoder, value < 0 ? 2 * -(uint64_t)value - 1 : 2 * (uint64_t)value);
}

static int64_t get_signed(struct decoder *decoder)
{
    int64_t word = (int64_t)get_bounded(decoder, MOST_BYTES);
    return word % 2 ? -(word / 2) - 1 : word / 2;
}

static void put_site(struct encoder *encoder, const struct mrc_site *site)
{
    const uint64_t words[] = {site->frame, site->object, site->code,  site->loop,
                              site->width, site->writes, site->block, site->low,
                              site->high,  site->breaks, site->run,   site->offset_count};
    for (size_t at = 0; at < sizeof words / sizeof *words; at++)
        put_word(encoder, words[at]);
    for (size_t at = 0; at < site->offset_count; at++)
        put_word(encoder, site->offsets[at]);
    put_signed(encoder, site->stride);
    put_signed(encoder, site->jump);
    put_counts(encoder, site->counts, MRC_SITE_COUNTS);
}

static void get_site(struct decoder *decoder, struct mrc_site *site,
                     const struct mrc_profile *profile)
{
    site->frame = get_id(decoder, profile->frame_count);
    site->object = get_id(decoder, profile->object_count);
    site->code = get_word(decoder);
    site->loop = get_word(decoder);
    site->width = (uint32_t)get_bounded(decoder, UINT8_MAX);
    site->writes = get_bounded(decoder, 1);
    site->block = get_bounded(decoder, MOST_BYTES);
    site->low = get_bounded(decoder, MOST_BYTES);
    site->high = get_bounded(decoder, MOST_BYTES);
    site->breaks = (uint32_t)get_bounded(decoder, UINT32_MAX);
    site->run = (uint32_t)get_bounded(decoder, UINT32_MAX);
    site->offset_count = (uint32_t)get_bounded(decoder, MRC_SITE_OFFSETS);
    for (size_t at = 0; at < site->offset_count; at++)
        site->offsets[at] = get_bounded(decoder, MOST_BYTES);
    site->stride = get_signed(decoder);
    site->jump = get_signed(decoder);
    get_counts(decoder, site->counts, MRC_SITE_COUNTS);
}

static void put_contention(struct encoder *encoder, const struct mrc_contention *row)
{
    const uint64_t words[] = {row->frame,  row->other_frame, row->object,
                              row->offset, row->bytes,       row->other_bytes};
    for (size_t at = 0; at < sizeof words / sizeof *words; at++)
        put_word(encoder, words[at]);
    put_counts(encoder, (const float[]){row->false_misses, row->true_misses}, 2);
}

static void get_contention(struct decoder *decoder, struct mrc_contention *row,
                           const struct mrc_profile *profile)
{
    float misses[2] = {0};
    row->frame = get_id(decoder, profile->frame_count);
    row->other_frame = get_id(decoder, profile->frame_count);
    row->object = get_id(decoder, profile->object_count);
    row->offset = get_word(decoder);
    row->bytes = get_word(decoder);
    row->other_bytes = get_word(decoder);
    get_counts(decoder, misses, 2);
    row->false_misses = misses[0];
    row->true_misses = misses[1];
}

size_t mrc_excerpt_encoded_bound(const struct mrc_excerpt *excerpt)
{
    return NUMBER_BYTES * (HEAD_NUMBERS + SITE_NUMBERS * excerpt->site_count +
                           CONTENTION_NUMBERS * excerpt->contention_count);
}

size_t mrc_excerpt_encode(const struct mrc_excerpt *excerpt, uint8_t *bytes)
{
    struct encoder encoder = {bytes, false};
    const float totals[] = {excerpt->accesses,  excerpt->lines,          excerpt->pages,
                            excerpt->new_pages, excerpt->huge_share + 1, excerpt->is_turn,
                            excerpt->gap};
    put_word(&encoder, excerpt->ways);
    put_counts(&encoder, totals, sizeof totals / sizeof *totals);
    put_counts(&encoder, excerpt->counts, MRC_SITE_COUNTS);
    put_counts(&encoder, excerpt->set_misses, MRC_EXCERPT_WAYS);
    put_counts(&encoder, excerpt->full_misses, MRC_EXCERPT_WAYS);
    put_counts(&encoder, excerpt->page_ratios, MRC_PAGE_SIZES);
    put_word(&encoder, excerpt->site_count);
    for (size_t at = 0; at < excerpt->site_count; at++)
        put_site(&encoder, &excerpt->sites[at]);
    put_word(&encoder, excerpt->contention_count);
    for (size_t at = 0; at < excerpt->contention_count; at++)
        put_contention(&encoder, &excerpt->contentions[at]);
    return (size_t)(encoder.next - bytes);
}

bool mrc_excerpt_decode(struct mrc_excerpt *excerpt, const struct mrc_profile *profile,
                        const uint8_t *bytes, size_t length)
{
    struct decoder decoder = {bytes, bytes + length, false};
    float totals[7] = {0};
    excerpt->ways = (uint32_t)get_bounded(&decoder, MRC_EXCERPT_WAYS);
    get_counts(&decoder, totals, sizeof totals / sizeof *totals);
    excerpt->accesses = totals[0];
    excerpt->lines = totals[1];
    excerpt->pages = totals[2];
    excerpt->new_pages = totals[3];
    excerpt->huge_share = totals[4] - 1;
    excerpt->is_turn = totals[5] > 0;
    excerpt->gap = totals[6];
    get_counts(&decoder, excerpt->counts, MRC_SITE_COUNTS);
    get_counts(&decoder, excerpt->set_misses, MRC_EXCERPT_WAYS);
    get_counts(&decoder, excerpt->full_misses, MRC_EXCERPT_WAYS);
    get_counts(&decoder, excerpt->page_ratios, MRC_PAGE_SIZES);
    excerpt->sites =
        get_array(&decoder, &excerpt->site_count, LEAST_SITE_NUMBERS, sizeof *excerpt->sites);
    for (size_t at = 0; at < excerpt->site_count; at++)
        get_site(&decoder, &excerpt->sites[at], profile);
    excerpt->contentions = get_array(&decoder, &excerpt->contention_count, CONTENTION_NUMBERS,
                                     sizeof *excerpt->contentions);
    for (size_t at = 0; at < excerpt->contention_count; at++)
        get_contention(&decoder, &excerpt->contentions[at], profile);
    return !decoder.failed && excerpt->ways && excerpt->accesses >= 1 &&
           excerpt->site_count + excerpt->contention_count <= MOST_ROWS;
}
