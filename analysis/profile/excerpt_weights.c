/* Each segment gives its accesses to its thread's excerpts inside it, or else to the nearest. */
#include "analysis/profile/excerpt_weights.h"

static bool is_selected(const struct mrc_selection *selection, const struct mrc_excerpt *excerpt)
{
    return mrc_selected(selection, &(struct mrc_segment){excerpt->time_ns, excerpt->time_ns,
                                                         .process = excerpt->process,
                                                         .thread = excerpt->thread});
}

/* UINT64_MAX if the excerpt is another thread's. */
static uint64_t time_between(const struct mrc_segment *segment, const struct mrc_excerpt *excerpt)
{
    if ((segment->process && segment->process != excerpt->process) ||
        (segment->thread && segment->thread != excerpt->thread))
        return UINT64_MAX;
    return excerpt->time_ns < segment->start_ns ? segment->start_ns - excerpt->time_ns
           : excerpt->time_ns > segment->end_ns ? excerpt->time_ns - segment->end_ns
                                                : 0;
}

static bool give_accesses(const struct mrc_segment *segment, const struct mrc_excerpt *excerpts,
                          const uint16_t *chosen, size_t count, double *weights)
{
    uint16_t nearest[MRC_MAX_EXCERPTS];
    uint64_t least = UINT64_MAX - 1;
    size_t ties = 0;
    for (size_t at = 0; at < count; at++) {
        uint64_t apart = time_between(segment, &excerpts[chosen[at]]);
        if (apart > least)
            continue;
        ties = apart < least ? 0 : ties;
        least = apart;
        nearest[ties++] = chosen[at];
    }
    /* Excerpts come by the clock, so slow code has more of them than its accesses deserve. */
    double gaps = 0;
    for (size_t at = 0; at < ties; at++)
        gaps += excerpts[nearest[at]].gap + 1.0;
    for (size_t at = 0; at < ties; at++)
        weights[nearest[at]] += segment->accesses * (excerpts[nearest[at]].gap + 1.0) / gaps;
    return ties;
}

size_t mrc_weigh_excerpts(const struct mrc_profile *profile, const struct mrc_selection *selection,
                          double weights[MRC_MAX_EXCERPTS])
{
    struct mrc_selection own = *selection;
    own.view = MRC_VIEW_PRIVATE;
    uint16_t chosen[MRC_MAX_EXCERPTS];
    size_t count = 0, weighed = 0;
    for (size_t at = 0; at < profile->excerpt_count; at++) {
        bool is_inside = is_selected(&own, &profile->excerpts[at]);
        weights[at] = is_inside && profile->excerpts[at].is_turn;
        if (is_inside && !profile->excerpts[at].is_turn)
            chosen[count++] = (uint16_t)at;
    }
    double all = 0, given = 0;
    for (size_t at = 0; count && at < profile->segment_count; at++) {
        const struct mrc_segment *segment = &profile->segments[at];
        if (!mrc_selected(&own, segment))
            continue;
        all += segment->accesses;
        given +=
            give_accesses(segment, profile->excerpts, chosen, count, weights) * segment->accesses;
    }
    /* Threads without an excerpt are taken to be like the others. */
    for (size_t at = 0; at < count && given > 0; at++) {
        weights[chosen[at]] *= all / given / profile->excerpts[chosen[at]].accesses;
        weighed += weights[chosen[at]] > 0;
    }
    return weighed;
}
