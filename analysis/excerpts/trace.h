/* The accesses of one excerpt, as the files of this folder pass them around. */
#ifndef ANALYSIS_EXCERPTS_TRACE_H
#define ANALYSIS_EXCERPTS_TRACE_H

#include "analysis/profile/excerpt.h"
#include "protocol/excerpts.h"
#include "protocol/records.h"

enum { EXCERPT_LINE_SHIFT = 6, EXCERPT_PAGE_SHIFT = 12, EXCERPT_MOST_OPERANDS = 8192 };

/* One memory operand of one instruction. Number 0 stands for any that is unknown. */
struct excerpt_operand {
    uint64_t pc;
    uint64_t use; /* the byte of protocol/excerpts.h */
};

/* The part of a trace that one record brought. */
struct excerpt_log {
    size_t end;
    uint64_t start_ns, end_ns;
};

struct excerpt_trace {
    uint32_t image, thread;
    size_t count, log_count;
    uint64_t *entries; /* each an address, tagged with the number of its operand */
    struct excerpt_log *logs;
    size_t operand_count;
    const struct excerpt_operand *operands;
};

/* A bit for each byte, as if it began a line. */
static inline uint64_t excerpt_bytes_of(uint64_t use)
{
    unsigned width = use & OPERAND_WIDTH;
    return width >= 64 ? UINT64_MAX : ((uint64_t)1 << (width ?: 1)) - 1;
}

#endif
