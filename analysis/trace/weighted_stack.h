/* An LRU stack of hashed keys that have sizes, from which keys can be dropped by their hash. */
#ifndef ANALYSIS_TRACE_WEIGHTED_STACK_H
#define ANALYSIS_TRACE_WEIGHTED_STACK_H

#include "analysis/trace/key_table.h"

struct mrc_stacked {
    uint64_t hash, size;
    uint64_t time; /* of the last access; 0 for none */
    size_t stamp;  /* rises with the time */
};

/* All zeros is an empty stack. */
struct mrc_weighted_stack {
    struct mrc_key_table numbers;
    uint64_t total_size;
    size_t next_stamp, capacity;
    struct mrc_region objects;
    uint32_t *owners; /* the object of each stamp */
    uint64_t *sums;   /* a Fenwick tree of the sizes, by stamp */
};

struct mrc_reuse {
    uint64_t interval;     /* 0 for a first access */
    uint64_t size_between; /* of the other objects used since */
    uint64_t own_size;     /* as it was then */
};

/* Functions that return int give -1 when memory runs out, or the sizes add up to 2^62. */

/* Finds or adds objects. Each must then be touched, before anything is dropped. */
int mrc_weighted_find(struct mrc_weighted_stack *stack, const uint64_t *hashes, size_t count,
                      uint32_t *numbers);
int mrc_weighted_touch(struct mrc_weighted_stack *stack, uint32_t number, uint64_t size,
                       uint64_t time, struct mrc_reuse *reuse);
int mrc_weighted_drop_above(struct mrc_weighted_stack *stack, uint64_t largest_hash);
void mrc_weighted_free(struct mrc_weighted_stack *stack);

#endif
