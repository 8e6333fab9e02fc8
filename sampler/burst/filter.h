/* Finds the entries of a log that touch tracked lines. */
#ifndef SAMPLER_BURST_FILTER_H
#define SAMPLER_BURST_FILTER_H

#include <stddef.h>

#include "protocol/records.h"

enum { MOST_FILTERED = 4096 };
enum { FILTER_OVERRUN = 80 }; /* so many entries may be read and reported past the end */

struct filter {
    struct line_hash hash;
    uint32_t threshold;
    unsigned line_shift;
};

/* Keeps the tag out of a line's number. */
static inline uint32_t line_mask(const struct filter *filter)
{
    return (uint32_t)(ADDRESS_MASK >> filter->line_shift);
}

/* Each writes the indices of the matching entries, in order, and returns how many there are. It
 * also sets a bit in `tagged` for each entry that has a tag, and clears the others, unless that is
 * NULL. */
typedef size_t filter_function(const struct filter *filter, const uint64_t *entries, size_t count,
                               uint16_t *matches, uint8_t *tagged);
filter_function filter_scalar;
filter_function *filter_fastest(void);

#endif
