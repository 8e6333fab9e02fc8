/* Runs an excerpt through the real sets, and through fully associative caches of the same sizes.
 * Both are exact: a loop may fit one of them and miss the other by a single line. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/excerpts/simulation.h"

enum {
    SETS = MRC_EXCERPT_SETS,
    WAYS = MRC_EXCERPT_WAYS,
    /* Counting begins when the largest cache is full, or after this part of the excerpt. */
    WARMING_PART = 3,
    /* So many hits below the top of a set count as one fetch, which bounds an excerpt's time. */
    HITS_PER_FETCH = 8,
    /* A stream fills no TLB and has no columns, so less of it tells all. */
    STREAM_WORK = 3 * HITS_PER_FETCH,
};

struct caches {
    struct excerpt_simulation *simulation;
    unsigned ways;
    uint32_t work; /* in hits that were not at the top of their set */
    bool is_counting;
    uint32_t set_depths[WAYS + 1], full_depths[WAYS + 1];
    uint64_t top_keys[SETS]; /* a line's key is its number plus one */
    uint16_t sets[SETS][WAYS];
    struct excerpt_banded_stack stack;
};

void excerpt_simulation_free(struct excerpt_simulation *simulation)
{
    mrc_recency_free(&simulation->page_recency);
    free(simulation->tallies);
}

/* Returns the line's place in the set, or WAYS. */
static unsigned move_to_front(uint16_t set[WAYS], uint16_t line, bool is_new)
{
    unsigned depth = is_new ? WAYS : 0;
    if (is_new) {
        memmove(set + 1, set, (WAYS - 1) * sizeof *set);
        set[0] = line;
    }
    for (uint16_t moved = line; depth < WAYS; depth++) {
        uint16_t next = set[depth];
        set[depth] = moved;
        if ((moved = next) == line)
            break;
    }
    return depth;
}

/* `sign` is -1 to leave out what has happened so far. */
static void credit_real(struct excerpt_tally *tallies, const struct excerpt_line *line, int sign)
{
    tallies[line->fetcher].counts[MRC_COUNT_USED_BYTES] += sign * __builtin_popcountll(line->used);
    tallies[line->fetcher].counts[MRC_COUNT_WRITE_BACKS] += sign * line->dirty;
}

static void credit_full(struct excerpt_tally *tallies, const struct excerpt_line *line, int sign)
{
    tallies[line->full_fetcher].counts[MRC_COUNT_FULLY_USED_BYTES] +=
        sign * __builtin_popcountll(line->fully_used);
}

static void credit_all(struct excerpt_simulation *simulation, int sign)
{
    for (size_t number = 1; number <= simulation->units.count; number++) {
        credit_real(simulation->tallies, &simulation->lines[number], sign);
        credit_full(simulation->tallies, &simulation->lines[number], sign);
    }
}

/* A prefetcher follows a stream if a neighbouring line is among the latest few dozen. */
static bool was_used_lately(struct excerpt_simulation *simulation, uint64_t key)
{
    uint16_t number = *excerpt_unit_slot(&simulation->units, key);
    return number && !simulation->line_links[number].band;
}

static enum mrc_site_count pattern_of(struct excerpt_simulation *simulation,
                                      const struct excerpt_walk *walk, uint64_t key)
{
    enum mrc_site_count pattern = excerpt_walk_pattern(walk);
    return pattern == MRC_COUNT_IRREGULAR &&
                   (was_used_lately(simulation, key - 1) || was_used_lately(simulation, key + 1))
               ? MRC_COUNT_SEQUENTIAL
               : pattern;
}

static __attribute__((noinline)) void fetch_into_full(struct caches *caches, uint16_t number,
                                                      uint16_t operand)
{
    struct excerpt_simulation *simulation = caches->simulation;
    struct excerpt_tally *tally = &simulation->tallies[operand];
    struct excerpt_line *line = &simulation->lines[number];
    enum mrc_site_count pattern =
        pattern_of(simulation, &tally->walk, simulation->units.keys[number]);
    credit_full(simulation->tallies, line, 1);
    tally->counts[pattern]++;
    caches->work += pattern == MRC_COUNT_SEQUENTIAL && caches->is_counting ? STREAM_WORK : 0;
    line->fully_used = 0;
    line->full_fetcher = operand;
}

static __attribute__((noinline)) void bring_to_top(struct caches *caches, uint64_t key,
                                                   uint16_t operand)
{
    struct excerpt_simulation *simulation = caches->simulation;
    bool is_new;
    uint16_t number = excerpt_unit_number(&simulation->units, key, &is_new);
    struct excerpt_line *line = &simulation->lines[number];
    unsigned depth = move_to_front(caches->sets[key % SETS], number, is_new);
    caches->top_keys[key % SETS] = key;
    caches->set_depths[depth]++;
    if (is_new) {
        *line = (struct excerpt_line){0};
        excerpt_banded_add(&caches->stack, number);
        caches->full_depths[WAYS]++;
        fetch_into_full(caches, number, operand);
    }
    if (depth >= caches->ways) {
        credit_real(simulation->tallies, line, 1);
        simulation->tallies[operand].counts[MRC_COUNT_FETCHES]++;
        line->used = line->dirty = 0;
        line->fetcher = operand;
    }
    caches->work += MAX(depth, simulation->line_links[number].band) >= caches->ways
                        ? HITS_PER_FETCH
                        : caches->is_counting;
}

/* Most accesses go to the line that their set used last, and leave the sets as they are. */
static inline __attribute__((always_inline)) void
use_line(struct caches *caches, uint64_t key, uint64_t bytes, uint16_t operand, size_t place)
{
    struct excerpt_tally *tally = &caches->simulation->tallies[operand];
    if (caches->top_keys[key % SETS] != key) {
        excerpt_walk_examine(&tally->walk, place);
        bring_to_top(caches, key, operand);
    }
    uint16_t number = caches->sets[key % SETS][0];
    unsigned band = number == caches->stack.top ? 0 : excerpt_banded_use(&caches->stack, number);
    if (band) {
        caches->full_depths[band]++;
        if (band >= caches->ways)
            fetch_into_full(caches, number, operand);
    }
    struct excerpt_line *line = &caches->simulation->lines[number];
    line->used |= bytes;
    line->fully_used |= bytes;
    line->dirty |= tally->writes;
}

/* Returns where it stopped: at `end`, or after so many fetches. */
static size_t run(struct caches *caches, const uint64_t *entries, size_t at, size_t end,
                  uint32_t most_fetches)
{
    struct excerpt_tally *tallies = caches->simulation->tallies;
    for (; at < end && caches->work < most_fetches * HITS_PER_FETCH; at++) {
        uint64_t address = entries[at] & ADDRESS_MASK, key = (address >> EXCERPT_LINE_SHIFT) + 1;
        uint16_t operand = (uint16_t)(entries[at] >> TAG_SHIFT);
        unsigned offset = address % MRC_EXCERPT_LINE_BYTES;
        struct excerpt_tally *tally = &tallies[operand];
        excerpt_walk_step(&tally->walk, address);
        use_line(caches, key, tally->bytes << offset, operand, at);
        if (offset > tally->last_offset)
            use_line(caches, key + 1, tally->bytes >> (MRC_EXCERPT_LINE_BYTES - offset), operand,
                     at);
    }
    return at;
}

static bool prepare_tallies(struct excerpt_simulation *simulation,
                            const struct excerpt_trace *trace)
{
    if (trace->operand_count > simulation->tally_capacity) {
        free(simulation->tallies);
        simulation->tallies = malloc(trace->operand_count * sizeof *simulation->tallies);
        simulation->tally_capacity = simulation->tallies ? trace->operand_count : 0;
    }
    for (size_t at = 0; simulation->tallies && at < trace->operand_count; at++) {
        uint64_t use = trace->operands[at].use, bytes = excerpt_bytes_of(use);
        simulation->tallies[at] = (struct excerpt_tally){.bytes = bytes,
                                                         .last_offset = __builtin_clzll(bytes),
                                                         .writes = use & OPERAND_WRITES,
                                                         .walk.low = UINT64_MAX};
    }
    return simulation->tallies;
}

/* Bytes count when they are first used, whenever their line was fetched. So lines that stay long
 * count as fairly as those that come and go within the excerpt. */
static void begin_counting(struct caches *caches, size_t operand_count)
{
    for (size_t at = 0; at < operand_count; at++) {
        struct excerpt_tally *tally = &caches->simulation->tallies[at];
        memset(tally->counts, 0, sizeof tally->counts);
        tally->counts[MRC_COUNT_ACCESSES] = -(int32_t)tally->walk.steps;
    }
    credit_all(caches->simulation, -1);
    caches->is_counting = true;
    memset(caches->set_depths, 0, sizeof caches->set_depths);
    memset(caches->full_depths, 0, sizeof caches->full_depths);
}

static void end_counting(const struct caches *caches, size_t operand_count,
                         struct mrc_excerpt *excerpt)
{
    struct excerpt_simulation *simulation = caches->simulation;
    credit_all(simulation, 1);
    for (size_t at = 0; at < operand_count; at++) {
        struct excerpt_tally *tally = &simulation->tallies[at];
        tally->counts[MRC_COUNT_ACCESSES] += (int32_t)tally->walk.steps;
        for (int count = 0; count < MRC_SITE_COUNTS; count++)
            excerpt->counts[count] += (float)tally->counts[count];
    }
    for (uint32_t ways = WAYS, set_misses = 0, full_misses = 0; ways; ways--) {
        excerpt->set_misses[ways - 1] = (float)(set_misses += caches->set_depths[ways]);
        excerpt->full_misses[ways - 1] = (float)(full_misses += caches->full_depths[ways]);
    }
    excerpt->accesses = (float)(simulation->end - simulation->begin);
    excerpt->lines = (float)simulation->units.count;
}

bool excerpt_simulate_lines(struct excerpt_simulation *simulation,
                            const struct excerpt_trace *trace, struct mrc_excerpt *excerpt)
{
    struct caches caches = {
        .simulation = simulation, .ways = excerpt->ways, .stack.links = simulation->line_links};
    if (!prepare_tallies(simulation, trace))
        return false;
    excerpt_units_clear(&simulation->units);
    simulation->begin = run(&caches, trace->entries, 0, trace->count / WARMING_PART, SETS * WAYS);
    begin_counting(&caches, trace->operand_count);
    simulation->end =
        run(&caches, trace->entries, simulation->begin, trace->count, EXCERPT_ENOUGH_FETCHES);
    end_counting(&caches, trace->operand_count, excerpt);
    return true;
}
