#include "analysis/estimator/picks.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/random.h"

void mrc_picks_clear(struct mrc_picks *picks)
{
    memset(picks->classes, 0, sizeof picks->classes);
}

/* Few care who misses in a cache of under 64 lines. */
static size_t capacity_of(size_t group)
{
    return group < mrc_pick_class(64) ? 2 : MRC_PICKS_PER_CLASS;
}

/* One pick from each stratum varies far less than as many independent ones. When the strata run
 * out, neighbours merge and keep one of their two picks. */
void mrc_picks_take(struct mrc_picks *picks, size_t group, const struct mrc_reuse_sample *sample)
{
    struct mrc_pick_class *state = &picks->classes[group];
    struct mrc_reuse_sample *samples = picks->samples[group];
    if (!state->count)
        state->width = state->weight;
    while (state->weight > state->next_due) {
        samples[state->count++] = *sample;
        if (state->count == capacity_of(group)) {
            state->count /= 2;
            state->width *= 2;
            for (size_t pick = 0; pick < state->count; pick++)
                samples[pick] = samples[2 * pick + (mrc_draw_fraction(&picks->random) > 0.5)];
        }
        state->next_due = ((double)state->count + mrc_draw_fraction(&picks->random)) * state->width;
    }
}

size_t mrc_picks_list(const struct mrc_picks *picks, struct mrc_reuse_sample *list)
{
    size_t count = 0;
    uint64_t random = picks->random;
    double as_long_or_longer = 0;
    for (size_t group = MRC_PICK_CLASSES; group--;) {
        const struct mrc_pick_class *state = &picks->classes[group];
        if (!state->count)
            continue;
        as_long_or_longer += state->weight;
        double share = state->weight / as_long_or_longer;
        size_t wanted = 1 + (size_t)(MRC_PICKS_PER_CLASS * share * sqrt(share));
        wanted = MIN(MIN(wanted, state->count), MRC_MOST_PICKS - count - group);
        for (size_t pick = 0; pick < wanted; pick++) {
            double place = ((double)pick + mrc_draw_fraction(&random)) / (double)wanted;
            list[count] = picks->samples[group][(size_t)(place * (double)state->count)];
            list[count++].weight = state->weight / (double)wanted;
        }
    }
    return count;
}
