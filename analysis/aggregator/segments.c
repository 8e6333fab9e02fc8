/* Puts segments into the profile. */
#include "analysis/aggregator/state.h"

uint64_t mrc_profile_time(const struct mrc_aggregator *aggregator, uint64_t time_ns)
{
    return time_ns > aggregator->options.origin_ns ? time_ns - aggregator->options.origin_ns : 0;
}

static bool is_earlier_form(const struct mrc_segment *old, const struct mrc_segment *segment)
{
    return old->start_ns == segment->start_ns && old->end_ns == segment->end_ns &&
           old->view == segment->view && old->process == segment->process &&
           old->thread == segment->thread && old->samples == segment->samples;
}

void mrc_put_segment(struct mrc_aggregator *aggregator, struct mrc_segment *segment, bool replaces)
{
    struct mrc_profile *profile = aggregator->profile;
    if (!replaces) {
        aggregator->totals.out_of_memory |= mrc_profile_add_segment(profile, segment) != 0;
        return;
    }
    size_t at = profile->segment_count;
    while (at && !is_earlier_form(&profile->segments[at - 1], segment))
        at--;
    /* If it is gone, the store has merged it with others, and it stays as it was. */
    if (at) {
        struct mrc_segment old = profile->segments[at - 1];
        profile->segments[at - 1] = *segment;
        *segment = old;
        if (aggregator->store)
            mrc_store_touch(aggregator->store, at - 1);
    }
    mrc_segment_free(segment);
}

void mrc_put_shared_copy(struct mrc_aggregator *aggregator, const struct mrc_segment *segment,
                         bool replaces)
{
    struct mrc_segment copy = {0};
    if (mrc_segment_merge(&copy, segment)) {
        aggregator->totals.out_of_memory = true;
        return;
    }
    copy.view = MRC_VIEW_SHARED;
    mrc_put_segment(aggregator, &copy, replaces);
}

void mrc_begin_shared_view(struct mrc_aggregator *aggregator)
{
    if (aggregator->has_shared_view)
        return;
    aggregator->has_shared_view = true;
    for (size_t at = 0, count = aggregator->profile->segment_count; at < count; at++)
        mrc_put_shared_copy(aggregator, &aggregator->profile->segments[at], false);
}

static void write_draft(struct mrc_aggregator *aggregator, struct mrc_draft *draft,
                        struct mrc_population *population)
{
    struct mrc_segment segment;
    if (mrc_draft_build(draft, population, aggregator->options.distances, &segment)) {
        aggregator->totals.out_of_memory = true;
        return;
    }
    aggregator->totals.out_of_memory |=
        mrc_collector_fill(aggregator->collector, draft->tally, &segment) != 0;
    if (draft->alone && aggregator->has_shared_view)
        mrc_put_shared_copy(aggregator, &segment, draft->written);
    mrc_put_segment(aggregator, &segment, draft->written);
    draft->written = true;
}

void mrc_publish_drafts(struct mrc_aggregator *aggregator, struct mrc_image *image,
                        uint64_t settled_ns)
{
    for (struct mrc_draft **link = &image->drafts, *draft; (draft = *link);) {
        struct mrc_population *population = image->populations[draft->header.view];
        bool settled = draft->closed && draft->header.end_ns < settled_ns;
        if (draft->closed && (!draft->written || settled))
            write_draft(aggregator, draft, population);
        if (settled) {
            *link = draft->next;
            mrc_draft_free(draft);
        } else {
            link = &draft->next;
        }
    }
}
