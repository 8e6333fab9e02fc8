/* Keeps the images and threads, and hands each record to whoever reads it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/aggregator/state.h"
#include "analysis/profile/excerpt.h"
#include "protocol/excerpts.h"
#include "protocol/tunables.h"

/* Past these, the image or thread that has been quiet longest is closed. */
enum { MOST_IMAGES = 4096, MOST_STREAMS = 8192 };

static const uint64_t QUIET_NS = 500000000, FORGOTTEN_NS = 20000000000, SETTLED_NS = 30000000000;

struct mrc_aggregator *mrc_aggregator_new(struct mrc_profile *profile, struct mrc_store *store,
                                          const struct mrc_aggregator_options *options)
{
    struct mrc_aggregator *aggregator = malloc(sizeof *aggregator);
    if (!aggregator)
        return NULL;
    *aggregator =
        (struct mrc_aggregator){.profile = profile,
                                .store = store,
                                .options = *options,
                                .collector = mrc_collector_new(profile),
                                .line_shift = (unsigned)__builtin_ctz(profile->line_bytes)};
    aggregator->excerpts = mrc_excerpt_reader_new(
        profile, aggregator->collector,
        &(struct mrc_excerpt_options){options->origin_ns, options->hooks.on_input,
                                      options->hooks.context});
    if (!aggregator->collector || !aggregator->excerpts) {
        mrc_excerpt_reader_free(aggregator->excerpts);
        mrc_collector_free(aggregator->collector);
        free(aggregator);
        return NULL;
    }
    mrc_collector_set_budget(aggregator->collector,
                             options->full ? INFINITY
                                           : fmax(MRC_BLAME_DEFAULT_BUDGET, options->overhead / 8));
    mrc_collector_set_witness(aggregator->collector, options->hooks.on_input,
                              options->hooks.context);
    return aggregator;
}

const struct mrc_aggregator_totals *mrc_aggregator_totals(const struct mrc_aggregator *aggregator)
{
    return &aggregator->totals;
}

/* Excerpts get a tenth of the overhead, and at the start enough for a short run. The sources that
 * trace everything double the time at least, so they spare a few percent. */
static double allowed_for_excerpts(const struct mrc_aggregator *aggregator, double elapsed_s)
{
    const struct mrc_aggregator_options *options = &aggregator->options;
    const double advance_s = 0.003;
    if (!options->full)
        return advance_s + options->overhead / 10 * aggregator->totals.covered_s;
    if (options->continuous)
        return advance_s + 0.01 * elapsed_s;
    /* A slow start can use up a short run's share before most of its accesses are made. */
    bool is_overdue = aggregator->traced > aggregator->traced_at_excerpt / 2 * 3;
    return is_overdue ? INFINITY : advance_s + 0.05 * elapsed_s;
}

struct mrc_excerpt_order mrc_aggregator_order_excerpts(const struct mrc_aggregator *aggregator,
                                                       uint64_t now_ns)
{
    const double patience_s = 0.5, elapsed_s = (double)mrc_profile_time(aggregator, now_ns) / 1e9;
    bool full = aggregator->options.full;
    /* A thread that is always traced would send several back to back. */
    unsigned most = aggregator->profile->line_bytes != MRC_EXCERPT_LINE_BYTES ? 0 : full ? 1 : 2;
    /* Where time is short, several say more than one that has warmed the caches well. */
    uint64_t longest = full ? UINT64_MAX : 128 << 10;
    /* Code that is dear to trace may never get a long burst. */
    uint64_t first_longest = !full && elapsed_s > patience_s ? tunables.short_accesses : longest;
    return mrc_excerpt_reader_order(aggregator->excerpts,
                                    allowed_for_excerpts(aggregator, elapsed_s), most,
                                    first_longest, longest);
}

void mrc_note_input(const struct mrc_aggregator *aggregator, struct record record,
                    const void *payload)
{
    const struct mrc_aggregator_hooks *hooks = &aggregator->options.hooks;
    if (hooks->on_input)
        hooks->on_input(hooks->context, &record, payload);
}

static void note_image(const struct mrc_aggregator *aggregator, uint32_t number,
                       const struct mrc_process *process, uint32_t forked_from)
{
    struct {
        uint32_t pid, forked_from;
        char text[2 * MRC_MAX_NAME_BYTES];
    } head = {process->pid, forked_from, ""};
    size_t bytes = (size_t)snprintf(head.text, sizeof head.text, "%s%c%s", process->host ?: "", 0,
                                    process->command ?: "");
    bytes = sizeof(struct process_record) + MIN(bytes, sizeof head.text);
    mrc_note_input(aggregator,
                   (struct record){MRC_INPUT_BEGIN_IMAGE, (uint32_t)bytes, .image = number}, &head);
}

static void remove_stream(struct mrc_aggregator *aggregator, struct mrc_stream **link)
{
    struct mrc_stream *stream = *link;
    mrc_sampled_close(aggregator, stream);
    mrc_exact_cut(aggregator, stream->exact);
    mrc_exact_free(stream->exact);
    mrc_continuous_cut(aggregator, stream);
    mrc_continuous_free(stream->continuous);
    *link = stream->next;
    aggregator->stream_count--;
    free(stream);
}

static void remove_image(struct mrc_aggregator *aggregator, struct mrc_image **link)
{
    struct mrc_image *image = *link;
    mrc_excerpt_reader_end_image(aggregator->excerpts, image->number);
    while (image->streams)
        remove_stream(aggregator, &image->streams);
    mrc_sampled_close_image(aggregator, image);
    mrc_exact_cut(aggregator, image->exact);
    mrc_exact_free(image->exact);
    mrc_continuous_close_image(image);
    mrc_address_space_free(image->space);
    mrc_publish_drafts(aggregator, image, UINT64_MAX);
    mrc_population_free(image->populations[MRC_VIEW_PRIVATE]);
    mrc_population_free(image->populations[MRC_VIEW_SHARED]);
    mrc_collector_end_image(aggregator->collector, image->number);
    *link = image->next;
    aggregator->image_count--;
    free(image);
}

/* Moves the image to the front, where the next record will most likely look for it. */
static struct mrc_image *find_image(struct mrc_aggregator *aggregator, uint32_t number)
{
    struct mrc_image **link = &aggregator->images;
    while (*link && (*link)->number != number)
        link = &(*link)->next;
    struct mrc_image *image = *link;
    if (image) {
        *link = image->next;
        image->next = aggregator->images;
        aggregator->images = image;
    }
    return image;
}

void mrc_aggregator_begin_image(struct mrc_aggregator *aggregator, uint32_t number,
                                const struct mrc_process *process, uint32_t live_pid,
                                uint32_t forked_from)
{
    if (!number || find_image(aggregator, number))
        return;
    if (aggregator->image_count == MOST_IMAGES) {
        struct mrc_image **last = &aggregator->images;
        while ((*last)->next)
            last = &(*last)->next;
        remove_image(aggregator, last);
    }
    struct mrc_image *image = malloc(sizeof *image);
    if (!image)
        return;
    *image = (struct mrc_image){.number = number,
                                .live_pid = live_pid,
                                .forked_from = forked_from,
                                .process = mrc_profile_add_process(aggregator->profile, process),
                                .next = aggregator->images};
    aggregator->images = image;
    aggregator->image_count++;
    mrc_collector_begin_image(aggregator->collector, number, live_pid, forked_from);
    note_image(aggregator, number, process, forked_from);
}

void mrc_aggregator_end_image(struct mrc_aggregator *aggregator, uint32_t number)
{
    if (find_image(aggregator, number))
        remove_image(aggregator, &aggregator->images);
    mrc_note_input(aggregator, (struct record){MRC_INPUT_END_IMAGE, .image = number}, NULL);
}

static struct mrc_stream *find_stream(struct mrc_aggregator *aggregator, struct mrc_image *image,
                                      uint32_t thread)
{
    struct mrc_stream **link = &image->streams, **last = NULL;
    for (; *link && (*link)->thread != thread; link = &(*link)->next)
        last = link;
    struct mrc_stream *stream = *link;
    if (stream) {
        *link = stream->next;
    } else {
        if (aggregator->stream_count >= MOST_STREAMS && last)
            remove_stream(aggregator, last);
        if (!(stream = malloc(sizeof *stream)))
            return NULL;
        *stream = (struct mrc_stream){.image = image, .thread = thread};
        aggregator->stream_count++;
    }
    stream->next = image->streams;
    return image->streams = stream;
}

static void count_ending(struct mrc_aggregator *aggregator,
                         const volatile struct burst_end_record *end)
{
    const uint64_t dearest_ns = 10000000000;
    uint64_t added_ns = end->added_ns;
    aggregator->totals.endings[end->ending % ENDED_COUNT]++;
    aggregator->totals.added_s += (double)MIN(added_ns, dearest_ns) / 1e9;
}

static bool add_to_excerpts(struct mrc_aggregator *aggregator, struct mrc_image *image,
                            const struct record *record, const void *payload)
{
    struct mrc_excerpt_source source = {image->process, .live_pid = image->live_pid};
    struct mrc_stream *stream = record->type == RECORD_EXCERPT && aggregator->options.full
                                    ? find_stream(aggregator, image, record->thread)
                                    : NULL;
    const volatile struct excerpt_record *log = payload;
    if (stream && record->payload_bytes >= sizeof *log &&
        (log->flags & (EXCERPT_BEGINS | EXCERPT_IS_TURN)) == EXCERPT_BEGINS) {
        source.gap = stream->since_excerpt + record->payload_bytes / sizeof *log->entries;
        stream->since_excerpt = 0;
        aggregator->traced_at_excerpt = aggregator->traced;
    }
    return mrc_excerpt_reader_add(aggregator->excerpts, source, record, payload);
}

static void add_record(struct mrc_aggregator *aggregator, const struct record *record,
                       const void *payload)
{
    struct mrc_image *image = find_image(aggregator, record->image);
    if (!image || record->payload_bytes > RECORD_MAX_PAYLOAD ||
        add_to_excerpts(aggregator, image, record, payload))
        return;
    if ((record->type < RECORD_BURST_BEGIN || record->type > RECORD_BURST_END) &&
        record->type != RECORD_VISITS) {
        uint64_t copy[RECORD_MAX_PAYLOAD / sizeof(uint64_t)];
        memcpy(copy, payload, record->payload_bytes);
        mrc_collector_add_record(aggregator->collector, record, copy);
        return;
    }
    if (record->type == RECORD_BURST_END &&
        record->payload_bytes == sizeof(struct burst_end_record))
        count_ending(aggregator, payload);
    struct mrc_stream *stream = find_stream(aggregator, image, record->thread);
    if (stream && aggregator->options.continuous)
        mrc_continuous_add(aggregator, stream, record, payload);
    else if (stream)
        (aggregator->options.full ? mrc_exact_add : mrc_sampled_add)(aggregator, stream, record,
                                                                     payload);
}

void mrc_aggregator_add(struct mrc_aggregator *aggregator, const struct record *record,
                        const void *payload)
{
    if (!aggregator->options.hooks.on_input) {
        add_record(aggregator, record, payload);
    } else if (record->type < MRC_INPUT_BEGIN_IMAGE &&
               record->payload_bytes <= RECORD_MAX_PAYLOAD) {
        uint64_t copy[RECORD_MAX_PAYLOAD / sizeof(uint64_t)];
        memcpy(copy, payload, record->payload_bytes);
        add_record(aggregator, record, copy);
        mrc_note_input(aggregator, *record, copy);
    }
}

static uint64_t settled_by(const struct mrc_aggregator *aggregator, uint64_t now_ns)
{
    uint64_t elapsed_ns = mrc_profile_time(aggregator, now_ns);
    return elapsed_ns - MIN(elapsed_ns, SETTLED_NS);
}

static void publish_image(struct mrc_aggregator *aggregator, struct mrc_image *image,
                          uint64_t now_ns)
{
    for (struct mrc_stream **link = &image->streams, *stream; (stream = *link);) {
        /* A full trace keeps each thread's history, however long it sleeps. */
        if (!stream->exact && !stream->continuous && stream->heard_ns + FORGOTTEN_NS < now_ns) {
            remove_stream(aggregator, link);
            continue;
        }
        if (stream->heard_ns + QUIET_NS < now_ns) {
            mrc_exact_cut(aggregator, stream->exact);
            mrc_continuous_cut(aggregator, stream);
            if (stream->series.draft)
                stream->series.draft->closed = true;
            stream->series.draft = NULL;
        }
        link = &stream->next;
    }
    mrc_publish_drafts(aggregator, image, settled_by(aggregator, now_ns));
}

void mrc_aggregator_publish(struct mrc_aggregator *aggregator, uint64_t now_ns)
{
    for (struct mrc_image *image = aggregator->images; image; image = image->next)
        publish_image(aggregator, image, now_ns);
    mrc_service_cut(aggregator);
    mrc_members_publish(aggregator, now_ns, settled_by(aggregator, now_ns));
    mrc_note_input(aggregator, (struct record){MRC_INPUT_PUBLISH, .time_ns = now_ns}, NULL);
}

void mrc_aggregator_finish(struct mrc_aggregator *aggregator)
{
    while (aggregator->images)
        remove_image(aggregator, &aggregator->images);
    mrc_service_cut(aggregator);
    mrc_members_finish(aggregator);
    mrc_collector_finish(aggregator->collector);
    mrc_note_input(aggregator, (struct record){.type = MRC_INPUT_FINISH}, NULL);
}

void mrc_aggregator_free(struct mrc_aggregator *aggregator)
{
    if (!aggregator)
        return;
    mrc_aggregator_finish(aggregator);
    mrc_sampled_free(aggregator);
    mrc_service_free(&aggregator->service);
    mrc_excerpt_reader_free(aggregator->excerpts);
    mrc_collector_free(aggregator->collector);
    free(aggregator);
}
