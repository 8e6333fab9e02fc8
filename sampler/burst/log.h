/* Tells which instruction made an entry of a slot's log. A filter must have filled `tagged`, or
 * else all its bits must be set, which is slower. */
#ifndef SAMPLER_BURST_LOG_H
#define SAMPLER_BURST_LOG_H

#include <sys/param.h>

#include "sampler/burst/slot.h"

static inline const struct tag *tag_of(const struct slot *slot, size_t index)
{
    const struct arena *tags = &slot->cache.areas[AREA_TAGS];
    uint64_t tag = slot->entries[index] >> TAG_SHIFT;
    return tag && tag < tags->used / sizeof(struct tag) ? (const struct tag *)tags->start + tag
                                                        : NULL;
}

/* Those of the 57 to 64 entries up to `index`, which has the highest bit. */
static inline uint64_t tagged_up_to(const struct slot *slot, size_t index)
{
    uint64_t bits;
    __builtin_memcpy(&bits, slot->tagged + 1 + index / 8, sizeof bits);
    return bits << (7 - index % 8);
}

/* An entry's site follows from that of the last tagged entry, which is at most a block away. */
static inline uint32_t site_of(const struct slot *slot, size_t index)
{
    size_t untagged = (size_t)__builtin_clzll(tagged_up_to(slot, index) | 1U << 7);
    for (size_t at = index + 1 - MIN(untagged, index + 1); at--;) {
        const struct tag *tag = tag_of(slot, at);
        if (tag)
            return tag->site + (uint32_t)(index - at);
    }
    return slot->burst.next_site + (uint32_t)index;
}

static inline uint64_t pc_of(const struct slot *slot, size_t index)
{
    const struct arena *sites = &slot->cache.areas[AREA_SITES];
    uint32_t site = site_of(slot, index);
    return site < sites->used / sizeof(uint64_t)
               ? ((const uint64_t *)sites->start)[site] & ADDRESS_MASK
               : 0;
}

#endif
