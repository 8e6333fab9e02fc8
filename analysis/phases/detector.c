#include "analysis/phases/detector.h"

#include <math.h>
#include <stdlib.h>

enum { LEAST_SLICES = 3 };
static const uint64_t LEAST_NS = 180000000;
/* Evidence over noise is about 1 by chance. Bursts of real programs have heavy tails and every
 * slice is a new chance to err, so the bar is far above what a normal distribution would need. */
static const double SIGNIFICANT = 20;

bool mrc_stretch_lasts(const struct mrc_stretch *stretch)
{
    return stretch->slices >= LEAST_SLICES && stretch->end_ns - stretch->start_ns >= LEAST_NS;
}

static bool differ_in(const struct mrc_stretch *a, const struct mrc_stretch *b,
                      enum mrc_aspect aspect)
{
    struct mrc_contrast contrast = mrc_signature_contrast(&a->signature, &b->signature, aspect);
    double steps = a->steps[aspect] + b->steps[aspect];
    return contrast.distance >= 1 && steps >= LEAST_SLICES - 1 &&
           contrast.evidence * steps >= SIGNIFICANT * (a->noise[aspect] + b->noise[aspect]);
}

bool mrc_stretches_differ(const struct mrc_stretch *a, const struct mrc_stretch *b)
{
    if (a->marker || b->marker)
        return a->marker != b->marker;
    for (int aspect = 0; aspect < MRC_ASPECTS; aspect++)
        if (differ_in(a, b, aspect))
            return true;
    return false;
}

/* Adds `next` and the step between the two when `sign` is 1, and takes them away when it is -1. */
static void combine(struct mrc_stretch *stretch, const struct mrc_stretch *next, int sign)
{
    mrc_signature_add(&stretch->signature, &next->signature, sign);
    for (int aspect = 0; aspect < MRC_ASPECTS; aspect++) {
        stretch->noise[aspect] += sign * (next->noise[aspect] + next->entry_noise[aspect]);
        stretch->steps[aspect] += sign * (next->steps[aspect] + 1);
    }
    stretch->slices = sign > 0 ? stretch->slices + next->slices : stretch->slices - next->slices;
    stretch->end_ns = sign > 0 ? next->end_ns : next->start_ns;
}

void mrc_stretch_append(struct mrc_stretch *stretch, const struct mrc_stretch *next)
{
    combine(stretch, next, 1);
}

static int push(struct mrc_detector *detector, const struct mrc_stretch *stretch)
{
    if (detector->count == detector->capacity) {
        size_t capacity = 2 * detector->capacity + 8;
        struct mrc_stretch *grown = reallocarray(detector->stretches, capacity, sizeof *grown);
        if (!grown)
            return -1;
        detector->stretches = grown;
        detector->capacity = capacity;
    }
    detector->stretches[detector->count++] = *stretch;
    return 0;
}

/* The slice that came `age` slices before the newest. */
static const struct mrc_stretch *recent(const struct mrc_detector *detector, size_t age)
{
    return &detector->recent[(detector->seen - 1 - age) % MRC_LOOKBACK];
}

/* For each aspect, how many of the newest slices stand out most from the rest of the open stretch.
 */
static void find_splits(const struct mrc_detector *detector, size_t splits[MRC_ASPECTS])
{
    const struct mrc_stretch *open = &detector->stretches[detector->count - 1];
    struct mrc_signature before = open->signature, after = {0};
    double most[MRC_ASPECTS] = {0};
    for (size_t slices = 1; slices < open->slices && slices <= MRC_LOOKBACK; slices++) {
        mrc_signature_add(&before, &recent(detector, slices - 1)->signature, -1);
        mrc_signature_add(&after, &recent(detector, slices - 1)->signature, 1);
        for (int aspect = 0; aspect < MRC_ASPECTS; aspect++) {
            struct mrc_contrast contrast = mrc_signature_contrast(&before, &after, aspect);
            if (contrast.evidence > most[aspect]) {
                most[aspect] = contrast.evidence;
                splits[aspect] = contrast.distance >= 1 ? slices : 0;
            }
        }
    }
}

static int split_open_stretch(struct mrc_detector *detector)
{
    static const enum mrc_aspect sharpest_first[] = {MRC_CODE, MRC_SMALL_CACHES, MRC_LARGE_CACHES};
    struct mrc_stretch *open = &detector->stretches[detector->count - 1];
    size_t splits[MRC_ASPECTS] = {0};
    find_splits(detector, splits);
    for (int at = 0; at < MRC_ASPECTS; at++) {
        size_t slices = splits[sharpest_first[at]];
        if (!slices)
            continue;
        struct mrc_stretch before = *open, after = *recent(detector, slices - 1);
        while (--slices)
            combine(&after, recent(detector, slices - 1), 1);
        combine(&before, &after, -1);
        if (mrc_stretch_lasts(&after) && differ_in(&before, &after, sharpest_first[at])) {
            *open = before;
            return push(detector, &after);
        }
    }
    return 0;
}

static void withdraw_boundaries(struct mrc_detector *detector)
{
    for (; detector->count > 1; detector->count--) {
        struct mrc_stretch *open = &detector->stretches[detector->count - 1];
        if (mrc_stretches_differ(open - 1, open))
            break;
        combine(open - 1, open, 1);
    }
}

int mrc_detector_add(struct mrc_detector *detector, const struct mrc_stretch *slice)
{
    struct mrc_stretch added = {.start_ns = slice->start_ns,
                                .end_ns = slice->end_ns,
                                .marker = slice->marker,
                                .slices = 1,
                                .signature = slice->signature};
    for (int aspect = 0; aspect < MRC_ASPECTS && detector->seen; aspect++)
        added.entry_noise[aspect] =
            mrc_signature_contrast(&recent(detector, 0)->signature, &added.signature, aspect)
                .evidence;
    detector->recent[detector->seen++ % MRC_LOOKBACK] = added;
    if (!detector->count || detector->stretches[detector->count - 1].marker != added.marker)
        return push(detector, &added);
    combine(&detector->stretches[detector->count - 1], &added, 1);
    if (added.marker)
        return 0;
    withdraw_boundaries(detector);
    return split_open_stretch(detector);
}

void mrc_detector_free(struct mrc_detector *detector)
{
    free(detector->stretches);
}
