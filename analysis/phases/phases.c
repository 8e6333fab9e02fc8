/* Feeds a profile to the detector, and turns its stretches into phases and classes. */
#include "analysis/phases/phases.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/phases/detector.h"

/* The least that a phase lasts. CPU time counts too, or a busy machine would stretch any blip. */
enum { LEAST_NS = 180000000, LEAST_SLICES = 2, LEAST_MIXED_SLICES = 6 };
static const double LEAST_CPU_S = 0.12;

struct timeline {
    const struct mrc_profile *profile;
    size_t count, next;
    const struct mrc_segment **segments; /* by their middles */
    mrc_id marker;
    uint64_t marker_end_ns;
};

static int by_middle(const void *a, const void *b)
{
    const struct mrc_segment *const *first = a, *const *second = b;
    uint64_t x = mrc_segment_middle(*first), y = mrc_segment_middle(*second);
    return x != y ? (x > y) - (x < y) : (*first > *second) - (*first < *second);
}

/* Processes may name their phases at the same time, so a name holds while anyone still bears it. */
static mrc_id marker_of(struct timeline *timeline, size_t first, size_t end)
{
    const struct mrc_segment *busiest = NULL;
    for (size_t at = first; at < end; at++) {
        const struct mrc_segment *segment = timeline->segments[at];
        if (segment->marker == timeline->marker && segment->end_ns > timeline->marker_end_ns)
            timeline->marker_end_ns = segment->end_ns;
        if (segment->marker && (!busiest || segment->accesses > busiest->accesses))
            busiest = segment;
    }
    if (!timeline->marker ||
        timeline->marker_end_ns <= mrc_segment_middle(timeline->segments[first])) {
        timeline->marker = busiest ? busiest->marker : 0;
        timeline->marker_end_ns = busiest ? busiest->end_ns : 0;
    }
    return timeline->marker;
}

/* Segments are of one moment while each one's middle lies within all the earlier ones. */
static size_t end_of_slice(const struct timeline *timeline)
{
    size_t end = timeline->next;
    uint64_t limit = UINT64_MAX, last_middle = 0;
    for (; end < timeline->count; end++) {
        const struct mrc_segment *segment = timeline->segments[end];
        uint64_t middle = mrc_segment_middle(segment);
        if (middle >= limit && middle != last_middle)
            break;
        limit = segment->end_ns < limit ? segment->end_ns : limit;
        last_middle = middle;
    }
    return end;
}

/* Halfway between two segments, but so that each one's middle stays on its own side. */
static uint64_t boundary(const struct mrc_segment *before, const struct mrc_segment *after)
{
    /* A lone burst ends its segment, so the change came anywhere in that. */
    uint64_t time =
        before->end_ns / 2 + (after->samples == 1 ? after->end_ns : after->start_ns) / 2;
    uint64_t least = mrc_segment_middle(before) + 1, most = mrc_segment_middle(after);
    return time < least ? least : time > most ? most : time;
}

static int detect(struct mrc_detector *detector, struct timeline *timeline)
{
    uint64_t start_ns = UINT64_MAX, end_ns = 0;
    for (size_t at = 0; at < timeline->count; at++) {
        const struct mrc_segment *segment = timeline->segments[at];
        start_ns = segment->start_ns < start_ns ? segment->start_ns : start_ns;
        end_ns = segment->end_ns > end_ns ? segment->end_ns : end_ns;
    }
    while (timeline->next < timeline->count) {
        size_t end = end_of_slice(timeline);
        struct mrc_stretch slice = {.start_ns = start_ns, .end_ns = end_ns, .slices = 1};
        slice.marker = marker_of(timeline, timeline->next, end);
        if (end < timeline->count)
            slice.end_ns = start_ns =
                boundary(timeline->segments[end - 1], timeline->segments[end]);
        for (; timeline->next < end; timeline->next++) {
            const struct mrc_segment *segment = timeline->segments[timeline->next];
            mrc_signature_add_segment(&slice.signature, timeline->profile, segment);
            slice.cpu_s += segment->cpu_s;
        }
        if (mrc_detector_add(detector, &slice))
            return -1;
    }
    return mrc_detector_flush(detector);
}

static bool is_brief(const struct mrc_stretch *stretch)
{
    return !stretch->marker &&
           (stretch->slices < LEAST_SLICES || stretch->end_ns - stretch->start_ns < LEAST_NS ||
            (stretch->cpu_s > 0 && stretch->cpu_s < LEAST_CPU_S));
}

/* Quick alternation that goes on is a phase of its own. */
static size_t join_brief_runs(struct mrc_stretch *stretches, size_t count)
{
    size_t kept = 0;
    for (size_t first = 0, end = 1; first < count; first = end++) {
        struct mrc_stretch run = stretches[first];
        for (; end < count && is_brief(&stretches[first]) && is_brief(&stretches[end]); end++)
            mrc_stretch_append(&run, &stretches[end]);
        if (run.slices >= LEAST_MIXED_SLICES && !is_brief(&run))
            stretches[kept++] = run;
        else
            while (first < end)
                stretches[kept++] = stretches[first++];
    }
    return kept;
}

static double distance(const struct mrc_stretch *a, const struct mrc_stretch *b)
{
    double total = 0;
    for (int aspect = 0; aspect < MRC_ASPECTS; aspect++)
        total += mrc_signature_contrast(&a->signature, &b->signature, aspect).distance;
    return total;
}

/* A brief stretch gives its time to the more similar neighbour, without changing how that looks. */
static size_t absorb_brief_stretches(struct mrc_stretch *stretches, size_t count)
{
    size_t kept = 0;
    for (size_t at = 0; at < count; at++) {
        const struct mrc_stretch *stretch = &stretches[at];
        struct mrc_stretch *before = &stretches[kept ? kept - 1 : 0];
        struct mrc_stretch *after = &stretches[at + 1];
        /* What a program did not name stays out of the phases that it did. */
        bool can_go_back = is_brief(stretch) && kept && !before->marker;
        bool can_go_on = is_brief(stretch) && at + 1 < count && !after->marker;
        if (can_go_back && (!can_go_on || distance(before, stretch) <= distance(stretch, after)))
            before->end_ns = stretch->end_ns;
        else if (can_go_on)
            after->start_ns = stretch->start_ns;
        else
            stretches[kept++] = *stretch;
    }
    return kept;
}

/* Finds the nearest class that the stretch does not differ from, or founds one. */
static unsigned classify(struct mrc_stretch *classes, size_t *count,
                         const struct mrc_stretch *stretch)
{
    size_t best = *count;
    double least = INFINITY;
    for (size_t at = 0; at < *count; at++) {
        if (mrc_stretches_differ(&classes[at], stretch))
            continue;
        double apart = distance(&classes[at], stretch);
        if (best == *count || apart < least) {
            least = apart;
            best = at;
        }
    }
    if (best == *count)
        classes[(*count)++] = *stretch;
    else
        mrc_stretch_append(&classes[best], stretch);
    return (unsigned)best + 1;
}

/* Classes overwrite the stretches that have been passed. */
static int name_phases(struct mrc_phases *phases, struct mrc_stretch *stretches, size_t count)
{
    count = absorb_brief_stretches(stretches, join_brief_runs(stretches, count));
    phases->phases = calloc(count + 1, sizeof *phases->phases);
    if (!phases->phases)
        return -1;
    for (size_t at = 0; at < count; at++) {
        struct mrc_phase phase = {stretches[at].start_ns, stretches[at].end_ns, 0,
                                  stretches[at].marker};
        phase.class_number = classify(stretches, &phases->class_count, &stretches[at]);
        if (phases->count && phases->phases[phases->count - 1].class_number == phase.class_number)
            phases->phases[phases->count - 1].end_ns = phase.end_ns;
        else
            phases->phases[phases->count++] = phase;
    }
    return 0;
}

int mrc_phases_find(struct mrc_phases *phases, const struct mrc_profile *profile,
                    const struct mrc_selection *selection)
{
    *phases = (struct mrc_phases){0};
    struct mrc_selection stored = *selection;
    stored.view = mrc_stored_view(profile, selection->view);
    struct timeline timeline = {.profile = profile};
    struct mrc_detector *detector = calloc(1, sizeof *detector);
    timeline.segments =
        (const struct mrc_segment **)calloc(profile->segment_count + 1, sizeof(void *));
    int status = -1;
    if (detector && timeline.segments) {
        for (size_t at = 0; at < profile->segment_count; at++)
            if (profile->segments[at].accesses > 0 && mrc_selected(&stored, &profile->segments[at]))
                timeline.segments[timeline.count++] = &profile->segments[at];
        qsort((void *)timeline.segments, timeline.count, sizeof(void *), by_middle);
        if (!detect(detector, &timeline))
            status = name_phases(phases, detector->stretches, detector->count);
        mrc_detector_free(detector);
    }
    free(detector);
    free((void *)timeline.segments);
    return status;
}

size_t mrc_phases_index(const struct mrc_phases *phases, uint64_t time_ns)
{
    size_t first = 0, last = phases->count ? phases->count - 1 : 0;
    while (first < last) {
        size_t middle = first + (last - first) / 2;
        if (phases->phases[middle].end_ns <= time_ns)
            first = middle + 1;
        else
            last = middle;
    }
    return first;
}

int mrc_phases_select(const struct mrc_phases *phases, size_t number,
                      struct mrc_selection *selection, struct mrc_error *error)
{
    if (!number || number > phases->count)
        return mrc_fail(error, "there is no phase %zu: the run has %zu, counted from 1", number,
                        phases->count);
    if (number > 1)
        selection->start_ns = phases->phases[number - 1].start_ns;
    if (number < phases->count)
        selection->end_ns = phases->phases[number - 1].end_ns;
    return 0;
}

void mrc_phases_free(struct mrc_phases *phases)
{
    free(phases->phases);
    *phases = (struct mrc_phases){0};
}
