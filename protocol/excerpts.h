/* An excerpt is a short stretch of a thread that is sent whole, beside whatever its source sends.
 * The profiler puts their length in the channel's `excerpt_length`, and the accesses that it will
 * take in `excerpt_credit`. Threads begin excerpts while there is credit. `excerpt_turns` is
 * how many turns it will take. */
#ifndef PROTOCOL_EXCERPTS_H
#define PROTOCOL_EXCERPTS_H

#include <stdbool.h>
#include <stdint.h>

/* What a site does, in a byte: its width in bytes, and whether it writes. */
enum { OPERAND_WIDTH = 0x7f, OPERAND_WRITES = 0x80, WIDEST_OPERAND = 64 };

static inline uint8_t operand_make(unsigned bytes, bool writes)
{
    return (uint8_t)((bytes < WIDEST_OPERAND ? bytes : WIDEST_OPERAND) | writes * OPERAND_WRITES);
}

/* RECORD_EXCERPT_SITES: as RECORD_SITES, with an operand byte for each site after the last of them.
 * A code cache sends each site once, and starts again from 0 when it has been emptied. */
struct excerpt_sites_record {
    uint64_t cache; /* tells the code caches of an image apart */
    uint32_t first, count;
    uint64_t sites[];
};

enum {
    EXCERPT_BEGINS = 1,
    EXCERPT_ENDS = 2, /* it also ends with its burst */
    /* It is one log, which was chosen because a long loop ended in it. Chance would seldom show
     * what comes between two runs of such a loop. */
    EXCERPT_IS_TURN = 4,
};

/* RECORD_EXCERPT: the next accesses, as in RECORD_TRACE. */
struct excerpt_record {
    uint64_t cache;
    uint32_t flags;
    uint32_t traced_ns; /* that they took, up to the record's time */
    uint64_t entries[];
};

#endif
