/* Simulates a set-associative LRU cache, in constant time whatever its associativity. */
#include <stdlib.h>

#include "analysis/surface/work.h"

/* Each set is a ring of its lines, from the newest to the oldest and round to the newest. */
struct line {
    uint32_t newer, older, set;
    bool cached;
};

struct set {
    uint32_t newest, filled;
};

static void unlink_line(struct line *lines, struct set *set, uint32_t id)
{
    lines[lines[id].newer].older = lines[id].older;
    lines[lines[id].older].newer = lines[id].newer;
    lines[id].cached = false;
    set->filled--;
}

static bool misses(struct line *lines, struct set *set, uint64_t ways, uint32_t id)
{
    bool hit = lines[id].cached;
    if (hit && set->newest == id)
        return false;
    if (hit || set->filled == ways)
        unlink_line(lines, set, hit ? id : lines[set->newest].newer);
    uint32_t older = set->filled ? set->newest : id, oldest = set->filled ? lines[older].newer : id;
    lines[id] = (struct line){oldest, older, lines[id].set, true};
    lines[older].newer = lines[oldest].older = set->newest = id;
    set->filled++;
    return !hit;
}

/* A line takes the number of its first item, and only the sets in use are numbered. */
static int number_lines(const struct mrc_held_trace *trace, const struct mrc_surface_cache *cache,
                        uint32_t *line_of, struct line *lines)
{
    struct mrc_key_table sets = {0};
    int failed = 0;
    for (uint32_t item = 0; !failed && item < trace->distinct; item++) {
        uint64_t line = trace->values[item] >> cache->line_shift, set = line % cache->sets;
        bool same = item > 0 && line == trace->values[item - 1] >> cache->line_shift;
        line_of[item] = same ? line_of[item - 1] : item;
        failed = !same && mrc_key_table_number(&sets, &set, 1, 0, &lines[item].set);
    }
    mrc_key_table_free(&sets);
    return -failed;
}

int mrc_mark_misses(const struct mrc_held_trace *trace, const struct mrc_surface_cache *cache,
                    uint32_t *reaches)
{
    uint32_t *line_of = calloc(trace->distinct, sizeof *line_of);
    struct line *lines = calloc(trace->distinct, sizeof *lines);
    struct set *sets =
        calloc(cache->sets < trace->distinct ? cache->sets : trace->distinct, sizeof *sets);
    int failed = !line_of || !lines || !sets || number_lines(trace, cache, line_of, lines);
    for (size_t i = 0; !failed && i < trace->length; i++) {
        uint32_t id = line_of[trace->items[i]];
        reaches[i] |= misses(lines, &sets[lines[id].set], cache->ways, id) ? REACH_MISS : 0;
    }
    free(line_of);
    free(lines);
    free(sets);
    return -failed;
}
