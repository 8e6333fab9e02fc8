/* Disjoint ranges of a process's addresses, in order. */
#ifndef ANALYSIS_BLAME_RANGES_H
#define ANALYSIS_BLAME_RANGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum blame_region_kind {
    BLAME_REGION_FILE,
    BLAME_REGION_BREAK, /* [heap] */
    BLAME_REGION_STACK,
    BLAME_REGION_ANONYMOUS,
    BLAME_REGION_GUARDED,    /* anonymous and just above a guard, as a thread's stack is */
    BLAME_REGION_MOVED_TEXT, /* anonymous, but a copy of the code that a file had there */
    BLAME_REGION_NAMED,      /* [vvar] and the like */
};

struct blame_region {
    enum blame_region_kind kind;
    uint32_t module;       /* which also holds the name */
    uint64_t file_base;    /* the address that offset 0 of the file would have */
    uint64_t common_inode; /* plus one, if every process that maps it sees the same memory;
                              otherwise 0 */
};

struct blame_block {
    uint64_t period, caller;            /* as reported */
    uint64_t allocated_ns, released_ns; /* the second is UINT64_MAX while it lives */
    uint32_t stack;                     /* the serial number of its stack, until unwound */
    uint32_t site;                      /* a call path, once unwound */
};

struct blame_range {
    uint64_t start, end;
    union {
        struct blame_region region;
        struct blame_block block;
    };
};

/* All zeros is empty. */
struct blame_ranges {
    size_t count, capacity;
    struct blame_range *items;
};

/* The index of the first range that ends above an address, or the count. */
size_t blame_ranges_from(const struct blame_ranges *ranges, uint64_t address);
struct blame_range *blame_range_at(const struct blame_ranges *ranges, uint64_t address);
/* The new range cuts away what it overlaps. False when memory runs out. */
bool blame_ranges_put(struct blame_ranges *ranges, const struct blame_range *range);
/* `copy` must be empty, and stays so when memory runs out. */
void blame_ranges_copy(struct blame_ranges *copy, const struct blame_ranges *ranges);
void blame_ranges_clear(struct blame_ranges *ranges);

#endif
