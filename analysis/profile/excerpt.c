#include "analysis/profile/excerpt.h"

#include <stdlib.h>

#include "analysis/profile/index.h"
#include "base/array.h"

void mrc_excerpt_free(struct mrc_excerpt *excerpt)
{
    free(excerpt->sites);
    free(excerpt->contentions);
    *excerpt = (struct mrc_excerpt){0};
}

bool mrc_excerpt_rename(struct mrc_excerpt *excerpt, const mrc_id *frames, const mrc_id *objects)
{
    bool changed = false;
    for (size_t at = 0; at < excerpt->site_count; at++) {
        changed |= mrc_renumber(&excerpt->sites[at].frame, frames);
        changed |= mrc_renumber(&excerpt->sites[at].object, objects);
    }
    for (size_t at = 0; at < excerpt->contention_count; at++) {
        changed |= mrc_renumber(&excerpt->contentions[at].frame, frames);
        changed |= mrc_renumber(&excerpt->contentions[at].other_frame, frames);
        changed |= mrc_renumber(&excerpt->contentions[at].object, objects);
    }
    return changed;
}

static int by_time(const void *a, const void *b)
{
    const struct mrc_excerpt *first = a, *second = b;
    return (first->time_ns > second->time_ns) - (first->time_ns < second->time_ns);
}

/* Readers weigh an excerpt by the time around it, so the others come to stand for those that go. */
static void make_room(struct mrc_profile *profile)
{
    struct mrc_excerpt *all = profile->excerpts;
    qsort(all, profile->excerpt_count, sizeof *all, by_time);
    while (profile->excerpt_count > MRC_MAX_EXCERPTS * 3 / 4) {
        size_t crowded = 1;
        for (size_t at = 2; at + 1 < profile->excerpt_count; at++)
            if (all[at + 1].time_ns - all[at - 1].time_ns <
                all[crowded + 1].time_ns - all[crowded - 1].time_ns)
                crowded = at;
        mrc_excerpt_free(&all[crowded]);
        for (profile->excerpt_count--; crowded < profile->excerpt_count; crowded++)
            all[crowded] = all[crowded + 1];
    }
    profile->index->excerpt_changes++;
}

int mrc_profile_add_excerpt(struct mrc_profile *profile, struct mrc_excerpt *excerpt)
{
    if (profile->excerpt_count >= MRC_MAX_EXCERPTS)
        make_room(profile);
    if (!mrc_reserve(&profile->excerpts, &profile->index->excerpt_capacity, profile->excerpt_count,
                     sizeof *excerpt)) {
        mrc_excerpt_free(excerpt);
        return -1;
    }
    profile->excerpts[profile->excerpt_count++] = *excerpt;
    *excerpt = (struct mrc_excerpt){0};
    return 0;
}
