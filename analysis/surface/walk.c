/* Counts pairs exactly, by walking the top of the LRU stack for every reference. */
#include <stdlib.h>
#include <string.h>

#include "analysis/surface/work.h"

/* Neighbours in the stack often share a bin, so they take turns between copies of its counter. */
enum { COPIES = 2 };

typedef uint64_t tally[2][MRC_DELAY_BINS][COPIES][MRC_STRIDE_BINS];

/* The top of the stack as it is before the share's first reference. */
static int rebuild_stack(const struct share *share, uint64_t *stack, size_t depth)
{
    const struct mrc_held_trace *trace = share->trace;
    uint8_t *stacked = calloc(trace->distinct, 1);
    if (!stacked)
        return -1;
    for (size_t i = share->from, height = 0; i-- > 0 && height < depth;)
        if (!stacked[trace->items[i]]) {
            stacked[trace->items[i]] = 1;
            stack[height++] = trace->values[trace->items[i]];
        }
    free(stacked);
    return 0;
}

static inline __attribute__((always_inline)) void walk(const struct share *share, uint64_t *stack,
                                                       size_t depth, tally counts)
{
    for (size_t i = share->from; i < share->to; i++) {
        uint32_t reach = share->reaches[i];
        size_t others = (reach & REACH_MASK) - !!(reach & REACH_REUSE);
        others = others < depth ? others : depth;
        uint64_t word = share->trace->values[share->trace->items[i]];
        size_t at = 0;
        for (int delay = 1; at < others; delay++) {
            uint64_t(*row)[MRC_STRIDE_BINS] = counts[!!(reach & REACH_MISS)][delay];
            size_t end = mrc_label_top(delay) < others ? mrc_label_top(delay) : others;
            for (; at + 1 < end; at += COPIES) {
                row[0][stride_bin(stack[at], word)]++;
                row[1][stride_bin(stack[at + 1], word)]++;
            }
            if (at < end)
                row[0][stride_bin(stack[at++], word)]++;
        }
        memmove(stack + 1, stack, others * sizeof *stack);
        stack[0] = word;
    }
}

#ifdef __x86_64__
/* Counting leading zeros without lzcnt is several times slower on AMD processors. */
__attribute__((target("lzcnt,bmi2"))) static void
walk_with_lzcnt(const struct share *share, uint64_t *stack, size_t depth, tally counts)
{
    walk(share, stack, depth, counts);
}
#endif

static void walk_fastest(const struct share *share, uint64_t *stack, size_t depth, tally counts)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("bmi2")) { /* lzcnt came with it, or before */
        walk_with_lzcnt(share, stack, depth, counts);
        return;
    }
#endif
    walk(share, stack, depth, counts);
}

int mrc_walk_short_delays(struct share *share)
{
    size_t depth = mrc_label_top(share->exact_delay);
    depth = depth < share->trace->distinct ? depth : share->trace->distinct;
    uint64_t *stack = calloc(depth + 1, sizeof *stack);
    tally *counts = calloc(1, sizeof *counts);
    int failed = !stack || !counts || rebuild_stack(share, stack, depth);
    if (!failed)
        walk_fastest(share, stack, depth, *counts);
    for (size_t miss = 0; !failed && miss < 2; miss++)
        for (size_t delay = 0; delay < MRC_DELAY_BINS; delay++)
            for (size_t bin = 0; bin < MRC_STRIDE_BINS; bin++)
                share->counts[miss][delay][bin].pairs +=
                    (double)((*counts)[miss][delay][0][bin] + (*counts)[miss][delay][1][bin]);
    free(stack);
    free(counts);
    return -failed;
}
