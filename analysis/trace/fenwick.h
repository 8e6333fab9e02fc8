/* Prefix sums over `count` values that change. The tree is an array of `count` + 1 numbers. */
#ifndef ANALYSIS_TRACE_FENWICK_H
#define ANALYSIS_TRACE_FENWICK_H

#include <stddef.h>
#include <stdint.h>

/* Turns an array with value i at [i + 1] into a tree. */
static inline void mrc_fenwick_build(uint64_t *tree, size_t count)
{
    for (size_t at = 1; at <= count; at++)
        if (at + (at & -at) <= count)
            tree[at + (at & -at)] += tree[at];
}

/* `change` wraps around, so it may be a negated number. */
static inline void mrc_fenwick_add(uint64_t *tree, size_t count, size_t index, uint64_t change)
{
    for (size_t at = index + 1; at <= count; at += at & -at)
        tree[at] += change;
}

/* The sum of the values up to and including that at `index`. */
static inline uint64_t mrc_fenwick_through(const uint64_t *tree, size_t index)
{
    uint64_t sum = 0;
    for (size_t at = index + 1; at; at &= at - 1)
        sum += tree[at];
    return sum;
}

#endif
