/* Runs an excerpt through a first-level cache with its real sets, a fully associative one, and
 * TLBs. */
#ifndef ANALYSIS_EXCERPTS_SIMULATION_H
#define ANALYSIS_EXCERPTS_SIMULATION_H

#include "analysis/excerpts/walk.h"
#include "analysis/trace/recency.h"
#include "base/table.h"

enum {
    /* So many fetches fill a TLB and then measure it. More would only cost. */
    EXCERPT_ENOUGH_FETCHES = 6144,
    EXCERPT_MOST_UNITS = EXCERPT_ENOUGH_FETCHES + 4, /* lines, or pages */
    EXCERPT_UNIT_BITS = 14,
    EXCERPT_MISSED_PAGES = 8,
};

/* What one operand did. */
struct excerpt_tally {
    uint64_t bytes;       /* as excerpt_bytes_of */
    uint32_t last_offset; /* in a line, at which it does not reach into the next */
    bool writes;
    int32_t counts[MRC_SITE_COUNTS];
    struct excerpt_walk walk;
};

/* The lines or pages that an excerpt has met, numbered from 1, in the order of their last use. */
struct excerpt_stack {
    struct mrc_recency recency;
    uint32_t count;
    uint16_t slots[1 << EXCERPT_UNIT_BITS];
    struct excerpt_unit {
        uint64_t key;
        uint32_t stamp;
    } units[EXCERPT_MOST_UNITS + 1];
};

/* All zeros at first. It is large, and serves one excerpt after another. */
struct excerpt_simulation {
    size_t begin, end;             /* the entries that were counted */
    struct excerpt_tally *tallies; /* by operand */
    size_t tally_capacity;
    uint64_t missed_pages[EXCERPT_MISSED_PAGES]; /* some addresses, or zeros */
    struct excerpt_stack stack;
    /* What a line's last fetch has led to: in the real cache, and in the fully associative one. */
    struct excerpt_line {
        uint64_t used, fully_used;
        uint16_t fetcher, full_fetcher;
        bool dirty;
    } lines[EXCERPT_MOST_UNITS + 1];
};

/* Empties a stack that will be used so many times at most. False when memory runs out. */
bool excerpt_stack_restart(struct excerpt_stack *stack, size_t uses);

/* The slot that holds a key's number, or would. */
static inline uint16_t *excerpt_stack_slot(struct excerpt_stack *stack, uint64_t key)
{
    size_t at = mrc_slot_among(key, EXCERPT_UNIT_BITS);
    while (stack->slots[at] && stack->units[stack->slots[at]].key != key)
        at = (at + 1) % (1 << EXCERPT_UNIT_BITS);
    return &stack->slots[at];
}

/* Gives the key's number, and how many others were used since it was; UINT32_MAX if it is new. */
static inline uint16_t excerpt_stack_use(struct excerpt_stack *stack, uint64_t key,
                                         uint32_t *between)
{
    uint16_t *slot = excerpt_stack_slot(stack, key);
    *between = *slot ? mrc_recency_retire(&stack->recency, stack->units[*slot].stamp) : UINT32_MAX;
    if (!*slot)
        *slot = (uint16_t)++stack->count;
    stack->units[*slot] = (struct excerpt_unit){key, stack->recency.next++};
    return *slot;
}

/* These fill in the excerpt's totals, of which `ways` is given, and the tallies. The pages come
 * second. False when memory runs out. */
bool excerpt_simulate_lines(struct excerpt_simulation *simulation,
                            const struct excerpt_trace *trace, struct mrc_excerpt *excerpt);
bool excerpt_simulate_pages(struct excerpt_simulation *simulation,
                            const struct excerpt_trace *trace, struct mrc_excerpt *excerpt);
void excerpt_simulation_free(struct excerpt_simulation *simulation);

#endif
