/* Analyses a full trace. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/aggregator/entry_names.h"
#include "analysis/aggregator/state.h"
#include "analysis/profile/kind.h"
#include "analysis/trace/real_sets.h"
#include "analysis/trace/tracker.h"

enum {
    EXACT_K = 5, /* a run has hundreds of segments, which finer bins would make large */
    /* Converting stretches of this size and averaging beats one conversion of the whole run. */
    SEGMENT_ACCESSES = 48 << 20,
    SEGMENT_NS = 200000000,
    MOST_ENTRIES = RECORD_MAX_PAYLOAD / sizeof(uint64_t),
    MOST_SITES = 1 << 20,
    PICKS_PER_BATCH = 512,
};

struct words {
    uint64_t *at;
    size_t count, capacity;
};

struct mrc_exact {
    struct mrc_aggregator *aggregator;
    struct mrc_image *image;
    struct mrc_segment header;
    struct mrc_tracker *tracker;
    struct mrc_real_sets *sets; /* or NULL */
    uint64_t start_ns, end_ns;  /* on the clock of the records */
    bool alone;

    struct words sites, first_site_of_tag;
    uint32_t name;             /* of the last access */
    const uint64_t *addresses; /* the batch being added, and its names */
    const uint32_t *names;
    struct mrc_tally *tally;
    size_t pick_count;
    struct mrc_reuse_sample *picks;
};

static bool set_word(struct words *words, size_t index, uint64_t value)
{
    if (index >= words->capacity) {
        size_t capacity = 2 * index + 64;
        uint64_t *larger = realloc(words->at, capacity * sizeof *larger);
        if (!larger)
            return false;
        memset(larger + words->capacity, 0, (capacity - words->capacity) * sizeof *larger);
        words->at = larger;
        words->capacity = capacity;
    }
    words->at[index] = value;
    words->count = MAX(words->count, index + 1);
    return true;
}

static void add_sites(struct mrc_exact *exact, const volatile struct sites_record *record,
                      size_t bytes)
{
    size_t count = (bytes - sizeof *record) / sizeof *record->sites;
    uint64_t first = record->first;
    for (size_t at = 0; at < count && first <= exact->sites.count && first + at < MOST_SITES;
         at++) {
        uint64_t site = record->sites[at];
        if (!set_word(&exact->sites, first + at, site & ADDRESS_MASK))
            return;
        if (site >> TAG_SHIFT)
            set_word(&exact->first_site_of_tag, site >> TAG_SHIFT, first + at);
    }
}

static uint64_t pc_of(const struct mrc_exact *exact, uint32_t name)
{
    size_t tag = name >> MRC_PLACE_BITS;
    if (!tag || tag >= exact->first_site_of_tag.count)
        return 0;
    uint64_t site = exact->first_site_of_tag.at[tag] + name % (1U << MRC_PLACE_BITS);
    return site < exact->sites.count ? exact->sites.at[site] : 0;
}

static void send_picks(struct mrc_exact *exact)
{
    struct mrc_batch batch = {.image = exact->image->number,
                              .thread = exact->header.thread,
                              .start_ns = exact->start_ns,
                              .end_ns = exact->end_ns,
                              .count = exact->pick_count,
                              .samples = exact->picks};
    for (size_t at = 0; at < exact->pick_count; at++)
        batch.accesses += exact->picks[at].weight;
    for (size_t at = 0; at < exact->pick_count; at++)
        exact->picks[at].weight /= batch.accesses;
    if (exact->pick_count)
        mrc_collector_add_batch(exact->aggregator->collector, &exact->tally, &batch);
    exact->pick_count = 0;
}

static void on_pick(void *context, const struct mrc_pick *pick)
{
    struct mrc_exact *exact = context;
    if (exact->pick_count % PICKS_PER_BATCH == 0) {
        void *larger =
            realloc(exact->picks, (exact->pick_count + PICKS_PER_BATCH) * sizeof *exact->picks);
        if (!larger)
            return;
        exact->picks = larger;
    }
    exact->picks[exact->pick_count++] = (struct mrc_reuse_sample){
        .pc = pc_of(exact, exact->names[pick->index]),
        .previous_pc = pc_of(exact, pick->previous_tag),
        .address = exact->addresses[pick->index],
        .distance = (double)(pick->distance ?: mrc_tracker_lines(exact->tracker)),
        .weight = pick->weight,
        .first_touch = !pick->interval};
}

static struct mrc_tracker_options tracker_options(const struct mrc_aggregator *aggregator)
{
    return (struct mrc_tracker_options){
        .line_shift = aggregator->line_shift, .k = EXACT_K, .distances = true, .clustered = true};
}

static struct mrc_exact *exact_new(struct mrc_aggregator *aggregator, struct mrc_image *image,
                                   uint32_t thread, enum mrc_view view)
{
    struct mrc_exact *exact = calloc(1, sizeof *exact);
    if (!exact)
        return NULL;
    *exact =
        (struct mrc_exact){.aggregator = aggregator,
                           .image = image,
                           .header = {.view = view, .process = image->process, .thread = thread},
                           .alone = view == MRC_VIEW_PRIVATE && !image->exact && !image->space};
    struct mrc_tracker_options options = tracker_options(aggregator);
    options.on_pick = view == MRC_VIEW_PRIVATE ? on_pick : NULL;
    options.context = exact;
    options.seed = thread;
    exact->tracker = mrc_tracker_new(&options);
    /* Code misses by conflict above all, and in spurts that excerpts sample poorly. Without memory
     * for this, they still do. */
    if (mrc_profile_holds_instructions(aggregator->profile))
        exact->sets = calloc(1, sizeof *exact->sets);
    if (exact->tracker)
        return exact;
    mrc_exact_free(exact);
    return NULL;
}

void mrc_exact_free(struct mrc_exact *exact)
{
    if (!exact)
        return;
    mrc_tracker_free(exact->tracker);
    free(exact->sets);
    mrc_tally_free(exact->tally);
    free(exact->sites.at);
    free(exact->first_site_of_tag.at);
    free(exact->picks);
    free(exact);
}

void mrc_exact_cut(struct mrc_aggregator *aggregator, struct mrc_exact *exact)
{
    struct mrc_segment segment;
    if (!exact || !mrc_tracker_uncut(exact->tracker))
        return;
    if (mrc_tracker_cut(exact->tracker, &segment)) {
        aggregator->totals.out_of_memory = true;
        return;
    }
    if (exact->sets)
        segment.real_sets = mrc_real_sets_cut(exact->sets);
    segment.view = exact->header.view;
    segment.process = exact->header.process;
    segment.thread = exact->header.thread;
    segment.marker = exact->header.marker;
    segment.start_ns = mrc_profile_time(aggregator, exact->start_ns);
    segment.end_ns = mrc_profile_time(aggregator, exact->end_ns);
    send_picks(exact);
    aggregator->totals.out_of_memory |=
        mrc_collector_fill(aggregator->collector, exact->tally, &segment) != 0;
    mrc_tally_free(exact->tally);
    exact->tally = NULL;
    exact->start_ns = 0;
    if (exact->alone && aggregator->has_shared_view)
        mrc_put_shared_copy(aggregator, &segment, false);
    mrc_put_segment(aggregator, &segment, false);
}

static void track(struct mrc_exact *exact, const uint64_t *addresses, const uint32_t *names,
                  size_t count, uint64_t time_ns)
{
    struct mrc_aggregator *aggregator = exact->aggregator;
    mrc_id marker = mrc_collector_marker(aggregator->collector, exact->image->number, time_ns);
    if (marker != exact->header.marker || time_ns > exact->start_ns + SEGMENT_NS ||
        mrc_tracker_uncut(exact->tracker) >= SEGMENT_ACCESSES)
        mrc_exact_cut(aggregator, exact);
    if (!exact->start_ns)
        exact->start_ns =
            time_ns < exact->end_ns + SEGMENT_NS ? MIN(exact->end_ns, time_ns) : time_ns;
    exact->end_ns = MAX(time_ns, exact->start_ns);
    exact->header.marker = marker;
    exact->addresses = addresses;
    exact->names = names;
    if (!aggregator->totals.out_of_memory &&
        mrc_tracker_add(exact->tracker, addresses, names, count))
        aggregator->totals.out_of_memory = true;
    if (exact->sets)
        mrc_real_sets_add(exact->sets, addresses, count, aggregator->line_shift);
}

static void add_trace(struct mrc_exact *exact, const uint64_t *entries, size_t count,
                      uint64_t time_ns)
{
    uint64_t addresses[MOST_ENTRIES];
    uint32_t names[MOST_ENTRIES];
    exact->name = mrc_name_entries(entries, count, exact->name, addresses, names);
    const struct mrc_aggregator_hooks *hooks = &exact->aggregator->options.hooks;
    if (hooks->on_trace)
        hooks->on_trace(hooks->context, addresses, count);
    track(exact, addresses, names, count, time_ns);
    if (exact->image->space)
        mrc_service_trace(exact->aggregator, exact->image, addresses, count, time_ns);
    else if (exact->image->exact)
        track(exact->image->exact, addresses, NULL, count, time_ns);
}

/* One cache for all threads costs a second analysis, so it starts with the second thread.
 * The cache of all processes takes its place. */
static void begin_sharing(struct mrc_aggregator *aggregator, struct mrc_image *image)
{
    for (struct mrc_stream *stream = image->streams; stream; stream = stream->next)
        mrc_exact_cut(aggregator, stream->exact);
    mrc_begin_shared_view(aggregator);
    for (struct mrc_stream *stream = image->streams; stream; stream = stream->next)
        if (stream->exact)
            stream->exact->alone = false;
    mrc_exact_cut(aggregator, image->exact);
    mrc_exact_free(image->exact);
    image->exact = image->space ? NULL : exact_new(aggregator, image, 0, MRC_VIEW_SHARED);
    aggregator->service.trace.options = tracker_options(aggregator);
}

void mrc_exact_add(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                   const struct record *record, const void *payload)
{
    struct mrc_image *image = stream->image;
    stream->heard_ns = record->time_ns;
    size_t accesses = record->type == RECORD_TRACE ? record->payload_bytes / sizeof(uint64_t) : 0;
    stream->since_excerpt += accesses;
    aggregator->traced += accesses;
    if (mrc_service_joins(aggregator, image, accesses, record->time_ns) ||
        (!stream->exact && !image->exact && !image->space && stream->next))
        begin_sharing(aggregator, image);
    if (!stream->exact &&
        !(stream->exact = exact_new(aggregator, image, stream->thread, MRC_VIEW_PRIVATE))) {
        aggregator->totals.out_of_memory = true;
    } else if (record->type == RECORD_TRACE) {
        add_trace(stream->exact, payload, accesses, record->time_ns);
    } else if (record->type == RECORD_SITES &&
               record->payload_bytes >= sizeof(struct sites_record)) {
        add_sites(stream->exact, payload, record->payload_bytes);
    }
}
