#include "analysis/store/join.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "analysis/profile/excerpt.h"
#include "analysis/profile/kind.h"
#include "analysis/profile/summary.h"
#include "analysis/store/compact.h"
#include "analysis/store/join_facts.h"
#include "analysis/store/store.h"

struct input {
    const char *path;
    size_t position;
    double started_s; /* on the wall clock; -INFINITY if unknown */
};

/* Which runs have what a joined profile can show only if all have it. */
struct survey {
    size_t with_accesses, with_distances, with_shared_view, without_shared_view;
};

/* The wall clock of the joined profile, whose idle stretches are cut out. */
struct joined_clock {
    double origin_s, end_s;
};

/* Reads 2026-01-31T12:00:00, with a fraction and a zone if there are any. */
static double started_at(const struct mrc_profile *profile)
{
    const char *text = mrc_profile_text(profile, "started");
    struct tm date = {0}, zone = {0};
    char *rest = text ? strptime(text, "%Y-%m-%dT%H:%M:%S", &date) : NULL;
    if (!rest)
        return -INFINITY;
    double fraction = *rest == '.' ? fmin(1, strtod(rest, &rest)) : 0;
    strptime(rest, "%z", &zone);
    return (double)(timegm(&date) - zone.tm_gmtoff) + fraction;
}

static int by_start(const void *a, const void *b)
{
    const struct input *first = a, *second = b;
    if (first->started_s != second->started_s)
        return first->started_s > second->started_s ? 1 : -1;
    return first->position > second->position ? 1 : -1;
}

/* Where a run begins in the joined profile. Runs must come in order of their starts. */
static uint64_t place_run(struct joined_clock *clock, const struct mrc_profile *run,
                          double started_s)
{
    if (isinf(started_s))
        return 0;
    double length_s = 0;
    for (size_t at = 0; at < run->segment_count; at++)
        length_s = fmax(length_s, (double)run->segments[at].end_ns / 1e9);
    clock->origin_s = fmax(clock->origin_s, started_s - clock->end_s);
    double offset_s = fmin(started_s - clock->origin_s, 1e9);
    clock->end_s = fmax(clock->end_s, offset_s + length_s);
    return (uint64_t)(offset_s * 1e9);
}

/* For each id of a run, the one that it has in the joined profile. */
struct renaming {
    mrc_id *processes, *frames, *objects, *markers;
};

static void add_names(struct mrc_profile *into, const struct mrc_profile *run,
                      const struct renaming *ids)
{
    for (size_t at = 0; at < run->process_count; at++)
        ids->processes[at + 1] = mrc_profile_add_process(into, &run->processes[at]);
    for (size_t at = 0; at < run->frame_count; at++) {
        struct mrc_frame frame = run->frames[at];
        frame.caller = ids->frames[frame.caller];
        ids->frames[at + 1] = mrc_profile_add_frame(into, &frame);
    }
    for (size_t at = 0; at < run->object_count; at++) {
        struct mrc_object object = run->objects[at];
        object.allocated_at = ids->frames[object.allocated_at];
        ids->objects[at + 1] = mrc_profile_add_object(into, &object);
    }
    for (size_t at = 0; at < run->marker_count; at++)
        ids->markers[at + 1] = mrc_profile_add_marker(into, run->markers[at]);
}

static void rename_segment(struct mrc_segment *segment, const struct renaming *ids)
{
    segment->process = ids->processes[segment->process];
    segment->marker = ids->markers[segment->marker];
    for (size_t at = 0; at < segment->blame_count; at++) {
        struct mrc_blame *row = &segment->blame[at];
        row->frame = ids->frames[row->frame];
        row->previous = ids->frames[row->previous];
        row->object = ids->objects[row->object];
    }
}

static int move_segments(struct mrc_profile *into, struct mrc_profile *run, const char *path,
                         uint64_t offset_ns)
{
    size_t count = run->process_count + run->frame_count + run->object_count + run->marker_count;
    struct renaming ids = {.processes = calloc(count + 4, sizeof(mrc_id))};
    if (!ids.processes)
        return -1;
    ids.frames = ids.processes + run->process_count + 1;
    ids.objects = ids.frames + run->frame_count + 1;
    ids.markers = ids.objects + run->object_count + 1;
    add_names(into, run, &ids);
    /* An imported trace has no process, but should still have a row of its own. */
    if (!run->process_count)
        ids.processes[0] =
            mrc_profile_add_process(into, &(struct mrc_process){.command = (char *)path});
    int status = 0;
    for (size_t at = 0; at < run->segment_count && !status; at++) {
        struct mrc_segment *segment = &run->segments[at];
        rename_segment(segment, &ids);
        segment->start_ns += offset_ns;
        segment->end_ns += offset_ns;
        status = mrc_profile_add_segment(into, segment);
    }
    for (size_t at = 0; at < run->excerpt_count && !status; at++) {
        mrc_excerpt_rename(&run->excerpts[at], ids.frames, ids.objects);
        mrc_renumber(&run->excerpts[at].process, ids.processes);
        run->excerpts[at].time_ns += offset_ns;
        status = mrc_profile_add_excerpt(into, &run->excerpts[at]);
    }
    free(ids.processes);
    return status;
}

/* A run whose threads never met has the same shared view as private. */
static int copy_to_shared_view(struct mrc_profile *run)
{
    if (mrc_stored_view(run, MRC_VIEW_SHARED) == MRC_VIEW_SHARED)
        return 0;
    for (size_t at = 0, count = run->segment_count; at < count; at++) {
        struct mrc_segment copy = {0};
        if (mrc_segment_merge(&copy, &run->segments[at]))
            return -1;
        copy.view = MRC_VIEW_SHARED;
        if (mrc_profile_add_segment(run, &copy))
            return -1;
    }
    return 0;
}

static void survey_run(struct survey *survey, const struct mrc_profile *run)
{
    bool distances = false, shared = false;
    for (size_t at = 0; at < run->segment_count; at++) {
        distances |= run->segments[at].curves[MRC_MODEL_DISTANCE].count > 0;
        shared |= run->segments[at].view == MRC_VIEW_SHARED;
    }
    survey->with_accesses += run->segment_count > 0;
    survey->with_distances += distances;
    survey->with_shared_view += shared;
    survey->without_shared_view +=
        !shared && mrc_stored_view(run, MRC_VIEW_SHARED) == MRC_VIEW_SHARED;
}

/* Checks every file before any work is done, and puts the runs in order. */
static int survey_runs(struct survey *survey, struct mrc_profile *joined, struct input *inputs,
                       size_t count, struct mrc_error *error)
{
    bool counts_keys = false, first_holds_instructions = false;
    for (size_t at = 0; at < count; at++) {
        struct mrc_profile *run = mrc_profile_load(inputs[at].path, error);
        if (!run)
            return -1;
        uint32_t line_bytes = run->line_bytes;
        bool mixes_units = at && counts_keys != mrc_profile_counts_keys(run);
        counts_keys = mrc_profile_counts_keys(run);
        bool holds_instructions = mrc_profile_holds_instructions(run);
        first_holds_instructions |= !at && holds_instructions;
        inputs[at].started_s = started_at(run);
        survey_run(survey, run);
        mrc_profile_free(run);
        if (mrc_check_same_kind(inputs[0].path, first_holds_instructions, inputs[at].path,
                                holds_instructions, error))
            return -1;
        if (mixes_units)
            return mrc_fail(error,
                            "only one of %s and %s measures caches in keys, so their sizes do not "
                            "compare; import both with --bytes, or neither",
                            inputs[0].path, inputs[at].path);
        if (at && line_bytes != joined->line_bytes)
            return mrc_fail(
                error,
                "%s has %u-byte lines but %s has %u-byte lines; make them with the same --line",
                inputs[0].path, joined->line_bytes, inputs[at].path, line_bytes);
        joined->line_bytes = line_bytes;
    }
    qsort(inputs, count, sizeof *inputs, by_start);
    return 0;
}

static int note_gaps(struct mrc_profile *joined, const struct survey *survey)
{
    int status = 0;
    if (survey->with_distances && survey->with_distances < survey->with_accesses)
        status |= mrc_profile_set(joined, "note.merged_distances",
                                  "Only some of the merged runs measured reuse distances, so "
                                  "--model distance is not available.");
    if (survey->with_shared_view && survey->without_shared_view)
        status |= mrc_profile_set(joined, "note.merged_shared_view",
                                  "The shared view leaves out merged runs that had none.");
    return status;
}

static int add_runs(struct mrc_profile *joined, struct input *inputs, size_t count,
                    struct mrc_error *error)
{
    struct survey survey = {0};
    struct joined_clock clock = {.origin_s = -INFINITY};
    if (survey_runs(&survey, joined, inputs, count, error))
        return -1;
    for (size_t at = 0; at < count; at++) {
        struct mrc_profile *run = mrc_profile_load(inputs[at].path, error);
        if (!run)
            return -1;
        uint64_t offset_ns = place_run(&clock, run, inputs[at].started_s);
        bool failed = mrc_join_facts(joined, run, !at) ||
                      (survey.with_shared_view && copy_to_shared_view(run)) ||
                      move_segments(joined, run, inputs[at].path, offset_ns) ||
                      mrc_profile_compact(joined, MRC_SEGMENT_BUDGET, NULL);
        mrc_profile_free(run);
        if (failed)
            return mrc_fail(error, "out of memory");
    }
    if (note_gaps(joined, &survey) ||
        (clock.end_s > 0 && mrc_profile_set(joined, "wall_s", "%.3f", clock.end_s)))
        return mrc_fail(error, "out of memory");
    return 0;
}

struct mrc_profile *mrc_profile_join(const char *const *paths, size_t count,
                                     struct mrc_error *error)
{
    struct input *inputs = calloc(count + 1, sizeof *inputs);
    struct mrc_profile *joined = mrc_profile_new(1);
    for (size_t at = 0; inputs && at < count; at++)
        inputs[at] = (struct input){.path = paths[at], .position = at};
    int status = inputs && joined ? add_runs(joined, inputs, count, error)
                                  : mrc_fail(error, "out of memory");
    free(inputs);
    if (status)
        mrc_profile_free(joined);
    return status ? NULL : joined;
}
