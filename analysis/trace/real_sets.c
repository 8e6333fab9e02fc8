#include "analysis/trace/real_sets.h"

#include <string.h>

void mrc_real_sets_add(struct mrc_real_sets *sets, const uint64_t *addresses, size_t count,
                       unsigned line_shift)
{
    for (size_t at = 0; at < count; at++) {
        uint64_t key = (addresses[at] >> line_shift) + 1, *set = sets->keys[key % MRC_REAL_SETS];
        if (set[0] == key)
            continue;
        unsigned depth = 0;
        for (uint64_t moved = key; depth < MRC_REAL_WAYS; depth++) {
            uint64_t next = set[depth];
            set[depth] = moved;
            if ((moved = next) == key)
                break;
        }
        sets->depths[depth]++;
    }
    sets->accesses += count;
}

struct mrc_set_misses mrc_real_sets_cut(struct mrc_real_sets *sets)
{
    struct mrc_set_misses cut = {.accesses = (double)sets->accesses};
    uint64_t misses = 0;
    for (unsigned ways = MRC_REAL_WAYS; ways; ways--)
        cut.misses[ways - 1] = (double)(misses += sets->depths[ways]);
    memset(sets->depths, 0, sizeof sets->depths);
    sets->accesses = 0;
    return cut;
}
