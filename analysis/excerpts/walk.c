#include "analysis/excerpts/walk.h"

#include <stdlib.h>
#include <sys/param.h>

static int64_t step_of(const struct excerpt_walk *walk, unsigned steps_ago)
{
    return (int64_t)(excerpt_walk_address(walk, steps_ago) -
                     excerpt_walk_address(walk, steps_ago + 1));
}

/* Whether the value has just taken the lead. */
static bool vote_for(struct excerpt_vote *vote, int64_t value)
{
    if (!vote->lead) {
        bool is_new = vote->value != value;
        *vote = (struct excerpt_vote){value, 1};
        return is_new;
    }
    vote->lead += vote->value == value ? 1 : -1;
    return false;
}

void excerpt_walk_examine(struct excerpt_walk *walk, size_t place)
{
    uint64_t address = excerpt_walk_address(walk, 0);
    int64_t step = step_of(walk, 0);
    if (walk->steps < 3 || !step || step != step_of(walk, 1)) {
        walk->steady_at = walk->stride.value ? walk->steady_at : (uint32_t)place;
        return;
    }
    uint64_t origin = address - walk->steps * (uint64_t)step;
    if (vote_for(&walk->stride, step)) {
        walk->jump = (struct excerpt_vote){0};
        walk->breaks = walk->run = 0;
    } else if (step != walk->stride.value) {
        return;
    } else if (origin != walk->origin) {
        vote_for(&walk->jump, (int64_t)(origin - walk->origin));
        walk->run = walk->breaks++ ? walk->steps - walk->broke_at : 0;
        walk->broke_at = walk->steps;
    }
    walk->origin = origin;
    walk->steady_at = (uint32_t)place;
}

/* A step that was made lately counts as a stride, since short inner loops break theirs often. */
enum mrc_site_count excerpt_walk_pattern(const struct excerpt_walk *walk)
{
    int64_t step = step_of(walk, 0);
    if (!step || walk->steps < 2)
        return MRC_COUNT_IRREGULAR;
    if (llabs(step) <= MRC_EXCERPT_LINE_BYTES)
        return MRC_COUNT_SEQUENTIAL;
    for (unsigned ago = 1; ago + 1 < MIN(walk->steps, MRC_SITE_OFFSETS); ago++)
        if (step_of(walk, ago) == step)
            return MRC_COUNT_STRIDED;
    return MRC_COUNT_IRREGULAR;
}

void excerpt_walk_describe(const struct excerpt_walk *walk, struct mrc_site *site)
{
    site->low = walk->low;
    site->high = walk->high;
    site->offset_count = MIN(walk->steps, MRC_SITE_OFFSETS);
    for (unsigned ago = 0; ago < site->offset_count; ago++)
        site->offsets[ago] = excerpt_walk_address(walk, ago);
    site->stride = walk->stride.value;
    site->jump = llabs(walk->jump.value >> 1) >> TAG_SHIFT ? 0 : walk->jump.value;
    site->breaks = walk->breaks;
    site->run = walk->run;
}
