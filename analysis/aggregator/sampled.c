/* Follows the bursts of each thread, and gathers them into drafts. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/aggregator/state.h"
#include "analysis/estimator/picks.h"

enum {
    LEAST_ACCESSES = 256, /* a burst with fewer says nothing */
    MOST_READINGS = 256,
    SEGMENT_NS = 45000000,
    LONGEST_PAUSE_NS = 1000000000, /* a segment does not span more idle time than this */
};

static const double LONGEST_GAP_NS = 3.6e12;

static void free_reading(struct mrc_reading *reading)
{
    mrc_reading_free(reading);
    free(reading);
}

static void release_reading(struct mrc_aggregator *aggregator, struct mrc_series *series)
{
    if (!series->reading)
        return;
    if (aggregator->spare_count < MRC_SPARE_READINGS)
        aggregator->spare_readings[aggregator->spare_count++] = series->reading;
    else
        free_reading(series->reading);
    aggregator->reading_count--;
    series->reading = NULL;
}

static void begin_reading(struct mrc_aggregator *aggregator, struct mrc_series *series,
                          struct line_hash hash, unsigned line_shift)
{
    release_reading(aggregator, series);
    series->reading =
        aggregator->spare_count ? aggregator->spare_readings[--aggregator->spare_count]
        : aggregator->reading_count < MOST_READINGS ? calloc(1, sizeof *series->reading)
                                                    : NULL;
    if (!series->reading)
        return;
    aggregator->reading_count++;
    mrc_reading_begin(series->reading, hash, line_shift);
}

/* Runs the estimator's steps on the burst that has ended. NULL if too little was seen. `thread` is
 * 0 for the shared view. */
static struct mrc_burst *finish_reading(struct mrc_image *image, struct mrc_series *series,
                                        uint32_t thread, uint64_t time_ns, bool is_long,
                                        bool *is_sweep)
{
    struct mrc_reading *reading = series->reading;
    struct mrc_population **population =
        &image->populations[series == &image->together ? MRC_VIEW_SHARED : MRC_VIEW_PRIVATE];
    if (!reading || reading->failed || reading->accesses < LEAST_ACCESSES ||
        (!*population && !(*population = calloc(1, sizeof **population))))
        return NULL;
    mrc_reading_finish(reading);
    *is_sweep = mrc_stratify(&(*population)->strata, reading, is_long) > reading->accesses / 2;
    (*population)->resident_lines =
        MAX((*population)->resident_lines, MAX(image->resident_lines, 1.25 * reading->footprint));
    struct mrc_burst *burst =
        mrc_burst_new(reading, mrc_population_add(*population, reading, is_long, thread,
                                                  series->accesses + reading->accesses / 2));
    if (burst)
        burst->time_ns = time_ns;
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
    struct mrc_population *population = image->populations[draft->header.view];
    struct mrc_drawn_burst drawn;
    struct mrc_reuse_sample picks[MRC_MOST_PICKS];
    drawn.weight = &burst->weight;
    mrc_burst_curve(burst, population, MRC_MODEL_FOOTPRINT, drawn.points);
    mrc_recent_add(&series->recent, &drawn);
    draft->recent = series->recent;
    if (!image->number) /* the cache of all processes, whose lines have no names */
        return;
    struct mrc_batch batch = {.image = image->number,
                              .thread = draft->header.thread,
                              .start_ns = begin_ns,
                              .end_ns = burst->time_ns,
                              .accesses = burst->weight.accesses,
                              .cpu_s = burst->weight.cpu_s,
                              .curve = &(struct mrc_curve){MRC_POINTS, drawn.points},
                              .count = mrc_pick_samples(burst, population, series->reading, picks),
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
    uint64_t busy_ns = (uint64_t)(burst->weight.cpu_s * 1e9);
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
    series->accesses += burst->weight.accesses;
}

/* Threads that have been running side by side are not described by a group that only one of them
 * came to, as happens when the others are kept from their processors for a moment. */
static bool is_deserted(const struct mrc_image *image, uint64_t now_ns)
{
    const double side_by_side = 1.5;
    double elapsed_s = ((double)now_ns - (double)image->together.end_ns) / 1e9;
    return image->group_arrivals == 1 && image->together.last &&
           image->unshared.cpu_s > side_by_side * elapsed_s;
}

struct mrc_reading *mrc_together_begin(struct mrc_aggregator *aggregator, struct mrc_image *image)
{
    begin_reading(aggregator, &image->together, RECAPTURE_HASH, 0);
    return image->together.reading;
}

static bool file_together(struct mrc_aggregator *aggregator, struct mrc_image *image,
                          const struct mrc_weight *weight, uint64_t begin_ns, uint64_t end_ns,
                          bool is_long)
{
    bool is_sweep;
    struct mrc_burst *burst =
        finish_reading(image, &image->together, 0, end_ns, is_long, &is_sweep);
    if (!burst)
        return false;
    burst->weight = *weight;
    close_draft(&image->together);
    file_burst(aggregator, image, &image->together, burst, 0, begin_ns, false);
    return true;
}

void mrc_together_end(struct mrc_aggregator *aggregator, struct mrc_image *image,
                      const struct mrc_weight *weight, uint64_t time_ns, bool is_long)
{
    file_together(aggregator, image, weight, time_ns, time_ns, is_long);
    release_reading(aggregator, &image->together);
}

static void end_group(struct mrc_aggregator *aggregator, const struct mrc_stream *last)
{
    struct mrc_image *image = last->image;
    if (image->unshared.accesses > 0 && !is_deserted(image, last->heard_ns) &&
        file_together(aggregator, image, &image->unshared, last->begin_ns, last->heard_ns, true))
        image->unshared = (struct mrc_weight){0};
    release_reading(aggregator, &image->together);
}

static bool runs_alone(const struct mrc_stream *stream)
{
    for (const struct mrc_stream *other = stream->image->streams; other; other = other->next)
        if (other != stream && other->heard_ns + MRC_BUSY_WITHIN_NS > stream->begin_ns)
            return false;
    return !stream->in_group;
}

static void keep_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                       struct mrc_burst *burst)
{
    aggregator->totals.covered_s += burst->weight.cpu_s;
    aggregator->totals.bursts++;
    bool in_service = mrc_members_take(aggregator, stream, &burst->weight);
    bool alone = !in_service && runs_alone(stream);
    if (!alone)
        mrc_begin_shared_view(aggregator);
    if (!alone && !in_service)
        mrc_weight_add(&stream->image->unshared, &burst->weight);
    file_burst(aggregator, stream->image, &stream->series, burst, stream->thread, stream->begin_ns,
               alone);
}

static void end_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                      enum burst_ending ending)
{
    bool is_sweep;
    struct mrc_burst *burst = finish_reading(stream->image, &stream->series, stream->thread,
                                             stream->heard_ns, stream->begin.is_long, &is_sweep);
    if (burst) {
        burst->weight = mrc_weigh_burst(aggregator, stream, burst->observed, is_sweep);
        keep_burst(aggregator, stream, burst);
    } else if (ending >= ENDED_UNKNOWN_CODE && ending <= ENDED_RESTARTABLE_SEQUENCE) {
        aggregator->totals.unobserved_s += stream->carried_ns / 1e9;
        stream->carried_ns = 0;
    }
    mrc_member_end_burst(aggregator, stream->member, burst != NULL);
    release_reading(aggregator, &stream->series);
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
    stream->end = (struct burst_end_record){0};
    mrc_read_counters(aggregator, stream);
    stream->carried_ns += MIN((double)stream->begin.gap_ns, LONGEST_GAP_NS);
    begin_reading(aggregator, &stream->series, stream->begin.hash, aggregator->line_shift);
    mrc_member_begin_burst(aggregator, stream);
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
        begin_reading(aggregator, &image->together, stream->begin.hash, aggregator->line_shift);
    }
    stream->in_group = true;
    image->group_members++;
    image->group_arrivals++;
}

static void add_samples(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                        const struct samples_record *record, size_t bytes)
{
    struct samples_record head = *(const volatile struct samples_record *)record;
    size_t count = (bytes - sizeof head) / sizeof(struct sample);
    if (head.accesses > 1U << (64 - TAG_SHIFT))
        return;
    mrc_member_add_samples(&aggregator->members, stream->member, &head, record->samples, count);
    struct mrc_series *targets[] = {&stream->series,
                                    stream->in_group ? &stream->image->together : NULL};
    for (size_t target = 0; target < 2 && targets[target]; target++)
        if (targets[target]->reading)
            mrc_reading_add(targets[target]->reading, head.accesses, head.level, record->samples,
                            count);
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
        add_samples(aggregator, stream, payload, record->payload_bytes);
    } else if (record->type == RECORD_BURST_END &&
               record->payload_bytes == sizeof(struct burst_end_record)) {
        stream->end = *(const volatile struct burst_end_record *)payload;
        end_burst(aggregator, stream, (enum burst_ending)(stream->end.ending % ENDED_COUNT));
    }
}

static void close_series(struct mrc_aggregator *aggregator, struct mrc_series *series)
{
    release_reading(aggregator, series);
    close_draft(series);
    mrc_burst_release(series->last);
    series->last = NULL;
}

void mrc_sampled_close(struct mrc_aggregator *aggregator, struct mrc_stream *stream)
{
    end_burst(aggregator, stream, ENDED_ASLEEP);
    close_series(aggregator, &stream->series);
    mrc_member_leave(stream->member);
}

/* The last group stands for the time after it too. */
void mrc_sampled_close_image(struct mrc_aggregator *aggregator, struct mrc_image *image)
{
    if (image->together.draft)
        mrc_weight_add(&image->together.last->weight, &image->unshared);
    else if (image->unshared.cpu_s > 0.1)
        mrc_profile_set(aggregator->profile, "note.shared_view",
                        "The shared view leaves out some threads that were never traced together.");
    close_series(aggregator, &image->together);
    for (int view = 0; view < 2; view++)
        if (image->populations[view])
            mrc_population_refit(image->populations[view]);
}

void mrc_sampled_free(struct mrc_aggregator *aggregator)
{
    while (aggregator->spare_count)
        free_reading(aggregator->spare_readings[--aggregator->spare_count]);
}
