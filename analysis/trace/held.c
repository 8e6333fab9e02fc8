#include "analysis/trace/held.h"

int mrc_held_append(struct mrc_held_trace *trace, const uint64_t *values, size_t count,
                    unsigned shift)
{
    if (trace->length + count > MRC_LONGEST_HELD ||
        mrc_region_reserve(&trace->item_memory, (trace->length + count + 1) * sizeof(uint32_t)) ||
        mrc_region_reserve(&trace->value_memory, (trace->distinct + count + 1) * sizeof *values))
        return -1;
    trace->items = trace->item_memory.data;
    trace->values = trace->value_memory.data;
    uint32_t *items = trace->items + trace->length;
    if (mrc_key_table_number(&trace->numbers, values, count, shift, items))
        return -1;
    for (size_t i = 0; i < count; i++)
        if (items[i] == trace->distinct)
            trace->values[trace->distinct++] = values[i] >> shift;
    trace->length += count;
    return 0;
}

/* One pass of a radix sort of items by value. */
static void sort_by_byte(const uint64_t *values, const uint32_t *items, size_t count,
                         unsigned shift, uint64_t *sorted_values, uint32_t *sorted_items)
{
    size_t starts[257] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(values[i] >> shift & 255) + 1]++;
    for (size_t byte = 1; byte < 256; byte++)
        starts[byte] += starts[byte - 1];
    for (size_t i = 0; i < count; i++) {
        size_t to = starts[values[i] >> shift & 255]++;
        sorted_values[to] = values[i];
        sorted_items[to] = items[i];
    }
}

int mrc_held_sort(struct mrc_held_trace *trace)
{
    size_t count = trace->distinct;
    mrc_key_table_free(&trace->numbers);
    struct mrc_region scratch = {0};
    if (mrc_region_reserve(&scratch, (count + 1) * (sizeof(uint64_t) + 2 * sizeof(uint32_t))))
        return -1;
    uint64_t *other_values = scratch.data, varying = 0;
    uint32_t *order = (uint32_t *)(other_values + count), *other_order = order + count;
    for (size_t i = 0; i < count; i++) {
        order[i] = (uint32_t)i;
        varying |= trace->values[i] ^ trace->values[0];
    }
    for (unsigned shift = 0; shift < 64 && varying >> shift; shift += 16) {
        sort_by_byte(trace->values, order, count, shift, other_values, other_order);
        sort_by_byte(other_values, other_order, count, shift + 8, trace->values, order);
    }
    uint32_t *ranks = other_order;
    for (size_t rank = 0; rank < count; rank++)
        ranks[order[rank]] = (uint32_t)rank;
    for (size_t i = 0; i < trace->length; i++)
        trace->items[i] = ranks[trace->items[i]];
    mrc_region_free(&scratch);
    return 0;
}

void mrc_held_free(struct mrc_held_trace *trace)
{
    mrc_key_table_free(&trace->numbers);
    mrc_region_free(&trace->item_memory);
    mrc_region_free(&trace->value_memory);
    *trace = (struct mrc_held_trace){0};
}
