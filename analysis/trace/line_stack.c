#include "analysis/trace/line_stack.h"

#include <stdlib.h>
#include <string.h>

#include "base/table.h"

/* Every stack may have the least room, whatever the budget. */
enum { FEWEST_BITS = 10, HIGHEST_LEVEL = 27 };
/* Collisions cost more than the slots that avoid them. */
enum { SLOTS_PER_LINE_BITS = 2 };
enum { CACHED_BITS = 12 }; /* so small a stack gains nothing from prefetching */

static size_t room_of(const struct mrc_line_stack *stack)
{
    return stack->bits ? (size_t)1 << stack->bits : 0;
}

static size_t slot_count(const struct mrc_line_stack *stack)
{
    return room_of(stack) << SLOTS_PER_LINE_BITS;
}

static bool follows(const struct mrc_line_stack *stack, uint64_t line)
{
    return hash_line(stack->hash, line) <= level_threshold(stack->level);
}

static inline size_t first_slot(const struct mrc_line_stack *stack, uint64_t line)
{
    return mrc_slot_among(line, stack->bits + SLOTS_PER_LINE_BITS);
}

static inline uint32_t *find(const struct mrc_line_stack *stack, uint64_t line, size_t slot)
{
    while ((stack->slots[slot] != 0) & (stack->uses[stack->slots[slot]].line != line))
        slot = (slot + 1) & (slot_count(stack) - 1);
    return &stack->slots[slot];
}

const struct mrc_last_use *mrc_line_stack_at(const struct mrc_line_stack *stack, size_t depth)
{
    return &stack->uses[mrc_lru_item_at(&stack->order, (uint32_t)depth)];
}

void mrc_line_stack_empty(struct mrc_line_stack *stack)
{
    stack->budget->used -= room_of(stack);
    free(stack->slots);
    free(stack->uses);
    mrc_lru_free(&stack->order);
    stack->slots = NULL;
    stack->uses = NULL;
    stack->bits = 0;
    stack->count = 0;
}

static int resize(struct mrc_line_stack *stack, unsigned bits)
{
    struct mrc_last_use *uses = realloc(stack->uses, sizeof *uses << bits);
    if (!uses)
        return -1;
    stack->uses = uses;
    uses[0] = (struct mrc_last_use){0};
    uint32_t *slots = calloc((size_t)1 << (bits + SLOTS_PER_LINE_BITS), sizeof *slots);
    if (!slots)
        return -1;
    free(stack->slots);
    stack->slots = slots;
    stack->budget->used += ((size_t)1 << bits) - room_of(stack);
    stack->bits = bits;
    for (uint32_t item = 1; item <= stack->count; item++)
        *find(stack, uses[item].line, first_slot(stack, uses[item].line)) = item;
    return 0;
}

/* Puts a line that it does not have on top. There must be room. */
static int push(struct mrc_line_stack *stack, const struct mrc_last_use *use)
{
    uint32_t item = (uint32_t)++stack->count;
    stack->uses[item] = *use;
    *find(stack, use->line, first_slot(stack, use->line)) = item;
    return mrc_lru_touch(&stack->order, item) < 0 ? -1 : 0;
}

int mrc_line_stack_copy(struct mrc_line_stack *copy, const struct mrc_line_stack *stack,
                        unsigned level)
{
    copy->hash = stack->hash;
    copy->level = level;
    int status = resize(copy, stack->bits ?: FEWEST_BITS);
    for (size_t depth = stack->count; !status && depth > 0; depth--) {
        const struct mrc_last_use *use = mrc_line_stack_at(stack, depth);
        status = follows(copy, use->line) ? push(copy, use) : 0;
    }
    if (status)
        mrc_line_stack_empty(copy);
    return status;
}

/* In place, since a burst sheds several times. Those that stay are used again, the oldest first. */
int mrc_line_stack_shed(struct mrc_line_stack *stack, unsigned level)
{
    if (level > HIGHEST_LEVEL || (!stack->bits && resize(stack, FEWEST_BITS)))
        return -1;
    size_t count = stack->count;
    uint32_t *by_depth = calloc(count + 1, sizeof *by_depth);
    struct mrc_last_use *before = stack->uses, *uses = malloc(sizeof *uses << stack->bits);
    int status = by_depth && uses ? 0 : -1;
    if (!status) {
        mrc_line_stack_restart(stack, stack->hash, level);
        stack->uses = uses;
        uses[0] = before[0];
    }
    for (uint32_t item = 1; !status && item <= count; item++)
        if (follows(stack, before[item].line))
            by_depth[mrc_lru_depth(&stack->order, item)] = item;
    for (size_t depth = count; !status && depth > 0; depth--)
        status = by_depth[depth] ? push(stack, &before[by_depth[depth]]) : 0;
    free(stack->uses == uses ? before : uses);
    free(by_depth);
    return status;
}

/* A stack takes at most half of what the budget has left, so that later ones find some too. */
static bool may_grow(const struct mrc_line_stack *stack)
{
    const struct mrc_line_budget *budget = stack->budget;
    return stack->bits < stack->most_bits && budget->used + 3 * room_of(stack) <= budget->most;
}

static int make_room(struct mrc_line_stack *stack, size_t more)
{
    int status = stack->bits ? 0 : resize(stack, FEWEST_BITS);
    while (!status && stack->count + more >= room_of(stack))
        status = may_grow(stack) ? resize(stack, stack->bits + 1)
                                 : mrc_line_stack_shed(stack, stack->level + 1);
    return status;
}

void mrc_line_stack_restart(struct mrc_line_stack *stack, struct line_hash hash, unsigned level)
{
    if (stack->count)
        memset(stack->slots, 0, slot_count(stack) * sizeof *stack->slots);
    stack->hash = hash;
    stack->level = level;
    stack->count = 0;
}

/* Short loops without branches overlap their cache misses. Items of earlier stretches may still be
 * in the order, but they lie below every one in use. */
int mrc_line_stack_use(struct mrc_line_stack *stack, const struct mrc_line_run *runs, size_t count,
                       struct mrc_line_reuse *reuses)
{
    if (make_room(stack, count))
        return -1;
    const struct mrc_line_stack copy = *stack; /* which stays in registers */
    uint32_t followed[MRC_USES_AT_ONCE], slots[MRC_USES_AT_ONCE], items[MRC_USES_AT_ONCE];
    uint32_t followed_count = 0, lines = (uint32_t)copy.count;
    for (size_t at = 0; at < count; at++) {
        slots[followed_count] = (uint32_t)first_slot(&copy, runs[at].last.line);
        __builtin_prefetch(&copy.slots[slots[followed_count]], 1);
        reuses[at] = (struct mrc_line_reuse){0};
        followed[followed_count] = (uint32_t)at;
        followed_count += follows(&copy, runs[at].last.line);
    }
    for (size_t i = 0; copy.bits > CACHED_BITS && i < followed_count; i++) {
        __builtin_prefetch(&copy.uses[copy.slots[slots[i]]].line, 1);
        __builtin_prefetch(&copy.uses[copy.slots[slots[i]]].pc, 1);
        mrc_lru_prefetch(&copy.order, copy.slots[slots[i]]);
    }
    for (size_t i = 0; i < followed_count; i++) {
        const struct mrc_line_run *run = &runs[followed[i]];
        uint32_t *slot = find(&copy, run->last.line, slots[i]), known = *slot;
        const struct mrc_last_use *last = &copy.uses[known];
        uint64_t if_reuse = -(uint64_t)(known != 0);
        reuses[followed[i]] = (struct mrc_line_reuse){(run->first_time - last->time) & if_reuse,
                                                      last->pc, (uint32_t)if_reuse, true};
        lines += !known;
        items[i] = *slot = known | (lines & ~(uint32_t)if_reuse);
        copy.uses[items[i]] = run->last;
    }
    stack->count = lines;
    if (mrc_lru_touch_all(&stack->order, items, followed_count))
        return -1;
    for (size_t i = 0; i < followed_count; i++)
        reuses[followed[i]].between &= items[i] - 1;
    return 0;
}
