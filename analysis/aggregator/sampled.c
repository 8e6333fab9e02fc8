/* Follows the bursts of each thread, and gathers them into drafts. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/aggregator/state.h"

enum {
    LEAST_ACCESSES = 256, /* a burst with fewer says nothing */
    MOST_READERS = 256,
    SEGMENT_NS = 45000000,
    LONGEST_PAUSE_NS = 1000000000, /* a segment does not span more idle time than this */
    BUSY_WITHIN_NS = 400000000,
};

static const double LONGEST_GAP_NS = 3.6e12;

static void release_readers(struct mrc_aggregator *aggregator, struct mrc_series *series)
{
    for (int model = 0; model < MRC_MODELS; model++) {
        struct mrc_burst_reader *reader = series->readers[model];
        if (reader && aggregator->spare_count < MRC_SPARE_READERS)
            aggregator->spare_readers[aggregator->spare_count++] = reader;
        else
            mrc_burst_reader_free(reader);
        aggregator->reader_count -= reader != NULL;
        series->readers[model] = NULL;
    }
}

static void begin_reading(struct mrc_aggregator *aggregator, struct mrc_series *series,
                          struct line_hash hash)
{
    for (int model = 0; model < (aggregator->options.distances ? MRC_MODELS : 1); model++) {
        struct mrc_burst_reader *reader =
            aggregator->spare_count ? aggregator->spare_readers[--aggregator->spare_count]
            : aggregator->reader_count < MOST_READERS ? mrc_burst_reader_new()
                                                      : NULL;
        if (!reader) {
            release_readers(aggregator, series);
            return;
        }
        series->readers[model] = reader;
        aggregator->reader_count++;
        mrc_burst_reader_begin(reader, hash, aggregator->line_shift, (enum mrc_model)model);
    }
}

/* A burst with its evidence, or NULL if too little was seen. */
static struct mrc_burst *finish_reading(struct mrc_series *series, const struct mrc_burst *weights)
{
    if (!series->readers[0] || mrc_burst_reader_accesses(series->readers[0]) < LEAST_ACCESSES)
        return NULL;
    struct mrc_burst *burst = malloc(sizeof *burst);
    if (!burst)
        return NULL;
    *burst = *weights;
    burst->references = 1;
    for (int model = 0; model < MRC_MODELS && series->readers[model]; model++)
        if (!(burst->evidence[model] = mrc_burst_reader_finish(series->readers[model]))) {
            mrc_burst_release(burst);
            return NULL;
        }
    return burst;
}

static void close_draft(struct mrc_series *series)
{
    if (series->draft)
        series->draft->closed = true;
    series->draft = NULL;
}

static struct mrc_draft *draft_for(struct mrc_image *image, struct mrc_series *series,
                                   const struct mrc_segment *header, bool alone)
{
    struct mrc_draft *draft = series->draft;
    if (draft && draft->header.marker == header->marker && draft->alone == alone &&
        header->start_ns <= draft->header.end_ns) {
        draft->header.end_ns = MAX(draft->header.end_ns, header->end_ns);
        return draft;
    }
    close_draft(series);
    if (!(draft = malloc(sizeof *draft)))
        return NULL;
    *draft = (struct mrc_draft){
        .header = *header, .before = series->last, .alone = alone, .next = image->drafts};
    if (draft->before)
        draft->before->references++;
    image->drafts = draft;
    series->draft = draft;
    return draft;
}

static void blame(struct mrc_aggregator *aggregator, const struct mrc_image *image,
                  struct mrc_series *series, const struct mrc_burst *burst, uint64_t begin_ns)
{
    struct mrc_draft *draft = series->draft;
    struct mrc_point points[MRC_POINTS];
    struct mrc_reuse_sample picks[MRC_MOST_PICKS];
    mrc_estimate_curve(burst, MRC_MODEL_FOOTPRINT, &image->donors[draft->header.view], points);
    mrc_recent_add(&series->recent, points, burst->accesses);
    draft->recent = series->recent;
    struct mrc_batch batch = {.image = image->number,
                              .thread = draft->header.thread,
                              .start_ns = begin_ns,
                              .end_ns = burst->time_ns,
                              .accesses = burst->accesses,
                              .cpu_s = burst->cpu_s,
                              .curve = &(struct mrc_curve){MRC_POINTS, points},
                              .count = mrc_burst_reader_picks(series->readers[0], picks),
                              .samples = picks};
    mrc_collector_add_batch(aggregator->collector, &draft->tally, &batch);
}

/* A segment is not split between phases, and one burst of a fast phase can outweigh a slow one. */
static void close_draft_at_change(struct mrc_series *series, const struct mrc_burst *burst)
{
    const double least_in_common = 0.25;
    const unsigned steady_bursts = 3;
    bool is_alike = series->last && mrc_common_code(series->last, burst) >= least_in_common;
    if (!is_alike && series->alike >= steady_bursts)
        close_draft(series);
    series->alike = is_alike ? MIN(series->alike + 1, steady_bursts) : 0;
}

/* Takes over the caller's reference. `thread` is 0 for the shared view. */
static void file_burst(struct mrc_aggregator *aggregator, struct mrc_image *image,
                       struct mrc_series *series, struct mrc_burst *burst, uint32_t thread,
                       uint64_t begin_ns, bool alone)
{
    uint64_t busy_ns = (uint64_t)(burst->cpu_s * 1e9);
    uint64_t start_ns = burst->time_ns - MIN(burst->time_ns, busy_ns);
    if (series->end_ns && start_ns < series->end_ns + LONGEST_PAUSE_NS)
        start_ns = MIN(series->end_ns, burst->time_ns);
    struct mrc_segment header = {
        .start_ns = mrc_profile_time(aggregator, start_ns),
        .end_ns = mrc_profile_time(aggregator, burst->time_ns),
        .view = series == &image->together ? MRC_VIEW_SHARED : MRC_VIEW_PRIVATE,
        .process = image->process,
        .thread = thread,
        .marker = mrc_collector_marker(aggregator->collector, image->number, begin_ns)};
    close_draft_at_change(series, burst);
    struct mrc_draft *draft = draft_for(image, series, &header, alone);
    if (draft) {
        mrc_draft_add(draft, burst);
        blame(aggregator, image, series, burst, begin_ns);
        if (draft->header.end_ns - draft->header.start_ns >= SEGMENT_NS &&
            header.view == MRC_VIEW_PRIVATE)
            close_draft(series);
    }
    mrc_burst_release(series->last);
    series->last = burst;
    series->end_ns = burst->time_ns;
}

/* Threads that have been running side by side are not described by a group that only one of them
 * came to, as happens when the others are kept from their processors for a moment. */
static bool is_deserted(const struct mrc_image *image)
{
    const double side_by_side = 1.5;
    double elapsed_s = ((double)image->unshared.time_ns - (double)image->together.end_ns) / 1e9;
    return image->group_arrivals == 1 && image->together.last &&
           image->unshared.cpu_s > side_by_side * elapsed_s;
}

static void end_group(struct mrc_aggregator *aggregator, const struct mrc_stream *last_member)
{
    struct mrc_image *image = last_member->image;
    image->unshared.time_ns = last_member->heard_ns;
    struct mrc_burst *burst = image->unshared.accesses > 0 && !is_deserted(image)
                                  ? finish_reading(&image->together, &image->unshared)
                                  : NULL;
    if (burst) {
        image->unshared = (struct mrc_burst){0};
        close_draft(&image->together);
        mrc_donors_add(&image->donors[MRC_VIEW_SHARED], burst);
        file_burst(aggregator, image, &image->together, burst, 0, last_member->begin_ns, false);
    }
    release_readers(aggregator, &image->together);
}

static bool runs_alone(const struct mrc_stream *stream)
{
    for (const struct mrc_stream *other = stream->image->streams; other; other = other->next)
        if (other != stream && other->heard_ns + BUSY_WITHIN_NS > stream->begin_ns)
            return false;
    return !stream->in_group;
}

static void add_weights(struct mrc_burst *sum, const struct mrc_burst *burst)
{
    sum->accesses += burst->accesses;
    sum->cpu_s += burst->cpu_s;
    sum->cold_lines += burst->cold_lines;
    sum->sure_cold_lines += burst->sure_cold_lines;
    sum->resident_lines = MAX(sum->resident_lines, burst->resident_lines);
    sum->faulted_lines = MAX(sum->faulted_lines, burst->faulted_lines);
}

static void keep_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                       struct mrc_burst *burst)
{
    struct mrc_image *image = stream->image;
    struct mrc_donors *donors = &image->donors[MRC_VIEW_PRIVATE];
    const struct mrc_aggregator_hooks *hooks = &aggregator->options.hooks;
    mrc_weigh_burst(aggregator, stream, burst);
    bool alone = runs_alone(stream);
    if (!alone) {
        mrc_begin_shared_view(aggregator);
        add_weights(&image->unshared, burst);
    }
    mrc_donors_observe(donors, burst);
    if (stream->begin.is_long)
        mrc_donors_add(donors, burst);
    else if (hooks->want_long_burst && mrc_lacks_donor(donors, burst))
        hooks->want_long_burst(hooks->context, image->number);
    file_burst(aggregator, image, &stream->series, burst, stream->thread, stream->begin_ns, alone);
    if (hooks->note_steadiness)
        hooks->note_steadiness(hooks->context, image->number,
                               mrc_recent_steadiness(&stream->series.recent));
}

static void end_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                      enum burst_ending ending)
{
    struct mrc_burst *burst = finish_reading(&stream->series, &(struct mrc_burst){0});
    if (burst) {
        keep_burst(aggregator, stream, burst);
    } else if (ending >= ENDED_UNKNOWN_CODE && ending <= ENDED_RESTARTABLE_SEQUENCE) {
        aggregator->totals.unobserved_s += stream->carried_ns / 1e9;
        stream->carried_ns = 0;
    }
    release_readers(aggregator, &stream->series);
    if (stream->in_group && !--stream->image->group_members)
        end_group(aggregator, stream);
    stream->in_group = false;
}

static void begin_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                        const void *payload)
{
    struct mrc_image *image = stream->image;
    memcpy(&stream->begin, payload, sizeof stream->begin);
    stream->begin_ns = stream->heard_ns;
    stream->traced_ns = 0;
    stream->carried_ns += MIN((double)stream->begin.gap_ns, LONGEST_GAP_NS);
    begin_reading(aggregator, &stream->series, stream->begin.hash);
    if (!stream->begin.group)
        return;
    /* A member that sleeps must not hold up the next group. */
    if (stream->begin.group != image->group) {
        for (struct mrc_stream *member = image->streams; member; member = member->next) {
            if (member->in_group && !--image->group_members)
                end_group(aggregator, member);
            member->in_group = false;
        }
        image->group = stream->begin.group;
        image->group_arrivals = 0;
        begin_reading(aggregator, &image->together, stream->begin.hash);
    }
    stream->in_group = true;
    image->group_members++;
    image->group_arrivals++;
}

static void add_samples(struct mrc_stream *stream, const struct samples_record *record,
                        size_t bytes)
{
    struct samples_record head = *(const volatile struct samples_record *)record;
    size_t count = (bytes - sizeof head) / sizeof(struct sample);
    if (head.accesses > 1U << (64 - TAG_SHIFT))
        return;
    stream->traced_ns += head.traced_ns;
    struct mrc_series *targets[] = {&stream->series,
                                    stream->in_group ? &stream->image->together : NULL};
    for (size_t target = 0; target < 2 && targets[target]; target++)
        for (int model = 0; model < MRC_MODELS && targets[target]->readers[model]; model++)
            mrc_burst_reader_add(targets[target]->readers[model], head.accesses, head.level,
                                 record->samples, count);
}

void mrc_sampled_add(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                     const struct record *record, const void *payload)
{
    if (record->type == RECORD_BURST_BEGIN && record->payload_bytes == sizeof stream->begin) {
        end_burst(aggregator, stream, ENDED_RING_FULL); /* if the last one's end was dropped */
        stream->heard_ns = record->time_ns;
        begin_burst(aggregator, stream, payload);
        return;
    }
    stream->heard_ns = record->time_ns;
    if (record->type == RECORD_SAMPLES && record->payload_bytes >= sizeof(struct samples_record)) {
        add_samples(stream, payload, record->payload_bytes);
    } else if (record->type == RECORD_BURST_END &&
               record->payload_bytes == sizeof(struct burst_end_record)) {
        struct burst_end_record end = *(const volatile struct burst_end_record *)payload;
        stream->added_per_access = end.added_ppm / 1e6;
        stream->translations = (double)end.translations;
        end_burst(aggregator, stream, (enum burst_ending)(end.ending % ENDED_COUNT));
    }
}

static void close_series(struct mrc_aggregator *aggregator, struct mrc_series *series)
{
    release_readers(aggregator, series);
    close_draft(series);
    mrc_burst_release(series->last);
    series->last = NULL;
}

void mrc_sampled_close(struct mrc_aggregator *aggregator, struct mrc_stream *stream)
{
    end_burst(aggregator, stream, ENDED_ASLEEP);
    close_series(aggregator, &stream->series);
}

/* The last group stands for the time after it too. */
void mrc_sampled_close_image(struct mrc_aggregator *aggregator, struct mrc_image *image)
{
    if (image->together.draft)
        add_weights(image->together.last, &image->unshared);
    else if (image->unshared.cpu_s > 0.1)
        mrc_profile_set(aggregator->profile, "note.shared_view",
                        "The shared view leaves out some threads that were never traced together.");
    close_series(aggregator, &image->together);
}
