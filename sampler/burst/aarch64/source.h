/* One block of the program's code, decoded. It goes on past conditional branches. */
#ifndef SAMPLER_BURST_AARCH64_SOURCE_H
#define SAMPLER_BURST_AARCH64_SOURCE_H

#include "protocol/records.h"
#include "sampler/burst/aarch64/decode.h"
#include "sampler/burst/cache.h"
#include "sampler/burst/regions.h"

enum { MAX_BLOCK = 32 };

enum source_kind {
    SOURCE_STRAIGHT,
    SOURCE_EXCLUSIVE, /* a path from an exclusive load to its store; it may take branches */
    SOURCE_STRING,    /* all three parts of one, even if the pc is at a later part */
};

/* Each instruction is read once, so that what is verified is what was translated. All lie within
 * MAX_BLOCK instructions of the first. */
struct source {
    struct instruction instructions[MAX_BLOCK];
    int count;
    enum source_kind kind;
    struct region region;
};

/* Reads as far as it can. If that is nowhere, the count is 0 and the result says why. */
enum burst_ending source_read(struct source *source, struct cache *cache, uint64_t start);

#endif
