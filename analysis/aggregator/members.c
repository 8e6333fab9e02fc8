/* One cache for all processes in the shared view, from bursts. Those of different processes do not
 * coincide, so after each round the long ones are interleaved, and read as bursts of one image. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/aggregator/state.h"
#include "analysis/service/held_burst.h"

enum { KEPT_BURSTS = 8, MOST_BURST_BYTES = 4 << 20, MOST_HELD_BYTES = 32 << 20 };

/* Time for a busy thread to have a few long bursts. */
static const uint64_t ROUND_NS = 2000000000;

/* A thread that has had a long burst. */
struct mrc_member {
    struct mrc_stream *stream; /* NULL once it has ended */
    uint32_t image;
    uint64_t heard_ns;
    struct mrc_weight weight; /* of its bursts in this round */
    bool is_filling;
    struct mrc_held_burst filling;
    /* This round's, the longest first. If there are none, the first is an earlier round's. */
    size_t fresh;
    struct mrc_held_burst kept[KEPT_BURSTS + 1];
};

static void drop(struct mrc_members *members, struct mrc_held_burst *burst)
{
    members->held_bytes -= mrc_held_burst_bytes(burst);
    mrc_held_burst_free(burst);
}

void mrc_member_begin_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream)
{
    struct mrc_members *members = &aggregator->members;
    if (!stream->begin.is_long || aggregator->image_count < 2)
        return;
    if (!stream->member && members->count < MRC_MOST_MEMBERS &&
        (stream->member = calloc(1, sizeof *stream->member))) {
        *stream->member = (struct mrc_member){stream, .image = stream->image->number};
        members->list[members->count++] = stream->member;
    }
    if (stream->member)
        stream->member->is_filling = true;
}

void mrc_member_add_samples(struct mrc_members *members, struct mrc_member *member,
                            const struct samples_record *head, const struct sample *samples,
                            size_t count)
{
    if (!member || !member->is_filling)
        return;
    size_t before = mrc_held_burst_bytes(&member->filling);
    member->is_filling =
        before < MOST_BURST_BYTES && members->held_bytes < MOST_HELD_BYTES &&
        mrc_held_burst_add(&member->filling, head->accesses, head->level, samples, count);
    members->held_bytes += mrc_held_burst_bytes(&member->filling) - before;
}

void mrc_member_end_burst(struct mrc_aggregator *aggregator, struct mrc_member *member, bool counts)
{
    if (!member)
        return;
    member->is_filling = false;
    if (counts && member->filling.accesses > 0) {
        mrc_held_burst_place(&member->filling, aggregator->collector, member->image,
                             aggregator->line_shift);
        size_t at = member->fresh;
        drop(&aggregator->members, &member->kept[at]);
        for (; at && member->kept[at - 1].accesses < member->filling.accesses; at--)
            member->kept[at] = member->kept[at - 1];
        member->kept[at] = member->filling;
        member->filling = (struct mrc_held_burst){0};
        member->fresh = MIN(member->fresh + 1, KEPT_BURSTS);
    }
    drop(&aggregator->members, &member->filling);
}

void mrc_member_leave(struct mrc_member *member)
{
    if (member)
        member->stream = NULL;
}

static bool has_company(const struct mrc_members *members, const struct mrc_member *member)
{
    for (size_t at = 0; at < members->count; at++) {
        const struct mrc_member *other = members->list[at];
        if (other->image != member->image && other->stream && other->kept->accesses > 0 &&
            other->heard_ns + MRC_BUSY_WITHIN_NS > member->heard_ns)
            return true;
    }
    return false;
}

bool mrc_members_take(struct mrc_aggregator *aggregator, const struct mrc_stream *stream,
                      const struct mrc_weight *weight)
{
    struct mrc_members *members = &aggregator->members;
    struct mrc_member *member = stream->member;
    if (!member)
        return false;
    member->heard_ns = stream->heard_ns;
    if (!(member->kept->accesses > 0) || !has_company(members, member))
        return false;
    mrc_weight_add(&member->weight, weight);
    members->start_ns = members->start_ns ?: stream->begin_ns;
    members->end_ns = MAX(members->end_ns, stream->heard_ns);
    return true;
}

/* The sizes of processes add up. Their pages of shared memory become resident in each, so the sum
 * of their first uses may be too many. */
static struct mrc_weight weigh_round(const struct mrc_members *members, size_t bursts)
{
    struct mrc_weight sum = {0};
    for (size_t at = 0; at < members->count; at++) {
        const struct mrc_weight *own = &members->list[at]->weight;
        size_t first = 0;
        while (first < at && (members->list[first]->image != members->list[at]->image ||
                              !(members->list[first]->weight.accesses > 0)))
            first++;
        sum.accesses += own->accesses / (double)bursts;
        sum.cpu_s += own->cpu_s / (double)bursts;
        sum.cold_lines += own->cold_lines / (double)bursts;
        sum.sure_cold_lines = MAX(sum.sure_cold_lines, own->sure_cold_lines / (double)bursts);
        sum.resident_lines += first == at ? own->resident_lines : 0;
        sum.faulted_lines += first == at ? own->faulted_lines : 0;
    }
    return sum;
}

/* Each member's longest burst meets the others' longest, and so on down. */
static void read_round(struct mrc_aggregator *aggregator, struct mrc_members *members)
{
    size_t fresh = KEPT_BURSTS;
    for (size_t at = 0; at < members->count; at++)
        if (members->list[at]->weight.accesses > 0)
            fresh = MIN(fresh, members->list[at]->fresh);
    size_t bursts = MAX(fresh, 1);
    struct mrc_weight weight = weigh_round(members, bursts);
    members->all.resident_lines = MAX(members->all.resident_lines, weight.resident_lines);
    for (size_t rank = 0; rank < bursts; rank++) {
        struct mrc_strand strands[MRC_MOST_MEMBERS];
        size_t count = 0;
        for (size_t at = 0; at < members->count; at++)
            if (members->list[at]->weight.accesses > 0)
                strands[count++] = (struct mrc_strand){&members->list[at]->kept[rank],
                                                       .pace = members->list[at]->weight.accesses};
        struct mrc_reading *reading = mrc_together_begin(aggregator, &members->all);
        if (reading)
            mrc_interleave(reading, strands, count);
        uint64_t time_ns =
            members->start_ns + (members->end_ns - members->start_ns) / bursts * (rank + 1);
        /* A burst that is read again would recapture its own lines, so it does not count as long.
         */
        mrc_together_end(aggregator, &members->all, &weight, time_ns, fresh > 0);
    }
    mrc_profile_set(aggregator->profile, "shared_view", "interleaved");
}

static void end_round(struct mrc_aggregator *aggregator, struct mrc_members *members)
{
    if (members->start_ns)
        read_round(aggregator, members);
    members->start_ns = 0;
    for (size_t at = members->count; at--;) {
        struct mrc_member *member = members->list[at];
        member->weight = (struct mrc_weight){0};
        member->fresh = 0;
        for (size_t rank = member->stream ? 1 : 0; rank <= KEPT_BURSTS; rank++)
            drop(members, &member->kept[rank]);
        if (!member->stream) {
            free(member);
            members->list[at] = members->list[--members->count];
        }
    }
}

void mrc_members_publish(struct mrc_aggregator *aggregator, uint64_t now_ns, uint64_t settled_ns)
{
    struct mrc_members *members = &aggregator->members;
    if (now_ns >= (members->start_ns ?: members->cleared_ns) + ROUND_NS) {
        end_round(aggregator, members);
        members->cleared_ns = now_ns;
    }
    mrc_publish_drafts(aggregator, &members->all, settled_ns);
}

void mrc_members_finish(struct mrc_aggregator *aggregator)
{
    struct mrc_image *all = &aggregator->members.all;
    end_round(aggregator, &aggregator->members);
    mrc_sampled_close_image(aggregator, all);
    mrc_publish_drafts(aggregator, all, UINT64_MAX);
    mrc_population_free(all->populations[MRC_VIEW_SHARED]);
    *all = (struct mrc_image){0};
}
