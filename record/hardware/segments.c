/* Turns the stretches of a followed thread into segments, with their blame. */
#include <stdlib.h>

#include "analysis/addresses/blame.h"
#include "analysis/addresses/estimate.h"
#include "analysis/profile/caches.h"
#include "analysis/watch/estimate.h"
#include "record/hardware/state.h"

enum { MAPPINGS_EVERY_NS = 200000000 };

static int fill_blame(struct hardware_session *session, const struct followed *followed,
                      struct mrc_segment *segment, const struct mrc_reuse_sample *reuses,
                      size_t count)
{
    struct mrc_tally *tally = NULL;
    struct mrc_batch batch = {.image = followed->image,
                              .thread = followed->thread,
                              .accesses = segment ? segment->accesses : 1,
                              .curve = segment ? &segment->curves[MRC_MODEL_FOOTPRINT] : NULL,
                              .count = count,
                              .samples = reuses};
    batch.start_ns = batch.end_ns = perf_linux()->clock_ns(perf_linux(), CLOCK_MONOTONIC);
    mrc_collector_add_batch(session->collector, &tally, &batch);
    int status = segment ? mrc_collector_fill(session->collector, tally, segment) : 0;
    mrc_tally_free(tally);
    return status;
}

/* A stretch may end only with its process. Showing the collector a recent sample makes it read the
 * mappings while they still exist. */
void hardware_learn_mappings(struct hardware_session *session, struct followed *followed,
                             const struct perf_progress *progress)
{
    struct mrc_reuse_sample sample = {.pc = progress->recent_pc,
                                      .address = progress->recent_address,
                                      .distance = 1e9,
                                      .weight = 1};
    uint64_t now_ns = perf_linux()->clock_ns(perf_linux(), CLOCK_MONOTONIC);
    if (sample.address == followed->shown_address || now_ns < followed->next_showing_ns ||
        progress->ended)
        return;
    fill_blame(session, followed, NULL, &sample, 1);
    followed->shown_address = sample.address;
    followed->next_showing_ns = now_ns + MAPPINGS_EVERY_NS;
}

uint64_t hardware_since_origin(const struct hardware_session *session, uint64_t time_ns)
{
    return time_ns > session->options.origin_ns ? time_ns - session->options.origin_ns : 0;
}

static int fill_from_watches(struct hardware_session *session, const struct followed *followed,
                             struct mrc_segment *segment, const struct mrc_stretch *stretch)
{
    struct mrc_reuse_sample *reuses = calloc(stretch->count, sizeof *reuses);
    bool failed = !reuses || mrc_estimate_from_watches(segment, stretch, reuses) < 0 ||
                  fill_blame(session, followed, segment, reuses, stretch->count) < 0;
    free(reuses);
    return failed ? -1 : 0;
}

static int fill_from_samples(struct hardware_session *session, const struct followed *followed,
                             struct mrc_segment *segment, const struct mrc_stretch *stretch)
{
    struct mrc_sample_list list = {stretch->samples, stretch->sample_count, PERF_LINE_BYTES};
    double cache_lines =
        (double)caches_of_profile(session->profile).levels[0].bytes / PERF_LINE_BYTES;
    session->account.lacks_fills |= stretch->fills == 0 || cache_lines == 0;
    if (mrc_estimate_from_samples(segment, stretch, PERF_LINE_BYTES, cache_lines) < 0)
        return -1;
    return mrc_blame_samples(session->collector, followed->image, segment, &list);
}

int hardware_add_segment(struct hardware_session *session, struct followed *followed,
                         const struct mrc_stretch *stretch)
{
    struct mrc_process process = {followed->process, session->host, followed->command};
    struct mrc_segment segment = {.start_ns = hardware_since_origin(session, stretch->start_ns),
                                  .end_ns = hardware_since_origin(session, stretch->end_ns),
                                  .process = mrc_profile_add_process(session->profile, &process),
                                  .thread = followed->thread};
    if (session->options.on_observed)
        session->options.on_observed(session->options.context, followed->process, stretch->cpu_s);
    bool failed = !segment.process ||
                  (stretch->count ? fill_from_watches(session, followed, &segment, stretch)
                                  : fill_from_samples(session, followed, &segment, stretch)) < 0 ||
                  mrc_profile_add_segment(session->profile, &segment) < 0;
    mrc_segment_free(&segment);
    return failed ? -1 : 0;
}
