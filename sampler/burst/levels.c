#include "sampler/burst/levels.h"

#include <sys/param.h>

#include "protocol/records.h"
#include "protocol/tunables.h"

/* The smallest sizes are judged first, from all lines. Then a quarter are tracked, and half as many
 * for each fourfold length. What outlasts a short burst is there for the large sizes, so its share
 * falls twice as fast, until the samples cost little beside the logging. */
static unsigned level_at(uint64_t position)
{
    if (position < tunables.unfiltered_accesses)
        return 0;
    int doublings = 63 - __builtin_clzll(position / tunables.unfiltered_accesses);
    int beyond = 63 - __builtin_clzll(position / tunables.short_accesses | 1);
    return MIN(MAX((unsigned)(doublings + beyond) / 2 + 1, 2), tunables.sparsest_level);
}

/* A program that meets new lines quickly can be judged from a smaller share of them. */
void levels_update(struct levels *levels, uint64_t position, bool is_long)
{
    bool has_enough =
        levels->lines >= (is_long ? tunables.long_level_lines : tunables.short_level_lines);
    unsigned level = MIN(MAX(levels->current + has_enough, level_at(position)), MAX_LEVEL);
    if (level > levels->current)
        *levels = (struct levels){.current = level, .last_new_line = position};
    if (levels->lines != levels->lines_by_then)
        levels->last_new_line = position;
    levels->lines_by_then = levels->lines;
}

bool levels_have_settled(const struct levels *levels, uint64_t position)
{
    return levels->current >= tunables.sparsest_level && position > 2 * levels->last_new_line;
}
