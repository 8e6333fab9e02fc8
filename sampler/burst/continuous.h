/* The agent's side of `--source continuous`: sends the visits to the lines that each tier follows.
 */
#ifndef SAMPLER_BURST_CONTINUOUS_H
#define SAMPLER_BURST_CONTINUOUS_H

#include <stdbool.h>
#include <stddef.h>

#include "sampler/burst/schedule.h"
#include "sampler/burst/thinning.h"

enum { MOST_VISITS = 256 };

/* Positions count the thread's accesses. */
struct follower {
    struct stretch_plan plan; /* of the present stretch, or the next */
    uint64_t matches, visits; /* in that stretch; for the whole run, at its present level */
    uint64_t sent;            /* the position where the next record begins */
    size_t count;
};

struct continuous {
    uint32_t tid;
    bool searches_for_tags; /* every bit of the slot's `tagged` is set */
    uint64_t position;
    struct schedule schedule;
    struct follower followers[TIERS];
    struct thinning thinning;
    struct visit visits[TIERS][MOST_VISITS];
};

struct slot;

/* Takes the first `count` entries of the log. False if the channel has closed. */
bool continuous_take_log(struct slot *slot, size_t count);
/* Sends all that has been taken. */
void continuous_flush(struct slot *slot);

#endif
