/* An LRU stack of the lines whose hash is low enough. When it may not grow, it forgets half of its
 * lines and follows only the other half from then on (SHARDS; Waldspurger et al., FAST 2015). */
#ifndef ANALYSIS_TRACE_LINE_STACK_H
#define ANALYSIS_TRACE_LINE_STACK_H

#include <stdbool.h>

#include "analysis/trace/lru_stack.h"
#include "protocol/records.h"

enum { MRC_HASH_GROUPS = 16, MRC_USES_AT_ONCE = 128 };

/* Shared by the stacks of a recording. It counts room for lines, of about 52 bytes each. */
struct mrc_line_budget {
    size_t used, most;
};

struct mrc_last_use {
    uint64_t line, time, pc;
};

/* Uses of one line, with none of another between them. Only the first is measured. */
struct mrc_line_run {
    uint64_t first_time;
    struct mrc_last_use last;
};

/* Set the first two members, and the rest to zero. */
struct mrc_line_stack {
    struct mrc_line_budget *budget;
    unsigned most_bits; /* of its room */
    struct line_hash hash;
    unsigned level; /* one line in 2^level is followed */
    unsigned bits;  /* it has room for fewer than 2^bits lines */
    size_t count;
    struct mrc_last_use *uses;  /* from 1 to `count`, after one of zeros */
    uint32_t *slots;            /* a hash table of their indices */
    struct mrc_lru_stack order; /* of those */
};

struct mrc_line_reuse {
    uint64_t interval; /* 0 for a first use */
    uint64_t previous_pc;
    uint32_t between; /* the followed lines that were used meanwhile */
    bool is_followed; /* if not, the rest is zeros */
};

/* Functions that return int give -1 when memory runs out. */

/* Forgets every line, and keeps its room. */
void mrc_line_stack_restart(struct mrc_line_stack *stack, struct line_hash hash, unsigned level);
/* Forgets the lines that a higher level does not follow. */
int mrc_line_stack_shed(struct mrc_line_stack *stack, unsigned level);
/* Takes up to MRC_USES_AT_ONCE runs, in order of time. */
int mrc_line_stack_use(struct mrc_line_stack *stack, const struct mrc_line_run *runs, size_t count,
                       struct mrc_line_reuse *reuses);
/* `copy` has its first two members set, and gets the lines that `level` follows. */
int mrc_line_stack_copy(struct mrc_line_stack *copy, const struct mrc_line_stack *stack,
                        unsigned level);
/* The line at a depth from 1 to `count`. */
const struct mrc_last_use *mrc_line_stack_at(const struct mrc_line_stack *stack, size_t depth);
/* Frees its memory and forgets its lines, but it can still be used. */
void mrc_line_stack_empty(struct mrc_line_stack *stack);

/* Each group is a sample of the lines in its own right, so their spread shows the sampling error.
 */
static inline unsigned mrc_line_stack_group(const struct mrc_line_stack *stack, uint64_t line)
{
    return (hash_line(stack->hash, line) << stack->level) / (UINT32_MAX / MRC_HASH_GROUPS + 1);
}

#endif
