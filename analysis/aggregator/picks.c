#include "analysis/aggregator/picks.h"

#include <math.h>
#include <string.h>

void mrc_picks_clear(struct mrc_picks *picks)
{
    memset(picks->classes, 0, sizeof picks->classes);
}

/* Each pick is a weighted reservoir of one. It survives from total weight w to W with probability
 * w / W, so one random number tells how long it lasts. */
void mrc_picks_take(struct mrc_picks *picks, size_t group, const struct mrc_reuse_sample *sample)
{
    struct mrc_pick_class *state = &picks->classes[group];
    state->next_due = INFINITY;
    for (size_t pick = 0; pick < MRC_PICKS_PER_CLASS; pick++) {
        if (state->weight > state->due[pick]) {
            picks->samples[group][pick] = *sample;
            state->due[pick] = state->weight / mrc_next_uniform(&picks->random);
        }
        if (state->due[pick] < state->next_due)
            state->next_due = state->due[pick];
    }
}

size_t mrc_picks_list(const struct mrc_picks *picks, struct mrc_reuse_sample *list)
{
    size_t count = 0;
    for (size_t group = 0; group < MRC_PICK_CLASSES; group++)
        for (size_t pick = 0; pick < MRC_PICKS_PER_CLASS && picks->classes[group].weight > 0;
             pick++) {
            list[count] = picks->samples[group][pick];
            list[count++].weight = picks->classes[group].weight / MRC_PICKS_PER_CLASS;
        }
    return count;
}
