/* An LRU stack that tells only in which band of MRC_EXCERPT_SETS lines a depth lies, which is all
 * that caches of those sizes need (Kim, Hill and Wood, "Implementing Stack Simulation for
 * Highly-Associative Memories"). It is a list with a marker at the end of each band. */
#ifndef ANALYSIS_EXCERPTS_BANDED_STACK_H
#define ANALYSIS_EXCERPTS_BANDED_STACK_H

#include "analysis/profile/excerpt.h"

/* Items count from 1. Those below the last band, and new ones, are in band MRC_EXCERPT_WAYS. */
struct excerpt_link {
    uint16_t above, below;
    uint16_t band;
};

/* All zeros but for `links` is empty. Link 0 stands for no item, and takes stray writes. */
struct excerpt_banded_stack {
    struct excerpt_link *links;
    uint16_t top, bottom;
    uint32_t height;
    uint16_t lasts[MRC_EXCERPT_WAYS]; /* of each band, or 0 until it is full */
};

/* Makes room in the first band, by pushing the last item of so many bands into the next. */
static inline void excerpt_push_bands(struct excerpt_banded_stack *stack, unsigned bands)
{
    for (unsigned band = 0; band < bands && stack->lasts[band]; band++) {
        struct excerpt_link *last = &stack->links[stack->lasts[band]];
        last->band++;
        stack->lasts[band] = last->above;
    }
}

static inline void excerpt_put_on_top(struct excerpt_banded_stack *stack, uint16_t item)
{
    stack->links[item] = (struct excerpt_link){.below = stack->top};
    stack->links[stack->top].above = item;
    stack->top = item;
}

static inline void excerpt_banded_add(struct excerpt_banded_stack *stack, uint16_t item)
{
    excerpt_put_on_top(stack, item);
    excerpt_push_bands(stack, MRC_EXCERPT_WAYS);
    stack->bottom = stack->bottom ?: item;
    if (++stack->height % MRC_EXCERPT_SETS == 0 &&
        stack->height <= MRC_EXCERPT_SETS * MRC_EXCERPT_WAYS)
        stack->lasts[stack->height / MRC_EXCERPT_SETS - 1] = stack->bottom;
}

/* Moves an item other than the top one to the top. Returns the band that it was in. */
static inline unsigned excerpt_banded_use(struct excerpt_banded_stack *stack, uint16_t item)
{
    struct excerpt_link link = stack->links[item];
    if (link.band < MRC_EXCERPT_WAYS && stack->lasts[link.band] == item)
        stack->lasts[link.band] = link.above;
    stack->bottom = link.below ? stack->bottom : link.above;
    stack->links[link.above].below = link.below;
    stack->links[link.below].above = link.above;
    excerpt_put_on_top(stack, item);
    excerpt_push_bands(stack, link.band);
    return link.band;
}

#endif
