/* Runs an excerpt through a first-level cache with its real sets, a fully associative one, and
 * TLBs. */
#ifndef ANALYSIS_EXCERPTS_SIMULATION_H
#define ANALYSIS_EXCERPTS_SIMULATION_H

#include <string.h>

#include "analysis/excerpts/banded_stack.h"
#include "analysis/excerpts/walk.h"
#include "analysis/trace/recency.h"
#include "base/table.h"

enum {
    /* So many fetches fill a TLB and then measure it. More would only cost. */
    EXCERPT_ENOUGH_FETCHES = 6144,
    EXCERPT_MOST_UNITS = EXCERPT_ENOUGH_FETCHES + 4, /* lines, or pages */
    EXCERPT_UNIT_BITS = 14,
    EXCERPT_MISSED_PAGES = 8,
};

/* What one operand did. */
struct excerpt_tally {
    uint64_t bytes;       /* as excerpt_bytes_of */
    uint32_t last_offset; /* in a line, at which it does not reach into the next */
    bool writes;
    int32_t counts[MRC_SITE_COUNTS];
    struct excerpt_walk walk;
};

/* The lines or pages that an excerpt has met, numbered from 1. */
struct excerpt_units {
    uint32_t count;
    uint16_t slots[1 << EXCERPT_UNIT_BITS];
    uint64_t keys[EXCERPT_MOST_UNITS + 1];
};

/* All zeros at first. It is large, and serves one excerpt after another. */
struct excerpt_simulation {
    size_t begin, end;             /* the entries that were counted */
    struct excerpt_tally *tallies; /* by operand */
    size_t tally_capacity;
    uint64_t missed_pages[EXCERPT_MISSED_PAGES]; /* some addresses, or zeros */
    struct excerpt_units units;
    struct excerpt_link line_links[EXCERPT_MOST_UNITS + 1];
    struct mrc_recency page_recency;
    uint32_t page_stamps[EXCERPT_MOST_UNITS + 1];
    /* What a line's last fetch has led to: in the real cache, and in the fully associative one. */
    struct excerpt_line {
        uint64_t used, fully_used;
        uint16_t fetcher, full_fetcher;
        bool dirty;
    } lines[EXCERPT_MOST_UNITS + 1];
};

static inline void excerpt_units_clear(struct excerpt_units *units)
{
    units->count = 0;
    memset(units->slots, 0, sizeof units->slots);
}

/* The slot that holds a key's number, or would. */
static inline uint16_t *excerpt_unit_slot(struct excerpt_units *units, uint64_t key)
{
    size_t at = mrc_slot_among(key, EXCERPT_UNIT_BITS);
    while (units->slots[at] && units->keys[units->slots[at]] != key)
        at = (at + 1) % (1 << EXCERPT_UNIT_BITS);
    return &units->slots[at];
}

static inline uint16_t excerpt_unit_number(struct excerpt_units *units, uint64_t key, bool *is_new)
{
    uint16_t *slot = excerpt_unit_slot(units, key);
    *is_new = !*slot;
    if (*is_new) {
        *slot = (uint16_t)++units->count;
        units->keys[*slot] = key;
    }
    return *slot;
}

/* These fill in the excerpt's totals, of which `ways` is given, and the tallies. The pages come
 * second. False when memory runs out. */
bool excerpt_simulate_lines(struct excerpt_simulation *simulation,
                            const struct excerpt_trace *trace, struct mrc_excerpt *excerpt);
bool excerpt_simulate_pages(struct excerpt_simulation *simulation,
                            const struct excerpt_trace *trace, struct mrc_excerpt *excerpt);
void excerpt_simulation_free(struct excerpt_simulation *simulation);

#endif
