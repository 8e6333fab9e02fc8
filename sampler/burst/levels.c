#include "sampler/burst/levels.h"

#include <sys/param.h>

#include "protocol/records.h"
#include "protocol/tunables.h"

/* The smallest sizes are judged first, from all lines. Then a quarter are tracked, and half as many
 * for each fourfold length. */
static unsigned level_at(uint64_t position)
{
    if (position < tunables.unfiltered_accesses)
        return 0;
    unsigned doublings = (unsigned)(63 - __builtin_clzll(position / tunables.unfiltered_accesses));
    return MAX(doublings / 2 + 1, 2);
}

/* A program that meets new lines quickly can be judged from a smaller share of them. Past the
 * length of a short burst, the share falls as soon as that leaves sizes of half the footprint
 * resolved, and no sooner: a working set's cliff lies just below the footprint. */
void levels_update(struct levels *levels, uint64_t position, bool is_long)
{
    uint64_t enough = is_long ? tunables.long_level_lines : tunables.short_level_lines;
    if (is_long && position > tunables.short_accesses && levels->current < tunables.sparsest_level)
        enough = 4 * (uint64_t)tunables.resolution;
    unsigned least = level_at(MIN(position, tunables.short_accesses));
    unsigned level = MIN(MAX(levels->current + (levels->lines >= enough), least), MAX_LEVEL);
    if (level > levels->current)
        *levels = (struct levels){.current = level, .last_new_line = position};
    if (levels->lines != levels->lines_by_then)
        levels->last_new_line = position;
    levels->lines_by_then = levels->lines;
}

bool levels_have_settled(const struct levels *levels, uint64_t position)
{
    /* A shorter one would pass for settled just because its tracked lines are so few. */
    uint64_t least = tunables.short_accesses << MIN(levels->current, tunables.sparsest_level);
    return position > MAX(2 * levels->last_new_line, least);
}
