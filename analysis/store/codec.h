/* The curves, histograms and blame of a segment as bytes. docs/profile-format.md has the layout. */
#ifndef ANALYSIS_STORE_CODEC_H
#define ANALYSIS_STORE_CODEC_H

#include "analysis/profile/excerpt.h"

/* The room that mrc_segment_encode needs. */
size_t mrc_segment_encoded_bound(const struct mrc_segment *segment);
/* Returns the length. Estimates (of a segment with `samples`) keep six digits; the rest keep all.
 * Numbers are forced into the ranges that decoding accepts. */
size_t mrc_segment_encode(const struct mrc_segment *segment, uint8_t *bytes);
/* False for malformed bytes or an id that `profile` lacks. Free the segment either way. */
bool mrc_segment_decode(struct mrc_segment *segment, const struct mrc_profile *profile,
                        const uint8_t *bytes, size_t length);

/* Likewise for all of an excerpt but its time, process and thread. */
size_t mrc_excerpt_encoded_bound(const struct mrc_excerpt *excerpt);
size_t mrc_excerpt_encode(const struct mrc_excerpt *excerpt, uint8_t *bytes);
bool mrc_excerpt_decode(struct mrc_excerpt *excerpt, const struct mrc_profile *profile,
                        const uint8_t *bytes, size_t length);

/* No count is larger, so that sums of them stay finite even as floats. */
#define MRC_MAX_COUNT 0x1p90

static inline double mrc_clamp(double value, double most)
{
    return value > 0 ? (value < most ? value : most) : 0;
}

#endif
