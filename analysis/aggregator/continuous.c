/* Hands the records of `--source continuous` to analysis/continuous/, and cuts them into segments.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/aggregator/state.h"
#include "analysis/continuous/combine.h"
#include "analysis/continuous/sharing.h"

enum {
    /* A segment goes on past the shorter time while some tier has had no stretch in it. */
    SEGMENT_NS = 80000000,
    LONGEST_SEGMENT_NS = 1000000000,
    MOST_LINES = 3 << 19, /* about 80 MB */
};

struct mrc_continuous {
    struct mrc_stratum strata[TIERS];
    struct mrc_sharing sharing;
    mrc_id marker;
    uint64_t start_ns, end_ns; /* on the clock of the records */
};

void mrc_continuous_free(struct mrc_continuous *continuous)
{
    if (!continuous)
        return;
    for (unsigned tier = 0; tier < TIERS; tier++)
        mrc_stratum_free(&continuous->strata[tier]);
    mrc_sharing_clear(&continuous->sharing);
    free(continuous);
}

void mrc_continuous_close_image(struct mrc_image *image)
{
    if (image->common_stack)
        mrc_line_stack_empty(&image->common_stack->stack);
    free(image->common_stack);
    image->common_stack = NULL;
}

static int add_blame(struct mrc_aggregator *aggregator, const struct mrc_stream *stream,
                     const struct mrc_part parts[TIERS], struct mrc_segment *segment)
{
    struct mrc_batch batch = {.image = stream->image->number,
                              .thread = stream->thread,
                              .start_ns = stream->continuous->start_ns,
                              .end_ns = stream->continuous->end_ns,
                              .accesses = segment->accesses};
    for (unsigned tier = 0; tier < TIERS; tier++)
        batch.count +=
            parts[tier].findings ? mrc_reservoir_count(&parts[tier].findings->reservoir) : 0;
    struct mrc_reuse_sample *samples = calloc(batch.count + 1, sizeof *samples), *end = samples;
    if (!samples)
        return -1;
    for (unsigned tier = 0; tier < TIERS; tier++)
        if (parts[tier].findings)
            end = mrc_reservoir_write(&parts[tier].findings->reservoir, parts[tier].scale, end);
    struct mrc_tally *tally = NULL;
    batch.samples = samples;
    mrc_collector_add_batch(aggregator->collector, &tally, &batch);
    int status = mrc_collector_fill(aggregator->collector, tally, segment);
    mrc_tally_free(tally);
    free(samples);
    return status;
}

static struct mrc_common_stack *common_stack_of(struct mrc_aggregator *aggregator,
                                                const struct mrc_image *image)
{
    return image->space ? &aggregator->service.stack : image->common_stack;
}

static int put_shared_view(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                           const struct mrc_segment *segment)
{
    const struct mrc_common_stack *common = common_stack_of(aggregator, stream->image);
    if (!common) {
        if (aggregator->has_shared_view)
            mrc_put_shared_copy(aggregator, segment, false);
        return 0;
    }
    struct mrc_segment twin;
    int status = mrc_sharing_twin(&stream->continuous->sharing, common, segment, &twin);
    if (!status)
        mrc_put_segment(aggregator, &twin, false);
    mrc_segment_free(&twin);
    return status;
}

void mrc_continuous_cut(struct mrc_aggregator *aggregator, struct mrc_stream *stream)
{
    struct mrc_continuous *continuous = stream->continuous;
    if (!continuous || !(continuous->strata[WHOLE_RUN_TIER].findings.exposure > 0))
        return;
    struct mrc_part parts[TIERS];
    struct mrc_segment segment = {.start_ns = mrc_profile_time(aggregator, continuous->start_ns),
                                  .end_ns = mrc_profile_time(aggregator, continuous->end_ns),
                                  .process = stream->image->process,
                                  .thread = stream->thread,
                                  .marker = continuous->marker};
    if (mrc_combine_strata(continuous->strata, &segment, parts) ||
        add_blame(aggregator, stream, parts, &segment) ||
        put_shared_view(aggregator, stream, &segment))
        aggregator->totals.out_of_memory = true;
    else
        mrc_put_segment(aggregator, &segment, false);
    mrc_segment_free(&segment);
    for (unsigned tier = 0; tier < TIERS; tier++)
        mrc_stratum_cut(&continuous->strata[tier], continuous->marker);
    mrc_sharing_clear(&continuous->sharing);
    continuous->start_ns = 0;
}

/* One cache for all threads costs a second stack, so it starts with the second thread. */
static int begin_sharing(struct mrc_aggregator *aggregator, struct mrc_image *image)
{
    struct mrc_stream *first = image->streams;
    while (first && !first->continuous)
        first = first->next;
    if (!first || common_stack_of(aggregator, image))
        return 0;
    mrc_continuous_cut(aggregator, first);
    mrc_begin_shared_view(aggregator);
    if (!(image->common_stack = malloc(sizeof *image->common_stack)))
        return -1;
    return mrc_common_stack_init(image->common_stack, &aggregator->line_budget,
                                 &first->continuous->strata[WHOLE_RUN_TIER]);
}

static int begin_thread(struct mrc_aggregator *aggregator, struct mrc_stream *stream)
{
    aggregator->line_budget.most = MOST_LINES;
    if (begin_sharing(aggregator, stream->image))
        return -1;
    struct mrc_continuous *continuous = calloc(1, sizeof *continuous);
    int status = continuous ? 0 : -1;
    for (unsigned tier = 0; !status && tier < TIERS; tier++)
        status = mrc_stratum_init(&continuous->strata[tier], tier, &aggregator->line_budget,
                                  stream->thread);
    if (status)
        mrc_continuous_free(continuous);
    else
        stream->continuous = continuous;
    return status;
}

static bool is_due(const struct mrc_continuous *continuous, uint64_t time_ns)
{
    bool is_whole = true;
    for (unsigned tier = 0; tier < TIERS; tier++)
        is_whole &= continuous->strata[tier].findings.exposure > 0;
    return time_ns > continuous->start_ns + (is_whole ? SEGMENT_NS : LONGEST_SEGMENT_NS);
}

static void keep_time(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                      uint64_t time_ns)
{
    struct mrc_continuous *continuous = stream->continuous;
    mrc_id marker = mrc_collector_marker(aggregator->collector, stream->image->number, time_ns);
    if (marker != continuous->marker || is_due(continuous, time_ns))
        mrc_continuous_cut(aggregator, stream);
    if (!continuous->start_ns)
        continuous->start_ns =
            time_ns < continuous->end_ns + SEGMENT_NS ? MIN(continuous->end_ns, time_ns) : time_ns;
    continuous->end_ns = MAX(time_ns, continuous->start_ns);
    continuous->marker = marker;
}

/* What its threads have measured so far was not measured in the stack of all processes. */
static void join_service(struct mrc_aggregator *aggregator, struct mrc_image *image)
{
    struct mrc_address_space *space = image->space;
    image->space = NULL;
    for (struct mrc_stream *stream = image->streams; stream; stream = stream->next)
        mrc_continuous_cut(aggregator, stream);
    mrc_begin_shared_view(aggregator);
    mrc_continuous_close_image(image);
    image->space = space;
    if (!aggregator->service.stack.stack.budget)
        mrc_common_stack_init(&aggregator->service.stack, &aggregator->line_budget, NULL);
}

static int add_visits(struct mrc_aggregator *aggregator, struct mrc_stream *stream, unsigned tier,
                      const struct mrc_visits *visits)
{
    struct mrc_continuous *continuous = stream->continuous;
    struct mrc_common_stack *common = common_stack_of(aggregator, stream->image);
    return tier == WHOLE_RUN_TIER && common
               ? mrc_sharing_add(&continuous->sharing, common, stream->image->space,
                                 &continuous->strata[tier], visits)
               : mrc_stratum_add(&continuous->strata[tier], visits, NULL);
}

/* Nearly always the call is the thread's exit, and a program may go through millions of threads. */
static void end_at_system_call(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                               const volatile struct burst_end_record *end)
{
    if (end->ending != ENDED_SYSTEM_CALL)
        return;
    mrc_continuous_cut(aggregator, stream);
    mrc_continuous_free(stream->continuous);
    stream->continuous = NULL;
}

void mrc_continuous_add(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                        const struct record *record, const void *payload)
{
    /* A copy, since the target may change the original, and one pass fetches it fastest. */
    uint64_t words[RECORD_MAX_PAYLOAD / sizeof(uint64_t)];
    struct visits_record header;
    stream->heard_ns = record->time_ns;
    if (record->type == RECORD_BURST_END &&
        record->payload_bytes == sizeof(struct burst_end_record))
        end_at_system_call(aggregator, stream, payload);
    if (record->type != RECORD_VISITS || record->payload_bytes < sizeof header ||
        aggregator->totals.out_of_memory)
        return;
    memcpy(words, payload, record->payload_bytes);
    memcpy(&header, words, sizeof header);
    if (header.tier >= TIERS || !header.accesses)
        return;
    struct mrc_visits visits = {
        .flags = header.flags,
        .level = MIN(header.level, tier_at(header.tier).level),
        .accesses = header.accesses,
        .period = header.period,
        .hash = header.hash,
        .count = (record->payload_bytes - sizeof header) / sizeof(struct visit),
        .visits = (const struct visit *)(words + sizeof header / sizeof *words),
        .line_shift = aggregator->line_shift};
    uint64_t accesses = header.tier == WHOLE_RUN_TIER ? header.accesses : 0;
    stream->since_excerpt += accesses;
    if (mrc_service_joins(aggregator, stream->image, accesses, record->time_ns))
        join_service(aggregator, stream->image);
    if (!stream->continuous && begin_thread(aggregator, stream)) {
        aggregator->totals.out_of_memory = true;
        return;
    }
    keep_time(aggregator, stream, record->time_ns);
    aggregator->totals.out_of_memory |= add_visits(aggregator, stream, header.tier, &visits) != 0;
}
