#include "analysis/trace/weighted_stack.h"

#include <stdlib.h>

#include "analysis/trace/fenwick.h"

enum { FEWEST_SPARE_STAMPS = 256 };

int mrc_weighted_find(struct mrc_weighted_stack *stack, const uint64_t *hashes, size_t count,
                      uint32_t *numbers)
{
    if (mrc_key_table_number(&stack->numbers, hashes, count, 0, numbers) ||
        mrc_region_reserve(&stack->objects, stack->numbers.count * sizeof(struct mrc_stacked)))
        return -1;
    struct mrc_stacked *objects = stack->objects.data;
    for (size_t i = 0; i < count; i++)
        objects[numbers[i]].hash = hashes[i];
    return 0;
}

static int pack_stamps(struct mrc_weighted_stack *stack)
{
    size_t capacity = 2 * stack->numbers.count + FEWEST_SPARE_STAMPS, live = 0;
    uint32_t *owners = reallocarray(stack->owners, capacity, sizeof *owners);
    if (!owners)
        return -1;
    stack->owners = owners;
    free(stack->sums);
    stack->sums = calloc(capacity + 1, sizeof *stack->sums);
    if (!stack->sums)
        return -1;
    for (size_t stamp = 0; stamp < stack->next_stamp; stamp++) {
        struct mrc_stacked *object = (struct mrc_stacked *)stack->objects.data + owners[stamp];
        if (object->stamp != stamp)
            continue;
        owners[live] = owners[stamp];
        object->stamp = live++;
        stack->sums[live] = object->size;
    }
    mrc_fenwick_build(stack->sums, capacity);
    stack->next_stamp = live;
    stack->capacity = capacity;
    return 0;
}

int mrc_weighted_touch(struct mrc_weighted_stack *stack, uint32_t number, uint64_t size,
                       uint64_t time, struct mrc_reuse *reuse)
{
    if (stack->total_size >> 62 || (stack->next_stamp == stack->capacity && pack_stamps(stack)))
        return -1;
    struct mrc_stacked *object = (struct mrc_stacked *)stack->objects.data + number;
    *reuse = (struct mrc_reuse){0};
    if (object->time) {
        uint64_t between = stack->total_size - mrc_fenwick_through(stack->sums, object->stamp);
        *reuse = (struct mrc_reuse){time - object->time, between, object->size};
        mrc_fenwick_add(stack->sums, stack->capacity, object->stamp, -object->size);
    }
    stack->total_size += size - object->size;
    *object = (struct mrc_stacked){object->hash, size, time, stack->next_stamp++};
    stack->owners[object->stamp] = number;
    mrc_fenwick_add(stack->sums, stack->capacity, object->stamp, size);
    return 0;
}

int mrc_weighted_drop_above(struct mrc_weighted_stack *stack, uint64_t largest_hash)
{
    struct mrc_weighted_stack kept = {0};
    const struct mrc_stacked *objects = stack->objects.data;
    int failed = 0;
    for (size_t stamp = 0; !failed && stamp < stack->next_stamp; stamp++) {
        const struct mrc_stacked *object = &objects[stack->owners[stamp]];
        uint32_t number;
        struct mrc_reuse first;
        if (object->stamp == stamp && object->hash <= largest_hash)
            failed = mrc_weighted_find(&kept, &object->hash, 1, &number) ||
                     mrc_weighted_touch(&kept, number, object->size, object->time, &first);
    }
    mrc_weighted_free(stack);
    *stack = kept;
    return -failed;
}

void mrc_weighted_free(struct mrc_weighted_stack *stack)
{
    mrc_key_table_free(&stack->numbers);
    mrc_region_free(&stack->objects);
    free(stack->owners);
    free(stack->sums);
    *stack = (struct mrc_weighted_stack){0};
}
