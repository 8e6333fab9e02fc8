#include "analysis/trace/recency.h"

#include <string.h>

enum { STAMPS_PER_NODE = 64 * 16, NODE_BYTES = 16 * sizeof(uint32_t) };

int mrc_recency_restart(struct mrc_recency *recency, uint32_t live, uint32_t spare)
{
    uint64_t leaves = ((uint64_t)live + spare + STAMPS_PER_NODE - 1) / STAMPS_PER_NODE;
    if (leaves * STAMPS_PER_NODE > UINT32_MAX)
        return -1;
    size_t offsets[MRC_RECENCY_LEVELS], bytes = leaves * STAMPS_PER_NODE / 8;
    unsigned levels = 0;
    for (size_t nodes = leaves;; nodes = (nodes + 15) / 16) {
        offsets[levels++] = bytes;
        bytes += nodes * NODE_BYTES;
        if (nodes <= 1)
            break;
    }
    if (mrc_region_reserve(&recency->memory, bytes))
        return -1;
    recency->retired = memset(recency->memory.data, 0, bytes);
    for (unsigned level = 0; level < levels; level++)
        recency->later[level] = (uint32_t *)recency->memory.data + offsets[level] / 4;
    recency->levels = levels;
    recency->next = live;
    recency->capacity = (uint32_t)(leaves * STAMPS_PER_NODE);
    return 0;
}

void mrc_recency_freeze(struct mrc_recency *recency)
{
    uint32_t before = 0;
    for (size_t word = 0; word < recency->capacity / 64; word++) {
        recency->later[0][word] = before;
        before += (uint32_t)__builtin_popcountll(recency->retired[word]);
    }
}

void mrc_recency_free(struct mrc_recency *recency)
{
    mrc_region_free(&recency->memory);
    *recency = (struct mrc_recency){0};
}
