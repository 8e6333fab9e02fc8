#include "sampler/burst/filter.h"

size_t filter_scalar(const struct filter *filter, const uint64_t *entries, size_t count,
                     uint16_t *matches, uint8_t *tagged)
{
    size_t found = 0;
    for (size_t at = 0, bits = 0; at < count; at++) {
        bits = (at % 8 ? bits : 0) | (size_t)(entries[at] > ADDRESS_MASK) << at % 8;
        if (tagged)
            tagged[at / 8] = (uint8_t)bits;
        matches[found] = (uint16_t)at;
        found += hash_line(filter->hash, entries[at] >> filter->line_shift & line_mask(filter)) <=
                 filter->threshold;
    }
    return found;
}
