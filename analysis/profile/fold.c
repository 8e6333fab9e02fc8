#include "analysis/profile/fold.h"

#include <stdlib.h>

#include "analysis/profile/sum.h"

enum detail { PREVIOUS, LINE, OBJECT, FUNCTION };

struct ranked {
    size_t index;
    float share; /* its largest at any size */
};

static int by_share(const void *a, const void *b)
{
    const struct ranked *first = a, *second = b;
    return (first->share < second->share) - (first->share > second->share);
}

static struct ranked *rank_rows(const struct mrc_segment *segment)
{
    struct ranked *ranks = calloc(segment->blame_count, sizeof *ranks);
    if (!ranks)
        return NULL;
    float totals[MRC_BLAME_SIZES] = {0};
    for (size_t at = 0; at < segment->blame_count; at++)
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            totals[size] += segment->blame[at].misses[size];
    for (size_t at = 0; at < segment->blame_count; at++) {
        ranks[at].index = at;
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            if (segment->blame[at].misses[size] > ranks[at].share * totals[size] &&
                totals[size] > 0)
                ranks[at].share = segment->blame[at].misses[size] / totals[size];
    }
    qsort(ranks, segment->blame_count, sizeof *ranks, by_share);
    return ranks;
}

static mrc_id whole_function(struct mrc_profile *profile, mrc_id id)
{
    if (!id)
        return 0;
    const struct mrc_frame *frame = &profile->frames[mrc_profile_outer_frame(profile, id) - 1];
    if (!frame->line && !frame->caller)
        return (mrc_id)(frame - profile->frames) + 1;
    struct mrc_frame function = {
        .function = frame->function, .file = frame->file, .module = frame->module};
    mrc_id whole = mrc_profile_add_frame(profile, &function);
    return whole ? whole : id;
}

static int forget(struct mrc_profile *profile, struct mrc_segment *segment, enum detail detail,
                  size_t spared)
{
    struct ranked *ranks = rank_rows(segment);
    if (!ranks)
        return -1;
    for (size_t at = spared; at < segment->blame_count; at++) {
        struct mrc_blame *row = &segment->blame[ranks[at].index];
        row->previous = 0;
        row->frame = detail >= LINE ? whole_function(profile, row->frame) : row->frame;
        row->object = detail >= OBJECT ? 0 : row->object;
        row->frame = detail >= FUNCTION ? 0 : row->frame;
    }
    free(ranks);
    struct mrc_sum sum = {0};
    struct mrc_segment rows = {.blame = segment->blame, .blame_count = segment->blame_count};
    mrc_sum_add(&sum, &rows);
    if (mrc_sum_finish(&sum, &rows))
        return -1;
    free(segment->blame);
    segment->blame = rows.blame;
    segment->blame_count = rows.blame_count;
    return 0;
}

int mrc_fold_blame(struct mrc_profile *profile, struct mrc_segment *segment, size_t most)
{
    const size_t spared[] = {
        [PREVIOUS] = most / 4, [LINE] = most / 2, [OBJECT] = most * 3 / 4, [FUNCTION] = most - 1};
    for (enum detail detail = PREVIOUS; detail <= FUNCTION && segment->blame_count > most; detail++)
        if (forget(profile, segment, detail, spared[detail]))
            return -1;
    return 0;
}
