/* Which programs should share a cache. */
#include <math.h>
#include <stdlib.h>

#include "analysis/models/corun.h"

/* The local search stops after this many pairs of programs have been composed: a few seconds. */
#define SEARCH_BUDGET 4e6

struct search {
    const struct mrc_group *all;
    double lines;
    size_t caches, per_cache;
    unsigned *cache_of;
    double misses[MRC_MAX_CORUN]; /* of each cache */
    double work;
};

struct split {
    double misses;
    unsigned first; /* the set of programs in one of the caches */
};

static double misses_of_set(const struct search *search, unsigned set)
{
    struct mrc_group group = {0};
    for (size_t at = 0; at < search->all->count; at++)
        if (set >> at & 1)
            group.programs[group.count++] = search->all->programs[at];
    return group.count > search->per_cache ? INFINITY : mrc_shared_miss_rate(&group, search->lines);
}

/* `one` and `others` hold each set's misses in one cache and in all the other caches. Caches are
 * alike, so the first may as well hold the lowest program. */
static struct split best_split(unsigned set, const struct split *one, const struct split *others)
{
    unsigned lowest = set & -set, rest = set ^ lowest;
    struct split best = {one[set].misses, set};
    for (unsigned moved = rest; moved; moved = (moved - 1) & rest) {
        double misses = one[set ^ moved].misses + others[moved].misses;
        if (misses <= best.misses)
            best = (struct split){misses, set ^ moved};
    }
    return best;
}

static int assign_exactly(struct search *search)
{
    unsigned sets = 1u << search->all->count;
    struct split(*best)[sets] = calloc(search->caches, sizeof *best);
    if (!best)
        return -1;
    for (unsigned set = 1; set < sets; set++)
        best[0][set] = (struct split){misses_of_set(search, set), set};
    for (size_t more = 1; more < search->caches; more++)
        for (unsigned set = 1; set < sets; set++)
            best[more][set] = best_split(set, best[0], best[more - 1]);
    for (unsigned left = sets - 1, cache = 0; left; cache++) {
        unsigned set = best[search->caches - 1 - cache][left].first;
        for (size_t at = 0; at < search->all->count; at++)
            if (set >> at & 1)
                search->cache_of[at] = cache;
        left ^= set;
    }
    free(best);
    return 0;
}

static double misses_of_cache(struct search *search, unsigned cache)
{
    struct mrc_group group = {0};
    for (size_t at = 0; at < search->all->count; at++)
        if (search->cache_of[at] == cache)
            group.programs[group.count++] = search->all->programs[at];
    if (group.count > search->per_cache)
        return INFINITY;
    search->work += (double)(group.count * group.count);
    return mrc_shared_miss_rate(&group, search->lines);
}

/* Moves a program to another cache, in exchange for `partner` unless that is the program itself,
 * and keeps the change if it saves misses. */
static bool try_move(struct search *search, size_t program, unsigned to, size_t partner)
{
    unsigned from = search->cache_of[program];
    if (from == to || search->work > SEARCH_BUDGET)
        return false;
    search->cache_of[partner] = from;
    search->cache_of[program] = to;
    double entered = misses_of_cache(search, to);
    double left = isfinite(entered) ? misses_of_cache(search, from) : 0;
    if (entered + left < (search->misses[from] + search->misses[to]) * (1 - 1e-9)) {
        search->misses[from] = left;
        search->misses[to] = entered;
        return true;
    }
    search->cache_of[partner] = to;
    search->cache_of[program] = from;
    return false;
}

static void assign_by_local_search(struct search *search)
{
    size_t count = search->all->count;
    for (size_t at = 0; at < count; at++)
        search->cache_of[at] = (unsigned)(at % search->caches);
    for (unsigned cache = 0; cache < search->caches; cache++)
        search->misses[cache] = misses_of_cache(search, cache);
    for (bool improved = true; improved;) {
        improved = false;
        for (size_t program = 0; program < count; program++) {
            for (unsigned cache = 0; cache < search->caches; cache++)
                improved |= try_move(search, program, cache, program);
            for (size_t partner = program + 1; partner < count; partner++)
                improved |= try_move(search, program, search->cache_of[partner], partner);
        }
    }
}

int mrc_assign_caches(const struct mrc_group *all, double lines, size_t caches, size_t per_cache,
                      unsigned *cache_of)
{
    struct search search = {.all = all,
                            .lines = lines,
                            .caches = caches < all->count ? caches : all->count,
                            .per_cache = per_cache,
                            .cache_of = cache_of};
    if (all->count <= MRC_MAX_EXACT_GROUPING)
        return assign_exactly(&search);
    assign_by_local_search(&search);
    return 0;
}
