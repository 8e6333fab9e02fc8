/* How many data were used since a given one.
 *
 * Each datum holds a stamp, and stamps are handed out in order. A datum that is used again retires
 * its stamp and takes a new one, so the answer is the number of later stamps, less the retired
 * ones. A bitmap marks those, and above it each node of a 16-way tree counts, for every child, the
 * retired stamps in the children after it. A query reads one counter a level, and retiring is one
 * vector addition a level. */
#ifndef ANALYSIS_TRACE_RECENCY_H
#define ANALYSIS_TRACE_RECENCY_H

#include <stdint.h>

#include "analysis/trace/region.h"

enum { MRC_RECENCY_LEVELS = 7 };

/* All zeros has no room for stamps yet. */
struct mrc_recency {
    uint32_t next, capacity;
    unsigned levels;
    uint64_t *retired;
    uint32_t *later[MRC_RECENCY_LEVELS];
    struct mrc_region memory;
};

/* Forgets every retirement, takes stamps below `live` as in use, and makes room for at least
 * `spare` more. Gives -1 when memory runs out. */
int mrc_recency_restart(struct mrc_recency *recency, uint32_t live, uint32_t spare);
/* The number of stamps in use after `stamp`, and the stamp in use that has so many after it. */
uint32_t mrc_recency_after(const struct mrc_recency *recency, uint32_t stamp);
uint32_t mrc_recency_select(const struct mrc_recency *recency, uint32_t after);
/* Prepares for mrc_recency_rank. Only that and a restart may follow. */
void mrc_recency_freeze(struct mrc_recency *recency);
void mrc_recency_free(struct mrc_recency *recency);

/* The stamps in use below `stamp`: what it becomes after a restart. */
static inline uint32_t mrc_recency_rank(const struct mrc_recency *recency, uint32_t stamp)
{
    uint64_t before = recency->retired[stamp / 64] & (((uint64_t)1 << stamp % 64) - 1);
    return stamp - recency->later[0][stamp / 64] - (uint32_t)__builtin_popcountll(before);
}

static inline void mrc_recency_prefetch(const struct mrc_recency *recency, uint32_t stamp)
{
    __builtin_prefetch(&recency->retired[stamp / 64]);
    __builtin_prefetch(&recency->later[0][stamp / 64]);
}

/* Retires `stamp`, and returns the number of stamps in use after it. */
static inline __attribute__((always_inline)) uint32_t
mrc_recency_retire(const struct mrc_recency *recency, uint32_t stamp)
{
    typedef uint32_t half_node __attribute__((vector_size(32), aligned(4), may_alias));
    static const uint32_t ones_then_zeros[32] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    size_t child = stamp / 64;
    uint64_t word = recency->retired[child];
    uint32_t retired = (uint32_t)__builtin_popcountll(word >> stamp % 64);
    recency->retired[child] = word | (uint64_t)1 << stamp % 64;
    for (unsigned level = 0; level < recency->levels; level++, child /= 16) {
        uint32_t *later = recency->later[level];
        retired += later[child];
        half_node *node = (half_node *)(later + child / 16 * 16);
        const half_node *before_child = (const half_node *)(ones_then_zeros + 16 - child % 16);
        node[0] += before_child[0];
        node[1] += before_child[1];
    }
    return recency->next - 1 - stamp - retired;
}

#endif
