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

uint32_t mrc_recency_after(const struct mrc_recency *recency, uint32_t stamp)
{
    size_t child = stamp / 64;
    uint32_t retired = (uint32_t)__builtin_popcountll(recency->retired[child] >> stamp % 64);
    for (unsigned level = 0; level < recency->levels; level++, child /= 16)
        retired += recency->later[level][child];
    return recency->next - 1 - stamp - retired;
}

uint32_t mrc_recency_select(const struct mrc_recency *recency, uint32_t after)
{
    /* Stamps not yet handed out are not retired either, so they count as in use. */
    uint64_t span = (uint64_t)64 << 4 * recency->levels, rest = after + span - recency->next;
    size_t node = 0;
    for (unsigned level = recency->levels; level-- > 0;) {
        const uint32_t *later = recency->later[level] + node * 16;
        span /= 16;
        size_t child = 0;
        for (size_t step = 8; step; step /= 2)
            child += (16 - child - step) * span - later[child + step - 1] > rest ? step : 0;
        rest -= (15 - child) * span - later[child];
        node = node * 16 + child;
    }
    uint64_t in_use = ~recency->retired[node];
    unsigned bit = 0;
    for (unsigned step = 32; step; step /= 2)
        bit += (uint64_t)__builtin_popcountll(in_use >> (bit + step)) > rest ? step : 0;
    return (uint32_t)(node * 64 + bit);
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
