/* Misses by call stack at a few cache sizes: what pprof, folded stacks and callgrind files hold. */
#ifndef CLI_EXPORT_STACKS_H
#define CLI_EXPORT_STACKS_H

#include "cli/report/report.h"

enum { MAX_STACK_SIZES = 32, MAX_STACK_DEPTH = 1024 };

struct stack_row {
    mrc_id frame, object; /* either may be unknown */
    uint64_t misses[MAX_STACK_SIZES];
};

struct stacks {
    /* In lines. The report's size for blame comes first; the others that were asked for, or else
     * the machine's caches, follow. */
    size_t size_count;
    double sizes[MAX_STACK_SIZES];
    size_t count;
    struct stack_row *rows; /* to free; at each size they add up to the curve's misses */
};

/* Without `by_object` there is one row for a frame. Fails if the profile has no blame. */
int stacks_build(struct stacks *stacks, const struct report *report, bool by_object,
                 struct mrc_error *error);
/* A frame named "(unknown)" for id 0. */
const struct mrc_frame *frame_of(const struct mrc_profile *profile, mrc_id id);

#endif
