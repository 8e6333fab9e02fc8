/* The part of a report that is about real caches and TLBs. */
#ifndef CLI_REPORT_HIERARCHY_H
#define CLI_REPORT_HIERARCHY_H

#include <stdio.h>

#include "analysis/models/hierarchy.h"
#include "cli/command.h"

enum { MAX_HIERARCHY_LEVELS = 8 };

struct level_shape {
    uint64_t size; /* bytes, or entries of a TLB */
    unsigned ways; /* 0: fully associative */
};

/* All zeros asks for nothing but the default levels in JSON. */
struct hierarchy_options {
    bool wanted;
    bool is_tlb; /* of the levels given */
    size_t level_count;
    struct level_shape levels[MAX_HIERARCHY_LEVELS];
    enum mrc_placement placement;
    bool has_target;
    double target;
    uint64_t line_bytes; /* that the profile must have; 0: any */
};

/* clang-format off */
#define HIERARCHY_OPTIONS                                                                     \
    {"hierarchy", 0, NULL, "misses and traffic in each set-associative level of the machine"}, \
    {"caches", 0, "LIST", "the same for other levels, as SIZE:WAYS, such as 32K:8,1M:16"},    \
    {"tlb", 0, "LIST", "the same for a TLB, as ENTRIES:WAYS, such as 64:4,2048:8"}, \
    {"placement", 0, "HOW", "how lines fall in sets: auto (default), random or contiguous"},  \
    {"target-miss", 0, "RATIO", "find the smallest cache that misses at most this, such as 1%"}, \
    {"line", 0, "BYTES", "insist that the profile has this line size; 4096 for pages"}
/* clang-format on */

extern const char *const PLACEMENT_NAMES[]; /* ends with NULL */

/* Prints a message and returns false for a bad value. */
bool hierarchy_read_options(const struct arguments *arguments, struct hierarchy_options *options);

struct report;
struct json_t;

/* Fails when the options do not suit the profile. */
int hierarchy_check(const struct report *report, struct mrc_error *error);
/* Whether the text report shows the hierarchy: when asked to, and for a profile of pages. */
bool hierarchy_is_shown(const struct report *report);
/* These give -1, or NULL, when memory runs out. */
int print_hierarchy(FILE *out, const struct report *report);
struct json_t *json_hierarchy(const struct report *report);

#endif
